/* Which failure meets each planted bug, and when. The seed picks among the choices given here.
 *
 * No two bugs share their sensors, their instances and their part of the flight under any seed. The picks
 * are made in the order of the bugs, so a new bug goes last, where it moves no other. */
#include "triggers.h"

#include "bugs.h"
#include "flight.h"
#include "parameters.h"

/* The loss of whichever instance was the last. */
#define LAST MOST_INSTANCES
#define ALWAYS_MS 3600000

struct range {
    uint32_t least, most;
};

struct trigger {
    enum symptom symptom;
    /* The device whose failure meets the bug is one of these. */
    int choices;
    struct victim victims[3];
    /* The window opens this long after the manoeuvre began. Any `leg` counts the waypoints behind. */
    enum manoeuvre manoeuvre;
    struct range leg, opens_ms, lasts_ms;
    /* For two failures in order: the window opens this long after the matching one of `firsts` fell silent.
     */
    bool is_second;
    struct victim firsts[3];
    bool in_failsafe, in_any_manoeuvre;
    enum event event;
};

/* clang-format off */
#define WHEN(which, ...) [which] = {__VA_ARGS__}
#define ON(what) SILENT, 1, {{0}}, .event = what
#define ONE(sensor, instance) 1, {{sensor, instance}}
#define THROUGHOUT WINDOW(0, 0, ALWAYS_MS, ALWAYS_MS)
#define PRIMARY_IMU 2, {{HINJ_GYRO, 0}, {HINJ_ACCEL, 0}}
#define WINDOW(opens_least, opens_most, lasts_least, lasts_most) \
    .opens_ms = {opens_least, opens_most}, .lasts_ms = {lasts_least, lasts_most}

static const struct trigger triggers[BUG_COUNT] = {
    /* One clean failure. */
    WHEN(BUG_SPOOL_WAIT, SILENT, ONE(HINJ_COMPASS, 0), SPOOLING, WINDOW(0, 0, 250, 450)),
    WHEN(BUG_TAKEOFF_BARO, SILENT, ONE(HINJ_BARO, 0), CLIMBING, WINDOW(0, 0, 700, 1500)),
    WHEN(BUG_CLIMB_RESET, SILENT, PRIMARY_IMU, CLIMBING, WINDOW(6000, 7000, 700, 1200)),
    WHEN(BUG_STALE_RATE, SILENT, ONE(HINJ_GYRO, 0), TRAVELLING, {1, 2}, WINDOW(0, 0, 150, 500)),
    WHEN(BUG_WRONG_MOUNT, SILENT, ONE(HINJ_COMPASS, 0), TRAVELLING, {0, 2}, WINDOW(1800, 3200, 700, 1400)),
    WHEN(BUG_BACKUP_INDEX, SILENT, 2, {{HINJ_GYRO, 1}, {HINJ_GYRO, 2}}, TRAVELLING, {0, 2},
         WINDOW(0, 1500, 2500, 4000)),
    WHEN(BUG_HOME_RESET, SILENT, ONE(HINJ_GPS, 0), RETURNING, WINDOW(0, 0, 250, 600)),
    WHEN(BUG_RTL_HEIGHT, SILENT, ONE(HINJ_BARO, 0), RETURNING, WINDOW(1000, 2000, 500, 900)),
    WHEN(BUG_RTL_RESTART, SILENT, ONE(HINJ_BATTERY, 0), RETURNING, WINDOW(0, 1200, 800, 1600)),
    WHEN(BUG_LAND_PAUSE, SILENT, 2, {{HINJ_GPS, 1}, {HINJ_BARO, 1}}, DESCENDING, WINDOW(0, 0, 1500, 2500)),
    WHEN(BUG_QUIET_ACCEL, SILENT, ONE(HINJ_ACCEL, 0), DESCENDING, WINDOW(4000, 8000, 800, 1600)),

    /* Two clean failures. */
    WHEN(BUG_LAST_FIX, SILENT, ONE(HINJ_GPS, LAST), TRAVELLING, {0, 2}, WINDOW(0, 1000, 3000, 4500)),
    WHEN(BUG_SEA_LEVEL, SILENT, ONE(HINJ_BARO, LAST), TRAVELLING, {0, 2}, WINDOW(0, 0, 1000, 3000)),
    WHEN(BUG_DEAD_COMPASS, SILENT, ONE(HINJ_COMPASS, 0), TRAVELLING, WINDOW(100, 100, ALWAYS_MS, ALWAYS_MS),
         .is_second = true, .firsts = {{HINJ_COMPASS, 1}}),
    WHEN(BUG_SECOND_IMU, SILENT, PRIMARY_IMU, RETURNING, WINDOW(5, 5, 6000, 12000),
         .is_second = true, .firsts = {{HINJ_ACCEL, 0}, {HINJ_GYRO, 0}}),
    WHEN(BUG_ESCALATION, SILENT, 3, {{HINJ_COMPASS, 0}, {HINJ_BARO, 0}, {HINJ_GPS, 0}}, RETURNING,
         WINDOW(0, 0, 1000, 3000), .is_second = true, .in_failsafe = true,
         .firsts = {{HINJ_BATTERY, 0}, {HINJ_BATTERY, 0}, {HINJ_BATTERY, 0}}),

    /* A sensor that lies. */
    WHEN(BUG_GPS_JUMP, OUTLIER, ONE(HINJ_GPS, 0), CLIMBING, WINDOW(0, 3000, 2500, 4000)),
    WHEN(BUG_BATTERY_DIVE, OUTLIER, ONE(HINJ_BATTERY, 0), TRAVELLING, {0, 2}, WINDOW(0, 0, 1500, 3500)),
    WHEN(BUG_HANDOVER, OUTLIER, PRIMARY_IMU, RETURNING, WINDOW(0, 1000, 1000, 2000)),
    WHEN(BUG_STUCK_BARO, STUCK, ONE(HINJ_BARO, 0), DESCENDING, WINDOW(1500, 4000, 1500, 3000)),

    /* The links, the operator, the body and the range finder. */
    WHEN(BUG_NO_STICKS, ON(STICK_MODE_WITHOUT_STICKS), .in_any_manoeuvre = true, THROUGHOUT,
         .in_failsafe = true),
    WHEN(BUG_RC_DISARM, ON(STICKS_BACK), .manoeuvre = RETURNING, .leg = {1, 2}, THROUGHOUT,
         .in_failsafe = true),
    WHEN(BUG_STICK_LAND, ON(STATION_LOST), .manoeuvre = TRAVELLING, .leg = {1, 2}, THROUGHOUT),
    WHEN(BUG_LINK_RESTART, ON(STATION_BACK), .manoeuvre = DESCENDING, WINDOW(0, 2000, 6000, 9000),
         .in_failsafe = true),
    WHEN(BUG_RESUME_HOME, ON(MISSION_RESUMED), .manoeuvre = RETURNING, THROUGHOUT, .in_failsafe = true),
    WHEN(BUG_SHAKE_CLIMB, ON(SHAKING_BEGAN), .manoeuvre = TRAVELLING, .leg = {0, 2},
         WINDOW(0, 0, 2500, 4000)),
    WHEN(BUG_IDLE_LANDING, ON(BATTERY_COLLAPSED), .manoeuvre = TRAVELLING, .leg = {1, 2}, THROUGHOUT),
    WHEN(BUG_RANGE_STEP, ON(RANGE_LOST), .manoeuvre = TRAVELLING, .leg = {0, 2}, WINDOW(0, 0, 2500, 4000)),
};
/* clang-format on */

static struct {
    int choice, leg;
    uint32_t opens_ms, lasts_ms;
} planted[BUG_COUNT];

static uint32_t silent_from_ms[SENSOR_KINDS][MOST_INSTANCES];

/* One step of SplitMix64. */
static uint32_t pick(uint64_t *state, struct range range) {
    uint64_t bits = *state += 0x9E3779B97F4A7C15u;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9u;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBu;
    return range.least + (uint32_t)((bits ^ bits >> 31) % (range.most - range.least + 1));
}

void triggers_plant(uint64_t seed) {
    for (int i = 0; i < BUG_COUNT; i++) {
        const struct trigger *trigger = &triggers[i];
        planted[i].choice = (int)pick(&seed, (struct range){0, (uint32_t)trigger->choices - 1});
        planted[i].leg = (int)pick(&seed, trigger->leg);
        planted[i].opens_ms = pick(&seed, trigger->opens_ms);
        planted[i].lasts_ms = pick(&seed, trigger->lasts_ms);
        bug_victims[i] = trigger->victims[planted[i].choice];
    }
}

static bool is_open(enum bug which) {
    const struct trigger *trigger = &triggers[which];
    const bool is_in_manoeuvre = trigger->in_any_manoeuvre || navigation.manoeuvre == trigger->manoeuvre;
    if (parameters[FIRST_SWITCH + which] == 0 || !commander.armed || !is_in_manoeuvre ||
        commander.failsafe != trigger->in_failsafe)
        return false;
    uint32_t from_ms = navigation.started_ms;
    if (trigger->is_second) {
        const struct victim first = trigger->firsts[planted[which].choice];
        if (!devices[first.sensor][first.instance].silent) return false;
        from_ms = silent_from_ms[first.sensor][first.instance];
    } else if (trigger->leg.most > 0 && mission_leg() != planted[which].leg) {
        return false;
    }
    const uint32_t since_ms = now_ms - from_ms;
    return since_ms >= planted[which].opens_ms &&
           since_ms - planted[which].opens_ms < planted[which].lasts_ms;
}

void triggers_see_failure(enum hinj_sensor sensor, int instance, enum symptom symptom) {
    if (symptom == SILENT) silent_from_ms[sensor][instance] = now_ms;
    for (enum bug which = 0; which < BUG_COUNT; which++) {
        const struct victim victim = bug_victim(which);
        const bool is_victim =
            victim.sensor == sensor &&
            (victim.instance == LAST ? device_in_use(sensor) == NONE : victim.instance == instance);
        const struct trigger *trigger = &triggers[which];
        if (trigger->event == SENSOR_FAILED && is_victim && symptom == trigger->symptom && is_open(which))
            bugs_met |= 1u << which;
    }
}

void triggers_see_event(enum event event) {
    for (enum bug which = 0; which < BUG_COUNT; which++) {
        if (triggers[which].event == event && is_open(which)) bugs_met |= 1u << which;
    }
}
