/* Checks the range finder and the optical flow sensor against the estimate, which other sensors keep. */
#include "ground.h"

#include "bugs.h"
#include "estimate.h"
#include "parameters.h"

struct ground ground;

enum { FACES_DOWN = 25 };

#define SILENT_MS 300
/* A range comes in whole centimetres, so a few equal readings mean nothing. */
#define STUCK_RANGES 25
#define STUCK_FLOWS 3
/* A range that is further than this from the other sources of height has met another surface, or lies. */
#define SURFACE_STEP_M 0.5
/* The estimate's error grows smoothly, so a flow that is far from it must have got there in small steps. */
#define FLOW_NEAR_MPS 0.8
#define FLOW_STEP_MPS 0.3
#define FLOW_APART_MS 2000
#define FLOW_NOISE_RADPS 0.005
/* The cosine of the steepest tilt at which the two still look at the ground below. */
#define LEAST_UPRIGHT 0.7

struct peripheral {
    uint32_t heard_ms, repeats;
    bool silent, distrusted;
};

static struct peripheral finder, flow;
/* Zero while nothing is in reach. */
static double range_m;
/* Where the surface below was last found. At boot the vehicle stands on it. */
static double surface_down_m;
/* How far the image has moved since the last slow cycle, without the body's own turn, and in what time. */
static Vec swept_rad;
static double swept_s;

static void hear(struct peripheral *device, bool is_repeat) {
    device->heard_ms = now_ms;
    device->repeats = is_repeat && parameters[STUCK_CHECK] != 0 ? device->repeats + 1 : 0;
}

void ground_hear_range(const struct message *message) {
    struct {
        uint32_t time_ms;
        uint16_t least_cm, most_cm, distance_cm;
        uint8_t type, id, orientation;
    } in;
    DECODE(message, in);
    if (in.orientation != FACES_DOWN) return;
    const bool is_in_reach = in.distance_cm > in.least_cm && in.distance_cm < in.most_cm;
    const double distance_m = is_in_reach ? in.distance_cm / 100.0 : 0;
    hear(&finder, is_in_reach && distance_m == range_m);
    range_m = distance_m;
}

void ground_hear_flow(const struct message *message) {
    static float last_x_rad, last_y_rad;
    struct {
        uint64_t time_us;
        uint32_t span_us;
        float x_rad, y_rad, turn_rad[3];
        uint32_t distance_age_us;
        float distance_m;
        int16_t temperature;
        uint8_t id, quality;
    } in;
    DECODE(message, in);
    hear(&flow, in.x_rad == last_x_rad && in.y_rad == last_y_rad);
    last_x_rad = in.x_rad;
    last_y_rad = in.y_rad;
    if (in.quality == 0 || flow.repeats > 0) return;
    swept_rad = add(swept_rad, (Vec){in.y_rad - in.turn_rad[1], in.turn_rad[0] - in.x_rad, 0});
    swept_s += in.span_us * 1e-6;
}

static bool works(const struct peripheral *device) { return !device->silent && !device->distrusted; }

static void distrust(struct peripheral *device, const char *text) {
    if (!device->distrusted) say(WARNING, text);
    device->distrusted = true;
}

/* Returns whether it has fallen silent just now. */
static bool falls_silent(struct peripheral *device, const char *text) {
    const bool was_silent = device->silent;
    device->silent = now_ms - device->heard_ms > SILENT_MS;
    if (device->silent && !was_silent) say(WARNING, text);
    return device->silent && !was_silent;
}

static void check_range(double upright) {
    if (falls_silent(&finder, "Range finder is silent")) event_noticed(RANGE_LOST);
    if (finder.repeats >= STUCK_RANGES) distrust(&finder, "Range finder is stuck");
    /* Reads the missing range as zero, and moves the height by the step instead of the surface. */
    if (bug(BUG_RANGE_STEP) && finder.silent) estimate.position_ned_m.z = surface_down_m;
    const bool is_fresh = now_ms - finder.heard_ms <= 2 * GUIDE_MS;
    if (!works(&finder) || !is_fresh || range_m == 0 || upright < LEAST_UPRIGHT) return;
    ground.has_clearance = true;
    ground.clearance_m = range_m * upright;
    const double error_m = surface_down_m - ground.clearance_m - estimate.position_ned_m.z;
    if (fabs(error_m) > SURFACE_STEP_M) {
        surface_down_m -= error_m;
    } else {
        ground.down_error_m = error_m;
    }
}

static void check_flow(double upright) {
    static int apart_ms;
    static Vec accepted_mps;
    falls_silent(&flow, "Optical flow is silent");
    if (flow.repeats >= STUCK_FLOWS) distrust(&flow, "Optical flow is stuck");
    if (!works(&flow) || swept_s == 0 || upright < LEAST_UPRIGHT) return;
    /* The surface follows the range finder, and stays where it was without one. */
    const double distance_m = most(surface_down_m - estimate.position_ned_m.z, 0) / upright;
    const Vec expected_mps = flat(rotate(inverse(estimate.attitude), estimate.velocity_ned_mps));
    const Vec error_mps = sub(scale(swept_rad, distance_m / swept_s), expected_mps);
    ground.velocity_error_ned_mps = flat(rotate(estimate.attitude, error_mps));
    ground.velocity_deviation_mps = 0.05 + FLOW_NOISE_RADPS * distance_m;
    ground.has_velocity =
        length(error_mps) < FLOW_NEAR_MPS || length(sub(error_mps, accepted_mps)) < FLOW_STEP_MPS;
    if (ground.has_velocity && !estimator_has_velocity()) accepted_mps = error_mps;
    apart_ms = (int)most(apart_ms + (ground.has_velocity ? -SLOW_MS : SLOW_MS), 0);
    if (apart_ms >= FLOW_APART_MS) distrust(&flow, "Optical flow is implausible");
}

void ground_update(void) {
    const double upright = estimate.aligned ? rotate(estimate.attitude, (Vec){0, 0, 1}).z : 0;
    ground = (struct ground){0};
    if (parameters[RANGE_FINDER] > 0) check_range(upright);
    if (parameters[OPTICAL_FLOW] > 0) check_flow(upright);
    swept_rad = (Vec){0};
    swept_s = 0;
}

bool ground_all_healthy(void) { return works(&finder) && works(&flow); }
