/* The planted bugs. triggers.c decides when a failure meets one; the mistake itself stands in the
 * code that it spoils, behind `bug` or `bug_once`. */
#ifndef BUGS_H
#define BUGS_H

#include "base.h"

/* The switch of each has its name. */
#define BUGS(X)         \
    X(BUG_SPOOL_WAIT)   \
    X(BUG_TAKEOFF_BARO) \
    X(BUG_CLIMB_RESET)  \
    X(BUG_STALE_RATE)   \
    X(BUG_WRONG_MOUNT)  \
    X(BUG_BACKUP_INDEX) \
    X(BUG_HOME_RESET)   \
    X(BUG_RTL_HEIGHT)   \
    X(BUG_RTL_RESTART)  \
    X(BUG_LAND_PAUSE)   \
    X(BUG_QUIET_ACCEL)  \
    X(BUG_LAST_FIX)     \
    X(BUG_SEA_LEVEL)    \
    X(BUG_DEAD_COMPASS) \
    X(BUG_SECOND_IMU)   \
    X(BUG_ESCALATION)   \
    X(BUG_GPS_JUMP)     \
    X(BUG_BATTERY_DIVE) \
    X(BUG_HANDOVER)     \
    X(BUG_STUCK_BARO)   \
    X(BUG_NO_STICKS)    \
    X(BUG_RC_DISARM)    \
    X(BUG_STICK_LAND)   \
    X(BUG_LINK_RESTART) \
    X(BUG_RESUME_HOME)  \
    X(BUG_SHAKE_CLIMB)  \
    X(BUG_IDLE_LANDING) \
    X(BUG_RANGE_STEP)

#define AS_BUG(name) name,
enum bug { BUGS(AS_BUG) BUG_COUNT };

struct victim {
    enum hinj_sensor sensor;
    int instance;
};

/* What can meet a bug, beside the failure of one of the six sensors. */
enum event {
    SENSOR_FAILED,
    STICK_MODE_WITHOUT_STICKS,
    STICKS_BACK,
    STATION_LOST,
    STATION_BACK,
    MISSION_RESUMED,
    SHAKING_BEGAN,
    BATTERY_COLLAPSED,
    RANGE_LOST,
};

/* Hears of each, before the firmware acts on it. main sets it. */
extern void (*event_noticed)(enum event event);

/* One bit for each bug that a failure has met. */
extern uint32_t bugs_met;
_Static_assert(BUG_COUNT <= 32, "each bug needs a bit");
extern struct victim bug_victims[BUG_COUNT];

static inline struct victim bug_victim(enum bug which) { return bug_victims[which]; }
static inline bool bug(enum bug which) { return bugs_met >> which & 1; }

/* For a mistake that is made only once. */
static inline bool bug_once(enum bug which) {
    const bool met = bug(which);
    bugs_met &= ~(1u << which);
    return met;
}

#endif
