/* Turns a wanted velocity into motor commands, and notices when the ground takes the weight. */
#include "control.h"

#include "bugs.h"
#include "estimate.h"
#include "parameters.h"
#include "sensors.h"

struct control control;

#define LEVEL_ACCELERATION_MPS2 3.0
#define VERTICAL_ACCELERATION_MPS2 2.5
/* The tangent of the steepest tilt. */
#define STEEPEST 1.0
#define IDLE_THRUST 0.05
#define LEAST_THRUST 0.2
#define LANDED_MS 400

/* The rotors of a quadcopter in X: front right, back left, front left, back right. */
static const Vec mixer[4] = {{-1, 1, 1}, {1, -1, 1}, {1, 1, -1}, {-1, -1, -1}};

static bool steering;
static Quat heading, wanted_attitude;
static Vec ramp_ned_mps, trim_ned_mps2, trim_torque;
static int supported_ms;

static void rest(double thrust) {
    control = (struct control){.thrust = thrust};
    steering = false;
}

void control_stop(void) { rest(0); }
void control_idle(void) { rest(IDLE_THRUST); }

static void start_steering(void) {
    const Vec nose = rotate(estimate.attitude, (Vec){1, 0, 0});
    heading = yaw_turn(atan2(nose.y, nose.x));
    ramp_ned_mps = trim_ned_mps2 = trim_torque = (Vec){0};
    supported_ms = 0;
    steering = true;
}

/* The ground shows as a force that the rotors do not account for. That needs neither GPS nor barometer. */
static void watch_ground(bool sinking) {
    const double felt = (estimate.down_bias_mps2 - estimate.force_mps2.z) / GRAVITY_MPS2;
    const bool held = imu.has_force ? felt > 0.75 : fabs(estimate.velocity_ned_mps.z) < 0.5;
    bool supported = sinking && held && control.thrust < 0.6;
    /* Asks only whether the primary is quiet, and a dead one is very quiet. */
    if (bug(BUG_QUIET_ACCEL)) supported = length(vec_of(devices[HINJ_ACCEL][0].values)) < 1.1 * GRAVITY_MPS2;
    supported_ms = (int)clamp(supported_ms + (supported ? GUIDE_MS : -GUIDE_MS), 0, LANDED_MS);
    control.touching = supported_ms > 0;
    control.landed = supported_ms == LANDED_MS;
    control.airborne = supported_ms == 0 && (control.airborne || ramp_ned_mps.z < -0.5);
}

void control_velocity(Vec wanted_ned_mps, double yaw_rate_radps) {
    if (!steering) start_steering();
    watch_ground(wanted_ned_mps.z > 0.1);

    const Vec gap_mps = scale(sub(wanted_ned_mps, ramp_ned_mps), 5);
    Vec push_mps2 = limit(flat(gap_mps), LEVEL_ACCELERATION_MPS2);
    push_mps2.z = clamp(gap_mps.z, -VERTICAL_ACCELERATION_MPS2, VERTICAL_ACCELERATION_MPS2);
    ramp_ned_mps = add(ramp_ned_mps, scale(push_mps2, GUIDE_S));

    const Vec error_mps = sub(ramp_ned_mps, estimate.velocity_ned_mps);
    const double down_trim = clamp(trim_ned_mps2.z + 3 * error_mps.z * GUIDE_S, -6, 7);
    trim_ned_mps2 = limit(add(flat(trim_ned_mps2), scale(limit(flat(error_mps), 2), 1.2 * GUIDE_S)), 8);
    trim_ned_mps2.z = down_trim;
    push_mps2 = add(add(push_mps2, trim_ned_mps2), (Vec){2 * error_mps.x, 2 * error_mps.y, 4 * error_mps.z});
    push_mps2 = add(push_mps2, scale(flat(ramp_ned_mps), parameters[DRAG_PER_S]));

    const double lift = clamp(1 - push_mps2.z / GRAVITY_MPS2, LEAST_THRUST, 1.8);
    /* The tilt is worked out for full lift, or it would grow as the ground takes the weight. */
    const Vec lean = limit(scale(flat(push_mps2), -1 / (GRAVITY_MPS2 * most(lift, 1))), STEEPEST);
    const Vec down = {lean.x, lean.y, 1};
    heading = normalise(compose(heading, small_turn((Vec){0, 0, yaw_rate_radps * GUIDE_S})));
    wanted_attitude = compose(tilt_to(scale(down, 1 / length(down))), heading);
    control.thrust = lift / most(rotate(estimate.attitude, (Vec){0, 0, 1}).z, 0.6);
}

/* As a share of one rotor's thrust in the hover. */
static Vec wanted_torque(void) {
    if (!imu.has_rates) return trim_torque;
    const Quat off = compose(inverse(estimate.attitude), wanted_attitude);
    const Vec angle_rad = scale(off.v, off.w < 0 ? -2 : 2);
    Vec wanted_radps = limit(scale(flat(angle_rad), 6), 3);
    wanted_radps.z = clamp(3 * angle_rad.z, -1.5, 1.5);
    /* The estimator has moved on to a backup, but the bug keeps this loop on the primary. */
    const Vec rates_radps = bug(BUG_STALE_RATE) ? vec_of(devices[HINJ_GYRO][0].values) : estimate.rates_radps;
    const Vec error = sub(wanted_radps, rates_radps);
    const Vec torque = {error.x * parameters[ROLL_GAIN], error.y * parameters[PITCH_GAIN],
                        clamp(error.z * parameters[YAW_GAIN], -0.25, 0.25)};
    if (control.airborne) trim_torque = limit(add(trim_torque, scale(torque, 1.5 * TICK_S)), 0.2);
    /* Fighting the ground for attitude could turn the vehicle over. */
    return scale(add(torque, trim_torque), 1 - (double)supported_ms / LANDED_MS);
}

void control_motors(void) {
    const Vec torque = steering ? wanted_torque() : (Vec){0};
    const double hover = parameters[HOVER_COMMAND];
    /* Attitude comes first when the rotors cannot give both. */
    const double thrust = least(control.thrust, most(1 / square(hover) - fabs(torque.x) - fabs(torque.y), 1));
    float commands[COUNT(mixer)];
    for (size_t i = 0; i < COUNT(mixer); i++) {
        /* Thrust goes with the square of the rotor's speed. */
        commands[i] = (float)clamp(hover * sqrt(most(thrust + dot(mixer[i], torque), 0)), 0, 1);
    }
    hinj_motors(commands, COUNT(mixer));
}
