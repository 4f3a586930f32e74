/* Runs the mission's items one after another. */
#include "estimator.h"
#include "flight.h"
#include "link.h"
#include "sensors.h"

static struct item storage[1500];
struct items mission = {storage, COUNT(storage), 0};

/* Items that take no time, run in one cycle. A loop of jumps goes on in the next. */
#define ITEMS_PER_CYCLE 16

static uint16_t current;
static bool started, has_arrived;
static uint32_t arrived_ms;
static int leg;

static bool is_waypoint(uint16_t command) {
    return (command >= NAV_WAYPOINT && command <= NAV_LOITER_TIME) || command == NAV_LOITER_TO_ALT ||
           command == NAV_SPLINE_WAYPOINT;
}

/* A command that does not move the vehicle can be skipped; one that does cannot. */
bool mission_accepts(uint16_t command) {
    return is_waypoint(command) || (command >= NAV_RETURN_TO_LAUNCH && command <= NAV_TAKEOFF) ||
           command == NAV_DELAY || command > NAV_LAST;
}

void mission_rewind(void) {
    current = 0;
    leg = 0;
    for (int i = 0; i < mission.count; i++) storage[i].jumps = 0;
}

void mission_start(void) {
    if (current >= mission.count) mission_rewind();
    started = false;
}

int mission_leg(void) { return leg; }

/* Zero for a position or a height means the present one. */
static Vec place_of(const struct item *item) {
    const Vec here = navigation.goal_ned_m;
    Vec place = place_to_ned(item->latitude_e7 * 1e-7, item->longitude_e7 * 1e-7, item->altitude_m);
    if (item->latitude_e7 == 0 && item->longitude_e7 == 0) place = (Vec){here.x, here.y, place.z};
    if (!item->above_sea) place.z = commander.home_ned_m.z - item->altitude_m;
    if (item->altitude_m == 0 || item->command == NAV_LAND) place.z = here.z;
    return place;
}

static void begin(const struct item *item) {
    hinj_mission_item(current);
    send_mission_current(current);
    started = true;
    has_arrived = false;
    arrived_ms = now_ms;
    if (item->command == NAV_TAKEOFF) {
        navigation_take_off(place_of(item).z);
    } else if (item->command == DO_CHANGE_SPEED) {
        /* Kinds 0 and 1 are the level speed; a speed of zero or less changes nothing. */
        if (item->param1 < 2 && item->param2 > 0) navigation.speed_mps = clamp(item->param2, 0.2, 15);
    } else if (navigation.manoeuvre == GROUNDED) {
        /* Only a takeoff leaves the ground. */
    } else if (item->command == NAV_RETURN_TO_LAUNCH) {
        navigation_return();
    } else if (is_waypoint(item->command) || item->command == NAV_LAND) {
        navigation_travel(place_of(item));
    }
}

static bool has_waited(double seconds) { return now_ms - arrived_ms >= seconds * 1000; }

static bool is_done(const struct item *item) {
    const uint16_t command = item->command;
    if (command == NAV_DELAY || command == CONDITION_DELAY) return has_waited(item->param1);
    if (command > NAV_LAST) return true;
    if (command == NAV_RETURN_TO_LAUNCH || navigation.manoeuvre == GROUNDED) return false;
    if (!has_arrived) {
        if (!navigation_arrived()) return false;
        has_arrived = true;
        arrived_ms = now_ms;
        if (command == NAV_LAND) navigation_descend();
    }
    if (command == NAV_LAND || command == NAV_LOITER_UNLIM) return false;
    const bool waits =
        command == NAV_WAYPOINT || command == NAV_SPLINE_WAYPOINT || command == NAV_LOITER_TIME;
    return !waits || has_waited(item->param1);
}

static uint16_t next_after(struct item *item) {
    const bool jumps = item->command == DO_JUMP && (item->param2 < 0 || item->jumps < item->param2);
    if (!jumps) return current + 1;
    item->jumps++;
    return (uint16_t)clamp(item->param1, 0, mission.count);
}

void mission_update(void) {
    for (int i = 0; i < ITEMS_PER_CYCLE && current < mission.count; i++) {
        struct item *item = &storage[current];
        if (!started) begin(item);
        if (!is_done(item)) return;
        if (item->command <= NAV_LAST) send_mission_reached(current);
        if (is_waypoint(item->command)) leg++;
        current = next_after(item);
        started = false;
        if (current >= mission.count) say(INFO, "Mission complete");
    }
}
