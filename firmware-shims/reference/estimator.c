/* Aligns at boot, integrates the gyros and accelerometers, and hands each aiding sensor to its filter. */
#include "estimator.h"

#include "bugs.h"
#include "control.h"
#include "ground.h"
#include "parameters.h"
#include "sensors.h"

#define ALIGNMENT_TICKS (2000 / TICK_MS)
#define SURPRISE_LASTS_MS 2000
/* Long enough for a GPS that is 0.6 s late. */
#define HISTORY_TICKS 128
/* The speed of a weak fix is this many times as far off as that of a good one. */
#define WEAK_FIX_NOISE 10
#define RANGE_AIDS_BELOW_M 8.0

static int alignment_ticks;
static uint32_t calm_from_ms;
static Vec force_sum_ned_mps2, turn_sum_rad;
/* The integral of the acceleration, which no correction touches, now and at each past tick. */
static Vec gained_ned_mps, history_ned_mps[HISTORY_TICKS];
static uint32_t ticks;

void estimator_reset(void) {
    estimate = (struct estimate){.attitude = {.w = 1}};
    alignment_ticks = 0;
    level_filter_reset();
    height_filter_reset();
}

static void face_north_by(Vec field_gauss) {
    const Vec field_ned = rotate(estimate.attitude, field_gauss);
    estimate.attitude = compose(yaw_turn(-atan2(field_ned.y, field_ned.x)), estimate.attitude);
}

static void align(void) {
    imu_calibrate();
    estimate.force_mps2 = blend(estimate.force_mps2, imu.force_mps2, 1.0 / ++alignment_ticks);
    const double gravity_mps2 = length(estimate.force_mps2);
    if (alignment_ticks < ALIGNMENT_TICKS || gravity_mps2 < 1) return;
    estimate.attitude = inverse(tilt_to(scale(estimate.force_mps2, -1 / gravity_mps2)));
    face_north_by(aids.field_gauss);
    estimate.down_bias_mps2 = GRAVITY_MPS2 - gravity_mps2;
    estimate.aligned = true;
}

static double fix_age_s(void) { return clamp(parameters[GPS_LATENCY_S], 0, (HISTORY_TICKS - 1) * TICK_S); }

void estimator_predict(void) {
    if (!estimate.aligned) {
        align();
        return;
    }
    /* Without a gyro the controller applies no torque, and rotor drag slows the turn. */
    estimate.rates_radps =
        imu.has_rates ? sub(imu.rates_radps, estimate.gyro_bias_radps) : scale(estimate.rates_radps, 0.98);
    const Vec turn_rad = scale(estimate.rates_radps, TICK_S);
    turn_sum_rad = add(turn_sum_rad, turn_rad);
    estimate.recent_turn_rad = fabs(turn_sum_rad.x) + fabs(turn_sum_rad.y) + fabs(turn_sum_rad.z);
    estimate.attitude = normalise(compose(estimate.attitude, small_turn(turn_rad)));

    /* Without an accelerometer, the thrust is the best guess. */
    const Vec force_mps2 =
        imu.has_force ? imu.force_mps2 : (Vec){0, 0, -GRAVITY_MPS2 * (control.airborne ? control.thrust : 1)};
    estimate.force_mps2 = blend(estimate.force_mps2, limit(force_mps2, 3 * GRAVITY_MPS2), 0.05);
    const Vec force_ned_mps2 = rotate(estimate.attitude, force_mps2);
    force_sum_ned_mps2 = add(force_sum_ned_mps2, force_ned_mps2);

    const Vec gain_mps =
        scale(add(force_ned_mps2, (Vec){0, 0, GRAVITY_MPS2 - estimate.down_bias_mps2}), TICK_S);
    estimate.velocity_ned_mps = add(estimate.velocity_ned_mps, gain_mps);
    estimate.position_ned_m = add(estimate.position_ned_m, scale(estimate.velocity_ned_mps, TICK_S));
    gained_ned_mps = add(gained_ned_mps, gain_mps);
    history_ned_mps[++ticks % HISTORY_TICKS] = gained_ned_mps;
    const uint32_t then = ticks - (uint32_t)(fix_age_s() / TICK_S + 0.5);
    estimate.gained_by_fix_ned_mps = history_ned_mps[then % HISTORY_TICKS];
}

static void fuse_velocity(void) {
    const Vec since_mps = sub(gained_ned_mps, estimate.gained_by_fix_ned_mps);
    const Vec error_mps = sub(add(aids.fix_velocity_ned_mps, since_mps), estimate.velocity_ned_mps);
    if (aids.fix_is_weak) {
        /* It is too poor to count as a speed, so the barometer keeps the vertical one. */
        level_filter_fuse_velocity(error_mps, WEAK_FIX_NOISE * parameters[GPS_NOISE_MPS]);
        if (device_in_use(HINJ_BARO) != NONE) return;
    }
    const bool level_surprise =
        !aids.fix_is_weak && level_filter_fuse_velocity(error_mps, parameters[GPS_NOISE_MPS]);
    /* Blames the GPS for the difference that the clipped accelerometers cause. */
    const bool height_surprise = !bug(BUG_SHAKE_CLIMB) && height_filter_fuse_speed(error_mps.z);
    if (height_surprise || level_surprise) calm_from_ms = now_ms + SURPRISE_LASTS_MS;
    estimate.down_speed_error_mps = aids.fix_velocity_ned_mps.z + since_mps.z - estimate.velocity_ned_mps.z;
    estimate.last_velocity_ms = now_ms;
}

static void fuse_fix(void) {
    Vec error_m =
        sub(add(aids.fix_ned_m, scale(estimate.velocity_ned_mps, fix_age_s())), estimate.position_ned_m);
    /* Takes the height above the sea for the height above the ground. */
    if (bug(BUG_SEA_LEVEL)) error_m.z -= aids.origin_altitude_m;
    if (device_in_use(HINJ_BARO) != NONE) error_m.z = 0;
    estimate.position_ned_m = add(estimate.position_ned_m, scale(error_m, 0.08));
    estimate.last_fix_ms = now_ms;
}

/* The range and the flow stand in for the barometer and the GPS. */
static void fuse_ground(void) {
    if (ground.has_clearance && ground.clearance_m < RANGE_AIDS_BELOW_M) {
        if (estimator_has_velocity()) {
            estimate.position_ned_m.z += 0.05 * ground.down_error_m;
        } else if (device_in_use(HINJ_BARO) == NONE) {
            height_filter_fuse_height(ground.down_error_m);
        }
    }
    if (ground.has_velocity && !estimator_has_velocity()) {
        level_filter_fuse_velocity(ground.velocity_error_ned_mps, ground.velocity_deviation_mps);
        estimate.last_flow_ms = now_ms;
    }
}

void estimator_correct(void) {
    if (!estimate.aligned) return;
    level_filter_predict(scale(force_sum_ned_mps2, (double)TICK_MS / SLOW_MS));
    height_filter_predict();

    if (aids.new_velocity) fuse_velocity();
    if (aids.new_fix) fuse_fix();
    fuse_ground();
    drag_update();
    if (aids.new_height) {
        const double error_m = aids.baro_down_m - estimate.position_ned_m.z;
        /* While a GPS gives the speed, a drifting barometer must not bend it. */
        if (estimator_has_velocity()) {
            estimate.position_ned_m.z += 0.05 * error_m;
        } else {
            height_filter_fuse_height(error_m);
        }
    }
    if (aids.new_field) level_filter_fuse_field(aids.field_gauss);
    arbiter_update(turn_sum_rad, force_sum_ned_mps2.z * TICK_S + GRAVITY_MPS2 * SLOW_S);
    force_sum_ned_mps2 = turn_sum_rad = (Vec){0};
    estimate.surprised = now_ms < calm_from_ms;

    /* Realigns on the backup, which is mounted backwards, with the primary's orientation. */
    if (bug(BUG_WRONG_MOUNT))
        face_north_by((Vec){-aids.field_gauss.x, -aids.field_gauss.y, aids.field_gauss.z});
    /* Takes an unchanged pressure as proof that the vehicle neither climbs nor sinks. */
    if (bug(BUG_STUCK_BARO)) estimate.velocity_ned_mps.z = 0;
    /* Runs the code of the boot, as if the vehicle stood on the ground. */
    if (bug_once(BUG_CLIMB_RESET)) aids_zero_height();
    if (bug_once(BUG_SECOND_IMU)) estimator_reset();
}
