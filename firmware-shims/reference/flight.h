/* Deciding where to fly: modes and arming (commander.c), failsafes (failsafe.c), the mission
 * (mission.c), the fence (fence.c), and the manoeuvres that all of them use (navigation.c). */
#ifndef FLIGHT_H
#define FLIGHT_H

#include "base.h"

/* As in manifest.toml. */
enum mode { MODE_POSITION, MODE_GUIDED, MODE_MISSION, MODE_RETURN, MODE_LAND, MODE_COUNT };

struct commander {
    enum mode mode;
    bool armed;
    /* The firmware, not the pilot, chose what it is doing. */
    bool failsafe;
    Vec home_ned_m;
    /* Forward, right and up, each from -1 to 1. */
    Vec sticks;
};

extern struct commander commander;

/* Each returns whether it was allowed. */
bool commander_arm(void);
bool commander_disarm(bool force);
bool commander_set_mode(uint32_t mode);
/* For the operator, who may leave a failsafe this way. */
bool commander_ask_mode(uint32_t mode);
bool commander_take_off(double height_m);
/* Forward, right, up and clockwise, each from -1 to 1. */
void commander_sticks(Vec sticks, double yaw);
bool commander_has_lost_sticks(void);
void commander_hear_station(void);
bool commander_has_lost_station(void);
void commander_update(void);

void failsafe_reset(void);
void failsafe_update(void);
/* Whether the vehicle cannot fly on, whatever its operator wants. */
bool failsafe_must_land(void);
/* Ends the failsafe. Each of its causes counts again once it has gone away and come back. */
void failsafe_overrule(void);

enum manoeuvre { GROUNDED, SPOOLING, CLIMBING, HOLDING, TRAVELLING, RETURNING, DESCENDING };

struct navigation {
    enum manoeuvre manoeuvre;
    uint32_t started_ms;
    Vec goal_ned_m;
    double speed_mps;
};

extern struct navigation navigation;

void navigation_ground(void);
void navigation_take_off(double down_m);
void navigation_hold(void);
/* Moves the place that is held, at a velocity. */
void navigation_steer(Vec velocity_ned_mps, double yaw_rate_radps);
void navigation_travel(Vec goal_ned_m);
void navigation_return(void);
void navigation_descend(void);
bool navigation_arrived(void);
void navigation_update(void);

/* The MAV_CMD numbers that we know. */
enum {
    NAV_WAYPOINT = 16,
    NAV_LOITER_UNLIM = 17,
    NAV_LOITER_TURNS = 18,
    NAV_LOITER_TIME = 19,
    NAV_RETURN_TO_LAUNCH = 20,
    NAV_LAND = 21,
    NAV_TAKEOFF = 22,
    NAV_LOITER_TO_ALT = 31,
    NAV_SPLINE_WAYPOINT = 82,
    NAV_DELAY = 93,
    NAV_LAST = 95,
    CONDITION_DELAY = 112,
    DO_SET_MODE = 176,
    DO_JUMP = 177,
    DO_CHANGE_SPEED = 178,
    MISSION_START = 300,
    COMPONENT_ARM_DISARM = 400,
    FENCE_RETURN_POINT = 5000,
    FENCE_POLYGON_INCLUSION = 5001,
    FENCE_POLYGON_EXCLUSION = 5002,
    FENCE_CIRCLE_INCLUSION = 5003,
    FENCE_CIRCLE_EXCLUSION = 5004,
};

/* An item of the mission or the fence. */
struct item {
    float param1, param2;
    int32_t latitude_e7, longitude_e7;
    float altitude_m;
    uint16_t command;
    bool above_sea;
    /* How often a jump has been taken. */
    uint16_t jumps;
};

struct items {
    struct item *item;
    uint16_t capacity, count;
};

extern struct items mission, fence;

bool mission_accepts(uint16_t command);
void mission_rewind(void);
void mission_start(void);
void mission_update(void);
/* How many waypoints have been reached. */
int mission_leg(void);

bool fence_accepts(uint16_t command);
/* The distance to the nearest fence; negative on its wrong side. */
double fence_room_m(Vec ned_m);
bool fence_allows_path(Vec from_ned_m, Vec to_ned_m);

#endif
