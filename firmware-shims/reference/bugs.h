/* The planted bugs. bugs.c decides when a failure meets one; the mistake itself stands in the code
 * that it spoils, behind `bug` or `bug_once`. */
#ifndef BUGS_H
#define BUGS_H

#include "sensors.h"

enum bug {
    BUG_SPOOL_WAIT,
    BUG_TAKEOFF_BARO,
    BUG_CLIMB_RESET,
    BUG_STALE_RATE,
    BUG_WRONG_MOUNT,
    BUG_BACKUP_INDEX,
    BUG_HOME_RESET,
    BUG_RTL_HEIGHT,
    BUG_RTL_RESTART,
    BUG_LAND_PAUSE,
    BUG_QUIET_ACCEL,
    BUG_LAST_FIX,
    BUG_SEA_LEVEL,
    BUG_DEAD_COMPASS,
    BUG_SECOND_IMU,
    BUG_ESCALATION,
    BUG_GPS_JUMP,
    BUG_BATTERY_DIVE,
    BUG_HANDOVER,
    BUG_STUCK_BARO,
    BUG_COUNT
};

struct victim {
    enum hinj_sensor sensor;
    int instance;
};

/* One bit for each bug that a failure has met. */
extern uint32_t bugs_met;

void bugs_plant(uint64_t seed);
void bugs_see_failure(enum hinj_sensor sensor, int instance, enum symptom symptom);
const char *bug_switch(enum bug which);
struct victim bug_victim(enum bug which);

static inline bool bug(enum bug which) { return bugs_met >> which & 1; }

/* For a mistake that is made only once. */
static inline bool bug_once(enum bug which) {
    const bool met = bug(which);
    bugs_met &= ~(1u << which);
    return met;
}

#endif
