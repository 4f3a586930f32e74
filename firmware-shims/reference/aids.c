/* Checks the compasses, barometers, GPS receivers and battery monitor, and picks one of each.
 *
 * No check leans on the estimated attitude alone, so a lying gyro cannot discredit the sensors that
 * correct it. */
#include "bugs.h"
#include "estimate.h"
#include "parameters.h"
#include "sensors.h"

struct aids aids;

#define GPS_PERIOD_MS 200
#define METRES_PER_DEGREE (6378100.0 * PI / 180)
/* A reading may differ by this share of the field from what the last one and the gyros foretell. */
#define FIELD_STEP 0.25
#define FIELD_STRENGTH_CHANGE 0.1
#define BARO_STEP_M 1.5
#define BARO_FROM_GPS_M 3.5
#define BAROS_APART_M 0.7
#define GPS_SLIP_M 4.0
#define GPS_APART_M 10.0
#define GPS_SPEED_STEP_MPS 2.0
#define GPS_SPEEDS_APART_MPS 0.5
#define GPS_SPEEDS_APART_MS 3000
#define FEW_SATELLITES 8
#define WEAK_ACCURACY_M 1.0
#define BATTERY_STEP_VOLTS 1.2

static double metres_per_degree_east;

static struct {
    Vec last_gauss;
    double strength_gauss;
    bool has_last;
} compasses[MOST_INSTANCES];

static struct {
    double ground_pa, scale_height_m, zero_m, down_m, from_gps_m;
    bool has_last;
} baros[MOST_INSTANCES];

static struct {
    Vec last_ned_m, last_velocity_ned_mps, slip_ned_m;
    bool has_last, is_weak, has_false_speed;
} receivers[MOST_INSTANCES];

static double gps_zero_m;

static double wrap_degrees(double angle) {
    return angle > 180 ? angle - 360 : angle < -180 ? angle + 360 : angle;
}

Vec place_to_ned(double latitude_deg, double longitude_deg, double altitude_m) {
    return (Vec){(latitude_deg - aids.origin_latitude_deg) * METRES_PER_DEGREE,
                 wrap_degrees(longitude_deg - aids.origin_longitude_deg) * metres_per_degree_east,
                 aids.origin_altitude_m - altitude_m};
}

void ned_to_place(Vec ned_m, double *latitude_deg, double *longitude_deg) {
    *latitude_deg = aids.origin_latitude_deg + ned_m.x / METRES_PER_DEGREE;
    *longitude_deg = wrap_degrees(aids.origin_longitude_deg + ned_m.y / most(metres_per_degree_east, 1));
}

static void check_compass(int i) {
    const struct device *device = &devices[HINJ_COMPASS][i];
    const Vec field = vec_of(device->values);
    if (!device->silent) {
        if (compasses[i].strength_gauss == 0) {
            compasses[i].strength_gauss = length(field);
            /* With no past to go by, a first reading must agree with the primary's. */
            if (length(sub(field, vec_of(devices[HINJ_COMPASS][0].values))) > FIELD_STEP * length(field)) {
                device_distrust(HINJ_COMPASS, i, OUTLIER);
            }
        }
        const double strength = compasses[i].strength_gauss;
        const double allowed_step = strength * (FIELD_STEP + estimate.recent_turn_rad);
        if (fabs(length(field) - strength) > FIELD_STRENGTH_CHANGE * strength ||
            (compasses[i].has_last && length(sub(field, compasses[i].last_gauss)) > allowed_step)) {
            device_distrust(HINJ_COMPASS, i, OUTLIER);
        }
    }
    compasses[i].last_gauss = field;
    compasses[i].has_last = !device->silent;
}

static void update_compasses(const double *ideal) {
    devices_read(HINJ_COMPASS, ideal);
    for (int i = 0; i < instance_counts[HINJ_COMPASS]; i++) check_compass(i);
    /* The bug takes the next instance without asking whether it is alive. */
    const int used = bug(BUG_DEAD_COMPASS) ? 1 : device_in_use(HINJ_COMPASS);
    aids.new_field = used != NONE && devices[HINJ_COMPASS][used].repeats == 0;
    if (aids.new_field) aids.field_gauss = vec_of(devices[HINJ_COMPASS][used].values);
}

static void check_baro(int i) {
    const struct device *device = &devices[HINJ_BARO][i];
    if (!device->silent) {
        if (baros[i].ground_pa == 0) {
            baros[i].ground_pa = device->values[0];
            baros[i].scale_height_m = 29.271 * (device->values[1] + 273.15);
        }
        const double down_m =
            baros[i].scale_height_m * log(device->values[0] / baros[i].ground_pa) - baros[i].zero_m;
        const double step_m = down_m - baros[i].down_m - estimate.velocity_ned_mps.z * SLOW_S;
        const bool jumped = baros[i].has_last ? fabs(step_m) > BARO_STEP_M
                                              : fabs(down_m - estimate.position_ned_m.z) > 3 * BARO_STEP_M;
        if (aids.new_fix && !aids.fix_is_weak) {
            /* Air is seldom standard, so some error in scale is no fault. */
            const double apart_m =
                down_m - aids.fix_ned_m.z - aids.fix_velocity_ned_mps.z * parameters[GPS_LATENCY_S];
            baros[i].from_gps_m += 0.2 * (apart_m - baros[i].from_gps_m);
        }
        if (jumped || fabs(baros[i].from_gps_m) > BARO_FROM_GPS_M + 0.02 * fabs(down_m)) {
            device_distrust(HINJ_BARO, i, OUTLIER);
        }
        baros[i].down_m = down_m;
    }
    baros[i].has_last = !device->silent;
}

static void update_baros(const double *ideal) {
    devices_read(HINJ_BARO, ideal);
    for (int i = 0; i < instance_counts[HINJ_BARO]; i++) check_baro(i);
    const int used = device_in_use(HINJ_BARO);
    aids.new_height = used != NONE && devices[HINJ_BARO][used].repeats == 0;
    if (aids.new_height) aids.baro_down_m = baros[used].down_m;
    aids.baros_differ = devices_healthy(HINJ_BARO) == 2 &&
                        (aids.baros_differ || fabs(baros[0].down_m - baros[1].down_m) > BAROS_APART_M);
}

/* Whether a receiver's speed has stepped although the vehicle felt no push. */
static bool is_unfelt(Vec step_mps, Vec felt_mps) {
    const double largest_mps = most(GPS_SPEED_STEP_MPS, 10 * parameters[GPS_NOISE_MPS]);
    const bool can_tell =
        !estimate.surprised && device_in_use(HINJ_GYRO) != NONE && device_in_use(HINJ_ACCEL) != NONE;
    return can_tell && length(step_mps) > largest_mps && length(sub(step_mps, felt_mps)) > largest_mps;
}

/* A receiver measures speed apart from position, so each must account for the other. */
static void check_receiver(int i, Vec felt_mps) {
    const struct device *device = &devices[HINJ_GPS][i];
    if (!device->silent) {
        const double *fix = device->values;
        if (metres_per_degree_east == 0) {
            aids.origin_latitude_deg = fix[0];
            aids.origin_longitude_deg = fix[1];
            aids.origin_altitude_m = fix[2];
            metres_per_degree_east = METRES_PER_DEGREE * cos(fix[0] * PI / 180);
        }
        const Vec position = place_to_ned(fix[0], fix[1], fix[2] + gps_zero_m), velocity = vec_of(fix + 3);
        if (receivers[i].has_last) {
            const Vec flown =
                scale(add(velocity, receivers[i].last_velocity_ned_mps), GPS_PERIOD_MS / 2000.0);
            const Vec slip = sub(sub(position, receivers[i].last_ned_m), flown);
            receivers[i].slip_ned_m = add(scale(receivers[i].slip_ned_m, 0.97), slip);
            /* A fix that is only late steps in its position as well. */
            receivers[i].has_false_speed |=
                length(slip) < 1 && is_unfelt(sub(velocity, receivers[i].last_velocity_ned_mps), felt_mps);
        }
        const struct fix_quality quality = device_fix_quality(i);
        receivers[i].is_weak = quality.satellites < FEW_SATELLITES && quality.accuracy_m > WEAK_ACCURACY_M;
        /* With no past to go by, a first fix must agree with the one that set the origin. */
        const bool starts_apart = !receivers[i].has_last && length(position) > GPS_APART_M;
        if (starts_apart || receivers[i].has_false_speed || length(receivers[i].slip_ned_m) > GPS_SLIP_M)
            device_distrust(HINJ_GPS, i, OUTLIER);
        receivers[i].last_ned_m = position;
        receivers[i].last_velocity_ned_mps = velocity;
    }
    receivers[i].has_last = true;
}

/* A spoofed receiver agrees with itself, and nothing tells which of the two it is. */
static void compare_receivers(void) {
    static int apart_ms;
    const bool are_apart =
        devices_healthy(HINJ_GPS) == 2 && !receivers[0].is_weak && !receivers[1].is_weak &&
        length(sub(receivers[0].last_velocity_ned_mps, receivers[1].last_velocity_ned_mps)) >
            most(GPS_SPEEDS_APART_MPS, 10 * parameters[GPS_NOISE_MPS]);
    apart_ms = are_apart ? apart_ms + GPS_PERIOD_MS : 0;
    aids.receivers_differ = apart_ms >= GPS_SPEEDS_APART_MS;
}

static void update_receivers(const double *ideal) {
    static Vec gained_before_ned_mps;
    const Vec felt_mps = sub(estimate.gained_by_fix_ned_mps, gained_before_ned_mps);
    gained_before_ned_mps = estimate.gained_by_fix_ned_mps;
    devices_read(HINJ_GPS, ideal);
    for (int i = 0; i < instance_counts[HINJ_GPS]; i++) check_receiver(i, felt_mps);
    compare_receivers();
    int used = device_in_use(HINJ_GPS);
    if (used == 0 && receivers[0].is_weak && is_healthy(&devices[HINJ_GPS][1]) && !receivers[1].is_weak)
        used = 1;
    /* Takes the jump for a better fix, and stays with the receiver. */
    if (bug(BUG_GPS_JUMP)) used = 0;
    /* Never marks the last fix as old. */
    if (bug(BUG_LAST_FIX)) used = 0;
    aids.new_fix = used != NONE;
    if (aids.new_fix) aids.fix_ned_m = receivers[used].last_ned_m;
    /* A receiver that has lost its place may still know its speed, which is enough to land on. */
    for (int i = 0; used == NONE && i < instance_counts[HINJ_GPS]; i++) {
        const struct device *device = &devices[HINJ_GPS][i];
        if (!device->silent && !device->was_stuck && !receivers[i].has_false_speed) used = i;
    }
    aids.new_velocity = used != NONE;
    aids.fix_is_weak = used != NONE && receivers[used].is_weak;
    if (aids.new_velocity) aids.fix_velocity_ned_mps = receivers[used].last_velocity_ned_mps;
}

static void update_battery(const double *ideal) {
    const struct device *device = &devices[HINJ_BATTERY][0];
    const double volts_before = device->values[0];
    devices_read(HINJ_BATTERY, ideal);
    if (device->silent) return;
    if (volts_before - device->values[0] > BATTERY_STEP_VOLTS + 0.05 * device->values[1]) {
        device_distrust(HINJ_BATTERY, 0, OUTLIER);
    }
    /* The voltage sags for a moment in every manoeuvre. */
    const double cell_volts = device->values[0] / parameters[BATTERY_CELLS];
    aids.cell_volts += (aids.cell_volts == 0 ? 1 : 0.03) * (cell_volts - aids.cell_volts);
}

void aids_update(const struct hinj_world *world) {
    aids.new_fix = aids.new_velocity = false;
    if (now_ms % GPS_PERIOD_MS == 0) update_receivers(world->gps);
    update_compasses(world->compass);
    update_baros(world->baro);
    update_battery(world->battery);
}

void aids_zero_height(void) {
    const double down_m = estimate.position_ned_m.z;
    gps_zero_m += down_m;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        baros[i].zero_m += down_m;
        baros[i].down_m -= down_m;
        receivers[i].last_ned_m.z -= down_m;
    }
    estimate.position_ned_m.z = 0;
}

double aids_baro_down_m(int instance) { return baros[instance].down_m; }
