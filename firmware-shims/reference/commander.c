/* Arming, flight modes and the sticks. */
#include "bugs.h"
#include "control.h"
#include "estimator.h"
#include "flight.h"
#include "ground.h"
#include "link.h"
#include "parameters.h"
#include "sensors.h"

struct commander commander;

#define STICKS_LAST_MS 1000
#define STATION_LASTS_MS 5000
#define STICK_DEAD_ZONE 0.02
#define YAW_RATE_RADPS 1.0
#define LOWEST_HOLD_M 1.0
#define IDLE_DISARM_MS 15000
#define ARMING_CELL_VOLTS 3.6

static double yaw_stick;
static uint32_t sticks_ms, station_ms;

static const char *reason_not_to_arm(void) {
    if (!devices_all_healthy() || !ground_all_healthy()) return "PreArm: a sensor has failed";
    if (parameters[RC_FAILSAFE] && commander_has_lost_sticks()) return "PreArm: no transmitter";
    if (!estimate.aligned) return "PreArm: still aligning";
    if (fabs(length(estimate.force_mps2) - GRAVITY_MPS2) > 0.5) return "PreArm: accelerometers are off";
    if (estimate.surprised || !estimator_has_position()) return "PreArm: estimate is unsettled";
    if (aids.fix_is_weak) return "PreArm: GPS is weak";
    if (aids.cell_volts < ARMING_CELL_VOLTS) return "PreArm: battery is low";
    if (fence_room_m(estimate.position_ned_m) < 0) return "PreArm: outside the fence";
    if (commander.mode == MODE_RETURN || commander.mode == MODE_LAND) return "PreArm: mode cannot take off";
    return NULL;
}

bool commander_arm(void) {
    if (commander.armed) return true;
    const char *reason = reason_not_to_arm();
    if (reason) {
        say(CRITICAL, reason);
        return false;
    }
    commander.armed = true;
    commander.home_ned_m = estimate.position_ned_m;
    navigation.speed_mps = parameters[CRUISE_SPEED];
    navigation_ground();
    failsafe_reset();
    mission_rewind();
    hinj_armed(1);
    if (commander.mode == MODE_MISSION) mission_start();
    return true;
}

bool commander_disarm(bool force) {
    if (!commander.armed) return true;
    if (navigation.manoeuvre != GROUNDED && !force) return false;
    commander.armed = false;
    navigation_ground();
    control_stop();
    hinj_armed(0);
    return true;
}

/* A hold at the level of the ground would rest on it with live rotors, and never count as a landing. */
static void hold_clear_of_the_ground(void) {
    const double ground_down_m =
        ground.has_clearance ? estimate.position_ned_m.z + ground.clearance_m : commander.home_ned_m.z;
    navigation_hold();
    navigation.goal_ned_m.z = least(navigation.goal_ned_m.z, ground_down_m - LOWEST_HOLD_M);
}

static void enter_in_flight(enum mode mode) {
    const enum manoeuvre doing = navigation.manoeuvre;
    if (mode == MODE_MISSION) {
        mission_start();
    } else if (mode == MODE_POSITION || mode == MODE_GUIDED) {
        if (doing != GROUNDED) hold_clear_of_the_ground();
    } else if (doing == GROUNDED || doing == SPOOLING) {
        commander_disarm(true);
    } else if (mode == MODE_LAND && doing != DESCENDING) {
        navigation_descend();
        /* Stops the vehicle first, and leaves the descent to a step that never follows. */
        if (bug(BUG_IDLE_LANDING)) navigation_hold();
    } else if (doing != DESCENDING && doing != RETURNING) {
        navigation_return();
    }
}

bool commander_set_mode(uint32_t mode) {
    if (mode >= MODE_COUNT || (mode == MODE_MISSION && mission.count == 0)) return false;
    if (mode == commander.mode) return true;
    if (commander.armed && mode != MODE_LAND && !estimator_has_position()) return false;
    commander.mode = mode;
    hinj_mode(mode);
    if (commander.armed) enter_in_flight(mode);
    return true;
}

bool commander_ask_mode(uint32_t mode) {
    if (!commander.armed || !commander.failsafe || mode == commander.mode || mode == MODE_LAND)
        return commander_set_mode(mode);
    if (failsafe_must_land() || control.touching) {
        say(WARNING, "Mode refused: the vehicle must land");
        return false;
    }
    if (mode == MODE_POSITION && commander_has_lost_sticks()) event_noticed(STICK_MODE_WITHOUT_STICKS);
    if (mode == MODE_MISSION) event_noticed(MISSION_RESUMED);
    /* Starts the mission as arming does, and so counts its heights from here. */
    if (bug_once(BUG_RESUME_HOME)) commander.home_ned_m = estimate.position_ned_m;
    if (!commander_set_mode(mode)) return false;
    failsafe_overrule();
    return true;
}

bool commander_take_off(double height_m) {
    if (!commander.armed || commander.mode != MODE_GUIDED || !(height_m > 0 && isfinite(height_m)))
        return false;
    if (navigation.manoeuvre != SPOOLING) navigation_take_off(commander.home_ned_m.z - height_m);
    return true;
}

static double beyond_dead_zone(double stick) {
    return fabs(stick) < STICK_DEAD_ZONE ? 0 : clamp(stick, -1, 1);
}

void commander_sticks(Vec given, double yaw) {
    /* A throttle below the lowest is how a receiver says that it hears nothing. */
    if (given.z < -1.1) return;
    if (commander_has_lost_sticks()) event_noticed(STICKS_BACK);
    /* Sets the receiver up as at boot, which begins by stopping the motors. */
    if (bug_once(BUG_RC_DISARM)) commander_disarm(true);
    commander.sticks = (Vec){beyond_dead_zone(given.x), beyond_dead_zone(given.y), beyond_dead_zone(given.z)};
    yaw_stick = beyond_dead_zone(yaw);
    sticks_ms = now_ms;
}

/* A vehicle that never had a transmitter cannot lose one. */
bool commander_has_lost_sticks(void) { return sticks_ms > 0 && now_ms - sticks_ms > STICKS_LAST_MS; }

void commander_hear_station(void) {
    if (commander_has_lost_station()) event_noticed(STATION_BACK);
    /* Takes every heartbeat for the one that brought the link back, and announces the return anew. */
    if (bug(BUG_LINK_RESTART) && commander.armed && commander.mode == MODE_RETURN) navigation_return();
    station_ms = now_ms;
}

bool commander_has_lost_station(void) { return station_ms > 0 && now_ms - station_ms > STATION_LASTS_MS; }

static void follow_sticks(void) {
    /* Reads the missing pulses as the shortest ones. */
    if (bug(BUG_NO_STICKS) && commander_has_lost_sticks()) commander.sticks = (Vec){-1, -1, -1};
    const Vec sticks = commander.sticks;
    if (navigation.manoeuvre == GROUNDED && sticks.z > 0.1)
        navigation_take_off(estimate.position_ned_m.z - 1);
    if (navigation.manoeuvre == CLIMBING) navigation.manoeuvre = HOLDING;
    if (navigation.manoeuvre != HOLDING) return;

    const Vec nose = flat(rotate(estimate.attitude, (Vec){1, 0, 0}));
    const Vec forward = scale(nose, parameters[CRUISE_SPEED] / most(length(nose), 0.1));
    Vec velocity = add(scale(forward, sticks.x), scale((Vec){-forward.y, forward.x, 0}, sticks.y));
    const bool is_low = commander.home_ned_m.z - estimate.position_ned_m.z < 4;
    velocity.z = -sticks.z * parameters[sticks.z > 0 ? CLIMB_SPEED : SINK_SPEED];
    if (is_low) velocity.z = least(velocity.z, parameters[LAND_SPEED]);
    navigation_steer(velocity, yaw_stick * YAW_RATE_RADPS);
}

void commander_update(void) {
    if (!commander.armed) return;
    if (commander_has_lost_sticks()) commander.sticks = (Vec){0}, yaw_stick = 0;
    if (commander.mode == MODE_POSITION) follow_sticks();
    if (commander.mode == MODE_MISSION) mission_update();
    /* Without an attitude, no thrust is better than thrust in an unknown direction. */
    if (!estimate.aligned) {
        control_idle();
        return;
    }
    navigation_update();
    const bool idled = navigation.manoeuvre == GROUNDED && now_ms - navigation.started_ms > IDLE_DISARM_MS;
    if (control.landed) say(INFO, "Landed");
    if (control.landed || idled) commander_disarm(true);
}
