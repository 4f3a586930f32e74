/* The manoeuvres. Each turns a goal and the estimate into a wanted velocity. */
#include "bugs.h"
#include "control.h"
#include "estimator.h"
#include "flight.h"
#include "ground.h"
#include "parameters.h"
#include "sensors.h"

struct navigation navigation;

#define SPOOL_MS 500
#define BRAKING_MPS2 2.0
#define APPROACH_PER_S 1.3
#define ARRIVAL_M 0.7
/* The return stops for this long before it sets off, and again above home. */
#define RETURN_PAUSE_MS 1500
#define NEAR_HOME_M 5.0
#define SLOW_BELOW_M 5.0
/* Without a GPS the sink rate may be misjudged by half of this, and the vehicle must still come down. */
#define BLIND_LAND_SPEED_MPS 1.1

static Vec start_ned_m, steered_ned_mps;
static double steered_yaw_radps;
static enum { STOPPING, RISING, HOMING, SETTLING } return_part;
static uint32_t settled_from_ms;

static void begin(enum manoeuvre manoeuvre, Vec goal_ned_m) {
    navigation.manoeuvre = manoeuvre;
    navigation.started_ms = now_ms;
    navigation.goal_ned_m = goal_ned_m;
    start_ned_m = estimate.position_ned_m;
    steered_ned_mps = (Vec){0};
    steered_yaw_radps = 0;
}

static Vec stopping_point_ned_m(void) {
    const Vec velocity = estimate.velocity_ned_mps;
    return add(estimate.position_ned_m, scale(velocity, 0.2 + length(velocity) / 6));
}

void navigation_ground(void) { begin(GROUNDED, estimate.position_ned_m); }
void navigation_hold(void) { begin(HOLDING, stopping_point_ned_m()); }
void navigation_travel(Vec goal_ned_m) { begin(TRAVELLING, goal_ned_m); }
void navigation_descend(void) { begin(DESCENDING, stopping_point_ned_m()); }

void navigation_take_off(double down_m) {
    const Vec above = {estimate.position_ned_m.x, estimate.position_ned_m.y, down_m};
    begin(navigation.manoeuvre == GROUNDED ? SPOOLING : CLIMBING, above);
}

void navigation_steer(Vec velocity_ned_mps, double yaw_rate_radps) {
    steered_ned_mps = velocity_ned_mps;
    steered_yaw_radps = yaw_rate_radps;
    const Vec stop = stopping_point_ned_m();
    if (velocity_ned_mps.z != 0) navigation.goal_ned_m.z = stop.z;
    if (length(flat(velocity_ned_mps)) > 0)
        navigation.goal_ned_m = (Vec){stop.x, stop.y, navigation.goal_ned_m.z};
}

void navigation_return(void) {
    begin(RETURNING, stopping_point_ned_m());
    return_part = STOPPING;
}

static Vec position_ned_m(void) {
    Vec position = estimate.position_ned_m;
    /* Measures the climb on the barometer that it began with. */
    if (bug(BUG_TAKEOFF_BARO)) position.z = aids_baro_down_m(0);
    return position;
}

bool navigation_arrived(void) {
    return navigation.manoeuvre != SPOOLING &&
           length(sub(navigation.goal_ned_m, position_ned_m())) < ARRIVAL_M;
}

/* The speed from which the vehicle can still stop in a distance. */
static double approach_mps(double distance_m) {
    const double near_m = BRAKING_MPS2 / square(APPROACH_PER_S);
    return distance_m < near_m ? APPROACH_PER_S * distance_m
                               : sqrt(2 * BRAKING_MPS2 * (distance_m - near_m / 2));
}

/* Keeps the direction while it brings the level and the vertical speed within their limits. */
static Vec within_limits(Vec velocity) {
    const double vertical_limit = parameters[velocity.z < 0 ? CLIMB_SPEED : SINK_SPEED];
    const double excess =
        most(length(flat(velocity)) / navigation.speed_mps, fabs(velocity.z) / vertical_limit);
    return excess > 1 ? scale(velocity, 1 / excess) : velocity;
}

static Vec towards(Vec offset_m) {
    const double distance_m = length(offset_m);
    return distance_m > 0 ? within_limits(scale(offset_m, approach_mps(distance_m) / distance_m)) : offset_m;
}

/* Along the straight line from where the manoeuvre began. */
static Vec along_track(void) {
    const Vec to_go = sub(navigation.goal_ned_m, position_ned_m()),
              track = sub(navigation.goal_ned_m, start_ned_m);
    if (dot(track, track) < 1) return towards(to_go);
    const Vec along = scale(track, dot(to_go, track) / dot(track, track));
    return add(towards(along), limit(sub(to_go, along), 2));
}

static Vec holding(void) {
    const Vec to_go = sub(navigation.goal_ned_m, position_ned_m());
    Vec velocity = length(flat(steered_ned_mps)) > 0 ? steered_ned_mps : towards(flat(to_go));
    velocity.z = steered_ned_mps.z != 0 ? steered_ned_mps.z : towards((Vec){0, 0, to_go.z}).z;
    return velocity;
}

static Vec descending(void) {
    /* Without a position to trust, it is enough to stand still. */
    if (!estimator_has_position() && !estimator_has_flow()) navigation.goal_ned_m = estimate.position_ned_m;
    Vec velocity = limit(flat(sub(navigation.goal_ned_m, estimate.position_ned_m)), 2);
    const double slowest = most(parameters[LAND_SPEED], estimator_has_position() ? 0 : BLIND_LAND_SPEED_MPS);
    double height_m = commander.home_ned_m.z - estimate.position_ned_m.z;
    /* The range can only slow the descent, so a false one costs nothing but time. */
    if (ground.has_clearance) height_m = least(height_m, ground.clearance_m);
    velocity.z = most(least(height_m - SLOW_BELOW_M + slowest, parameters[SINK_SPEED]), slowest);
    /* Waits for the estimator to settle on the backup, but the backup was not the one in use. */
    if (bug(BUG_LAND_PAUSE)) velocity.z = 0;
    /* Drops as fast as it can to beat a dying battery, and never slows down. */
    if (bug(BUG_BATTERY_DIVE)) velocity.z = 3 * parameters[SINK_SPEED];
    /* Leaves the rate of descent to the throttle stick, which rests in the centre. */
    if (bug(BUG_STICK_LAND)) velocity.z = -commander.sticks.z * parameters[SINK_SPEED];
    return velocity;
}

static void advance_return(void) {
    Vec *goal = &navigation.goal_ned_m;
    const Vec home = commander.home_ned_m;
    if (return_part == STOPPING && now_ms - navigation.started_ms >= RETURN_PAUSE_MS) {
        if (length(flat(sub(home, *goal))) > NEAR_HOME_M)
            goal->z = least(goal->z, home.z - parameters[RTL_HEIGHT]);
        return_part = RISING;
    } else if (return_part == RISING && fabs(goal->z - estimate.position_ned_m.z) < ARRIVAL_M) {
        start_ned_m = estimate.position_ned_m;
        *goal = (Vec){home.x, home.y, goal->z};
        return_part = HOMING;
        if (!fence_allows_path(start_ned_m, *goal)) commander_set_mode(MODE_LAND);
    } else if (return_part == HOMING && navigation_arrived()) {
        settled_from_ms = now_ms;
        return_part = SETTLING;
    } else if (return_part == SETTLING && now_ms - settled_from_ms >= RETURN_PAUSE_MS) {
        begin(DESCENDING, *goal);
    }
    /* Works the height of the return out anew for the backup, from the level of the sea. */
    if (bug_once(BUG_RTL_HEIGHT)) {
        goal->z -= aids.origin_altitude_m;
        return_part = RISING;
    }
}

void navigation_update(void) {
    if (navigation.manoeuvre == RETURNING) advance_return();
    switch (navigation.manoeuvre) {
    case GROUNDED:
        control_idle();
        break;
    case SPOOLING:
        control_idle();
        /* The bug waits for a new heading, which only flight can give. */
        if (now_ms - navigation.started_ms >= SPOOL_MS && !bug(BUG_SPOOL_WAIT))
            begin(CLIMBING, navigation.goal_ned_m);
        break;
    case CLIMBING:
    case HOLDING:
        control_velocity(holding(), steered_yaw_radps);
        break;
    case TRAVELLING:
        control_velocity(along_track(), 0);
        break;
    case RETURNING:
        control_velocity(return_part == HOMING ? along_track() : holding(), 0);
        break;
    case DESCENDING:
        control_velocity(descending(), 0);
        break;
    }
}
