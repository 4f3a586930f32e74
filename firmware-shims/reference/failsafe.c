/* Ends the flight early when a sensor, the battery or the fence calls for it. */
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

/* In order of severity. A failsafe never gives way to a milder one. */
enum action { FLY_ON, RETURN, LAND, STOP_MOTORS };

static enum action taken;
static int biased_ms;

void failsafe_reset(void) {
    taken = FLY_ON;
    commander.failsafe = false;
}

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
    if (!estimator_has_position()) take(LAND, "Failsafe: no position, landing");
    if (imu_drifts() || is_lost(HINJ_GYRO) || is_lost(HINJ_ACCEL))
        take(LAND, "Failsafe: no IMU to trust, landing");
    if (knows_battery && aids.cell_volts < CRITICAL_CELL_VOLTS)
        take(LAND, "Failsafe: battery critical, landing");
    if (knows_battery && aids.cell_volts < LOW_CELL_VOLTS) take(RETURN, "Failsafe: battery low, returning");
    if (!knows_battery) take(RETURN, "Failsafe: no battery monitor, returning");
    if (is_lost(HINJ_COMPASS)) take(RETURN, "Failsafe: no compass, returning");
    if (is_lost(HINJ_BARO) && !bug(BUG_SEA_LEVEL)) take(RETURN, "Failsafe: no barometer, returning");
    if (parameters[RC_FAILSAFE] && commander_has_lost_sticks())
        take(parameters[RC_FAILSAFE] == 2 ? LAND : RETURN, "Failsafe: no transmitter");
    if (nears_fence()) take(RETURN, "Failsafe: fence ahead, returning");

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
