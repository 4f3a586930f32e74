/* Ends the flight early when a sensor, a link, the battery or the fence calls for it. */
#include "bugs.h"
#include "control.h"
#include "estimator.h"
#include "flight.h"
#include "link.h"
#include "parameters.h"
#include "sensors.h"

#define LARGEST_GYRO_BIAS_RADPS 0.05
#define LARGEST_ACCEL_BIAS_MPS2 0.6
#define BIASED_MS 1500
#define LOW_CELL_VOLTS 3.45
#define CRITICAL_CELL_VOLTS 3.25
#define COLLAPSE_CELL_VOLTS 0.3
#define COLLAPSE_EFFORT 1.2

/* In order of severity. A failsafe never gives way to a milder one. */
enum action { FLY_ON, RETURN, LAND, STOP_MOTORS };

/* The operator can overrule those from FIRST_OPTIONAL on. */
enum cause {
    NO_POSITION,
    GPS_APART,
    NO_IMU,
    BATTERY_CRITICAL,
    FIRST_OPTIONAL,
    BATTERY_LOW = FIRST_OPTIONAL,
    NO_MONITOR,
    NO_COMPASS,
    NO_BARO,
    GPS_WEAK,
    NO_STICKS,
    NO_STATION,
    FENCE_AHEAD,
};

static enum action taken;
/* One bit for each cause. */
static uint32_t present, overruled;
static int biased_ms;

void failsafe_overrule(void) {
    taken = FLY_ON;
    commander.failsafe = false;
    overruled = present;
}

void failsafe_reset(void) {
    present = 0;
    failsafe_overrule();
}

bool failsafe_must_land(void) { return present & ((1u << FIRST_OPTIONAL) - 1); }

static void take(enum action action, const char *text) {
    if (action <= taken) return;
    taken = action;
    commander.failsafe = true;
    say(CRITICAL, text);
    if (action == STOP_MOTORS) {
        commander_disarm(true);
    } else {
        commander_set_mode(action == LAND || commander.mode == MODE_LAND ? MODE_LAND : MODE_RETURN);
    }
}

static void watch(enum cause cause, bool is_present, enum action action, const char *text) {
    const uint32_t bit = 1u << cause;
    present = is_present ? present | bit : present & ~bit;
    overruled &= present;
    if (present & ~overruled & bit) take(action, text);
}

static enum action action_of(enum parameter setting) {
    return parameters[setting] == 0 ? FLY_ON : parameters[setting] == 2 ? LAND : RETURN;
}

/* A quick fall of the voltage may be the monitor's error. It is true if the rotors have weakened too. */
static bool battery_has_collapsed(void) {
    /* The effort is the thrust that is asked for over the thrust that is felt. */
    static double usual_cell_volts, effort = 1;
    static bool has_collapsed;
    usual_cell_volts += (usual_cell_volts == 0 ? 1 : 0.001) * (aids.cell_volts - usual_cell_volts);
    if (control.airborne && imu.has_force)
        effort += 0.05 * (control.thrust / most(-estimate.force_mps2.z / GRAVITY_MPS2, 0.2) - effort);
    const double fall_volts = usual_cell_volts - aids.cell_volts;
    if (!has_collapsed && fall_volts > COLLAPSE_CELL_VOLTS && effort > COLLAPSE_EFFORT) {
        has_collapsed = true;
        event_noticed(BATTERY_COLLAPSED);
    }
    return has_collapsed;
}

static bool is_lost(enum hinj_sensor sensor) { return device_in_use(sensor) == NONE; }

/* Instances that drift together win every vote, but the estimator sees their bias grow. */
static bool imu_drifts(void) {
    const bool is_biased = length(estimate.gyro_bias_radps) > LARGEST_GYRO_BIAS_RADPS ||
                           fabs(estimate.down_bias_mps2) > LARGEST_ACCEL_BIAS_MPS2;
    biased_ms = (int)clamp(biased_ms + (is_biased ? SLOW_MS : -SLOW_MS), 0, BIASED_MS);
    return biased_ms == BIASED_MS;
}

/* Whether the vehicle must brake now to stay clear of the fence. */
static bool nears_fence(void) {
    const enum manoeuvre doing = navigation.manoeuvre;
    if (fence.count == 0 || (doing != TRAVELLING && doing != HOLDING)) return false;
    const Vec here = estimate.position_ned_m, velocity = flat(estimate.velocity_ned_mps);
    if (length(velocity) < 0.5) return false;
    Vec ahead = scale(velocity, 0.4 + length(velocity) / 5);
    if (doing == TRAVELLING) ahead = limit(ahead, length(flat(sub(navigation.goal_ned_m, here))));
    const double room_ahead_m =
        least(fence_room_m(add(here, ahead)), fence_room_m(add(here, scale(ahead, 0.5))));
    return room_ahead_m < parameters[FENCE_MARGIN] && room_ahead_m < fence_room_m(here);
}

void failsafe_update(void) {
    /* A vehicle that is touching down has nowhere safer to go. */
    if (!commander.armed || control.touching) return;
    const bool knows_battery = !is_lost(HINJ_BATTERY);
    /* Takes a step in the voltage for a dying cell. */
    if (bug(BUG_BATTERY_DIVE)) take(LAND, "Failsafe: battery is collapsing");
    watch(NO_POSITION, !estimator_has_position(), LAND, "Failsafe: no position, landing");
    watch(GPS_APART, aids.receivers_differ, LAND, "Failsafe: GPS receivers disagree, landing");
    watch(NO_IMU, imu_drifts() || is_lost(HINJ_GYRO) || is_lost(HINJ_ACCEL), LAND,
          "Failsafe: no IMU to trust, landing");
    watch(BATTERY_CRITICAL,
          knows_battery && (battery_has_collapsed() || aids.cell_volts < CRITICAL_CELL_VOLTS), LAND,
          "Failsafe: battery critical, landing");
    watch(BATTERY_LOW, knows_battery && aids.cell_volts < LOW_CELL_VOLTS, RETURN,
          "Failsafe: battery low, returning");
    watch(NO_MONITOR, !knows_battery, RETURN, "Failsafe: no battery monitor, returning");
    watch(NO_COMPASS, is_lost(HINJ_COMPASS), RETURN, "Failsafe: no compass, returning");
    watch(NO_BARO, is_lost(HINJ_BARO) && !bug(BUG_SEA_LEVEL), RETURN, "Failsafe: no barometer, returning");
    watch(GPS_WEAK, aids.fix_is_weak, RETURN, "Failsafe: GPS is weak, returning");
    watch(NO_STICKS, commander_has_lost_sticks(), action_of(RC_FAILSAFE), "Failsafe: no transmitter");
    if (commander_has_lost_station() && !(present & 1u << NO_STATION)) event_noticed(STATION_LOST);
    watch(NO_STATION, commander_has_lost_station(), action_of(GCS_FAILSAFE), "Failsafe: no ground station");
    watch(FENCE_AHEAD, nears_fence(), RETURN, "Failsafe: fence ahead, returning");

    /* Starts the return again in every cycle in which the monitor is still missing. */
    if (bug(BUG_RTL_RESTART) && commander.armed) navigation_return();
    /* Goes up one action for each failure so far instead of one in all. */
    if (bug_once(BUG_ESCALATION))
        take(taken + 2 > STOP_MOTORS ? STOP_MOTORS : taken + 2, "Failsafe: second failure");
    /* Sets home again from the receiver that has just failed, which reads zero. */
    if (bug_once(BUG_HOME_RESET)) {
        const double *fix = devices[HINJ_GPS][0].values;
        commander.home_ned_m = flat(place_to_ned(fix[0], fix[1], fix[2]));
    }
}
