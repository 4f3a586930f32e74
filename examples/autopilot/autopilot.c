/* The smallest autopilot that flies a mission under Avis. docs/porting.md tells how to build it.
 *
 * It survives the loss of one gyro, and lands when it loses the GPS. It has no answer to a dead
 * accelerometer or barometer, as `avis check` will show you. */
#include "autopilot.h"

#include <math.h>
#include <string.h>

#include "hinj.h"

#define GRAVITY_MPS2 9.81
#define TICK_MS 4
#define TICK_S (TICK_MS / 1000.0)
#define AID_MS 200

struct vehicle vehicle;

static double rates_radps[3], force_mps2[3], ground_pa;
static double goal_ned_m[3], trim_mps2[3];
static double hover_command, cruise_mps;
static unsigned current_item;
static bool all_answered, descending;

static double clamp(double value, double largest) { return fmax(-largest, fmin(largest, value)); }

/* Stands in for a driver: takes the device's values, and then lets Avis spoil them. */
static bool read_sensor(enum hinj_sensor sensor, uint32_t instance, const double *ideal, size_t size,
                        double *into) {
    double values[6];
    memcpy(values, ideal, size);
    const bool answers = hinj_read(sensor, instance, values) == HINJ_OK;
    if (answers) memcpy(into, values, size);
    all_answered = all_answered && answers;
    return answers;
}

static void body_to_ned(const double *body, double *ned) {
    const double right = cos(vehicle.roll_rad) * body[1] - sin(vehicle.roll_rad) * body[2];
    const double down = sin(vehicle.roll_rad) * body[1] + cos(vehicle.roll_rad) * body[2];
    const double forward = cos(vehicle.pitch_rad) * body[0] + sin(vehicle.pitch_rad) * down;
    ned[0] = cos(vehicle.yaw_rad) * forward - sin(vehicle.yaw_rad) * right;
    ned[1] = sin(vehicle.yaw_rad) * forward + cos(vehicle.yaw_rad) * right;
    ned[2] = cos(vehicle.pitch_rad) * down - sin(vehicle.pitch_rad) * body[0];
}

static void integrate(const struct hinj_world *world) {
    /* The primary is read last, so its values win while it answers. */
    read_sensor(HINJ_GYRO, 1, world->gyro, sizeof world->gyro, rates_radps);
    read_sensor(HINJ_GYRO, 0, world->gyro, sizeof world->gyro, rates_radps);
    read_sensor(HINJ_ACCEL, 0, world->accel, sizeof world->accel, force_mps2);

    const double roll = vehicle.roll_rad, turn = rates_radps[1] * sin(roll) + rates_radps[2] * cos(roll);
    vehicle.roll_rad += (rates_radps[0] + turn * tan(vehicle.pitch_rad)) * TICK_S;
    vehicle.yaw_rad += turn / cos(vehicle.pitch_rad) * TICK_S;
    vehicle.pitch_rad += (rates_radps[1] * cos(roll) - rates_radps[2] * sin(roll)) * TICK_S;

    double acceleration_mps2[3];
    body_to_ned(force_mps2, acceleration_mps2);
    acceleration_mps2[2] += GRAVITY_MPS2;
    for (int axis = 0; axis < 3; axis++) {
        vehicle.velocity_ned_mps[axis] += acceleration_mps2[axis] * TICK_S;
        vehicle.position_ned_m[axis] += vehicle.velocity_ned_mps[axis] * TICK_S;
    }
}

/* Pulls the estimate towards the slow sensors. */
static void correct(const struct hinj_world *world) {
    static double field_gauss[3], air[2], fix[6];
    double *position = vehicle.position_ned_m, *velocity = vehicle.velocity_ned_mps;

    if (read_sensor(HINJ_COMPASS, 0, world->compass, sizeof world->compass, field_gauss)) {
        double field_ned[3];
        body_to_ned(field_gauss, field_ned);
        vehicle.yaw_rad -= (vehicle.armed ? 0.01 : 0.5) * atan2(field_ned[1], field_ned[0]);
    }

    read_sensor(HINJ_BARO, 0, world->baro, sizeof world->baro, air);
    if (ground_pa == 0) ground_pa = air[0];
    const double height_error_m = 29.27 * (air[1] + 273.15) * log(air[0] / ground_pa) - position[2];
    position[2] += 0.3 * height_error_m;
    velocity[2] += 0.15 * height_error_m;

    if (!read_sensor(HINJ_GPS, 0, world->gps, sizeof world->gps, fix)) {
        if (vehicle.armed) set_mode(LAND);
        return;
    }
    if (vehicle.metres_per_degree_east == 0) {
        memcpy(vehicle.home, fix, sizeof vehicle.home);
        vehicle.metres_per_degree_east = METRES_PER_DEGREE * cos(fix[0] * PI / 180);
    }
    position[0] += 0.2 * ((fix[0] - vehicle.home[0]) * METRES_PER_DEGREE - position[0]);
    position[1] += 0.2 * ((fix[1] - vehicle.home[1]) * vehicle.metres_per_degree_east - position[1]);
    for (int axis = 0; axis < 2; axis++) velocity[axis] += 0.2 * (fix[3 + axis] - velocity[axis]);
}

bool arm(void) {
    if (!all_answered) return false;
    memcpy(goal_ned_m, vehicle.position_ned_m, sizeof goal_ned_m);
    memset(trim_mps2, 0, sizeof trim_mps2);
    descending = false;
    vehicle.armed = true;
    hinj_armed(1);
    return true;
}

static void start_item(unsigned sequence) {
    const struct item *item = &vehicle.items[sequence];
    current_item = sequence;
    hinj_mission_item(sequence);
    if (item->command != TAKEOFF) {
        for (int axis = 0; axis < 2; axis++)
            goal_ned_m[axis] = item->command == RETURN_TO_LAUNCH ? 0 : item->ned_m[axis];
    }
    if (item->command == TAKEOFF || item->command == WAYPOINT) goal_ned_m[2] = item->ned_m[2];
}

bool set_mode(unsigned mode) {
    if (mode == vehicle.mode) return true;
    if (mode >= MODES || (mode == MISSION && (!vehicle.armed || vehicle.item_count == 0))) return false;
    vehicle.mode = mode;
    hinj_mode(mode);
    descending = mode == LAND;
    memcpy(goal_ned_m, vehicle.position_ned_m, sizeof goal_ned_m);
    if (mode == MISSION) start_item(0);
    return true;
}

static void follow_mission(void) {
    const double *position = vehicle.position_ned_m;
    const double level_m = hypot(goal_ned_m[0] - position[0], goal_ned_m[1] - position[1]);
    if (descending || hypot(level_m, goal_ned_m[2] - position[2]) > 1) return;
    const enum command command = vehicle.items[current_item].command;
    descending = command == RETURN_TO_LAUNCH || command == LAND_THERE;
    if (!descending && current_item + 1 < vehicle.item_count) start_item(current_item + 1);
}

/* Position to velocity, to attitude, to rates, to motors. Returns the thrust; 1 is the hover. */
static double steer(float *motors) {
    double wanted_mps[3], push_mps2[3];
    for (int axis = 0; axis < 3; axis++)
        wanted_mps[axis] = 0.7 * (goal_ned_m[axis] - vehicle.position_ned_m[axis]);
    const double excess = fmax(1, hypot(wanted_mps[0], wanted_mps[1]) / cruise_mps);
    wanted_mps[0] /= excess;
    wanted_mps[1] /= excess;
    wanted_mps[2] = !descending ? clamp(wanted_mps[2], 2) : vehicle.position_ned_m[2] < -5 ? 1.5 : 0.7;
    for (int axis = 0; axis < 3; axis++) {
        const double error_mps = clamp(wanted_mps[axis] - vehicle.velocity_ned_mps[axis], 1.5);
        trim_mps2[axis] = clamp(trim_mps2[axis] + error_mps * TICK_S, 5);
        push_mps2[axis] = 2.5 * error_mps + trim_mps2[axis];
    }

    /* The nose stays at north, so forward is north and right is east. */
    const double thrust =
        (1 - push_mps2[2] / GRAVITY_MPS2) / fmax(0.7, cos(vehicle.roll_rad) * cos(vehicle.pitch_rad));
    const double roll =
        0.15 * (5 * (clamp(push_mps2[1] / GRAVITY_MPS2, 0.6) - vehicle.roll_rad) - rates_radps[0]);
    const double pitch =
        0.24 * (5 * (clamp(-push_mps2[0] / GRAVITY_MPS2, 0.6) - vehicle.pitch_rad) - rates_radps[1]);
    const double yaw = clamp(0.5 * (-2 * vehicle.yaw_rad - rates_radps[2]), 0.2);
    /* Front right, back left, front left, back right. Thrust goes with the square of the command. */
    const double shares[4] = {-roll + pitch + yaw, roll - pitch + yaw, roll + pitch - yaw,
                              -roll - pitch - yaw};
    for (int i = 0; i < 4; i++) motors[i] = (float)fmin(1, hover_command * sqrt(fmax(0, thrust + shares[i])));
    return thrust;
}

int main(int argc, char **argv) {
    (void)argc;
    (void)argv;
    hover_command = hinj_parameter("HOVER_COMMAND", 0.6);
    cruise_mps = hinj_parameter("CRUISE_SPEED", 3);
    hinj_mode(vehicle.mode);

    struct hinj_world world;
    for (uint32_t now_ms = 0; hinj_step(&world); now_ms++) {
        if (now_ms % TICK_MS != 0) continue;
        all_answered = true;
        integrate(&world);
        if (now_ms % AID_MS == 0) {
            correct(&world);
            link_receive();
            link_report(now_ms);
        }
        if (vehicle.armed && vehicle.mode == MISSION) follow_mission();

        float motors[4] = {0};
        const double thrust = vehicle.armed && vehicle.mode != GUIDED ? steer(motors) : 0;
        /* Little thrust and no descent: the ground is carrying us. */
        if (vehicle.armed && descending && thrust < 0.5 && fabs(vehicle.velocity_ned_mps[2]) < 0.3) {
            vehicle.armed = false;
            hinj_armed(0);
        }
        hinj_motors(motors, 4);
    }
    return 0;
}
