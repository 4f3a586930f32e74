/* What every file of the reference autopilot needs: libhinj, the clock and vector maths. */
#ifndef BASE_H
#define BASE_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "../../libhinj/hinj.h"

/* Only main is exported, so calls between our files are direct and no host symbol can take their place. */
#pragma GCC visibility push(hidden)

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PI 3.14159265358979323846
#define GRAVITY_MPS2 9.80665

/* The periods of the three loops: attitude, navigation, and everything slow. */
enum { TICK_MS = 5, GUIDE_MS = 20, SLOW_MS = 100 };
#define TICK_S (TICK_MS / 1000.0)
#define GUIDE_S (GUIDE_MS / 1000.0)
#define SLOW_S (SLOW_MS / 1000.0)

extern uint32_t now_ms;

/* Forward, right and down in the body frame; north, east and down in the world. */
typedef struct {
    double x, y, z;
} Vec;

typedef struct {
    double w;
    Vec v;
} Quat;

static inline double least(double a, double b) { return a < b ? a : b; }
static inline double most(double a, double b) { return a > b ? a : b; }
/* A NaN comes out as `low`. */
static inline double clamp(double value, double low, double high) { return least(most(value, low), high); }
static inline double square(double value) { return value * value; }

static inline Vec vec_of(const double *values) { return (Vec){values[0], values[1], values[2]}; }
static inline Vec add(Vec a, Vec b) { return (Vec){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline Vec sub(Vec a, Vec b) { return (Vec){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline Vec scale(Vec a, double by) { return (Vec){a.x * by, a.y * by, a.z * by}; }
static inline Vec flat(Vec a) { return (Vec){a.x, a.y, 0}; }
static inline Vec blend(Vec from, Vec to, double share) { return add(from, scale(sub(to, from), share)); }
static inline double dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline double length(Vec a) { return sqrt(dot(a, a)); }

static inline Vec cross(Vec a, Vec b) {
    return (Vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline Vec limit(Vec a, double longest) {
    return dot(a, a) > square(longest) ? scale(a, longest / length(a)) : a;
}

static inline Quat inverse(Quat q) { return (Quat){q.w, scale(q.v, -1)}; }

static inline Quat compose(Quat a, Quat b) {
    return (Quat){a.w * b.w - dot(a.v, b.v), add(add(scale(b.v, a.w), scale(a.v, b.w)), cross(a.v, b.v))};
}

static inline Quat normalise(Quat q) {
    double by = 1 / sqrt(square(q.w) + dot(q.v, q.v));
    return (Quat){q.w * by, scale(q.v, by)};
}

static inline Vec rotate(Quat q, Vec a) {
    Vec twice = scale(cross(q.v, a), 2);
    return add(add(a, scale(twice, q.w)), cross(q.v, twice));
}

/* The rotation by a small angle about each axis, not yet normalised. */
static inline Quat small_turn(Vec angle_rad) { return (Quat){1, scale(angle_rad, 0.5)}; }
static inline Quat yaw_turn(double angle_rad) {
    return (Quat){cos(angle_rad / 2), {0, 0, sin(angle_rad / 2)}};
}

/* The shortest rotation that takes the down axis to a unit vector. */
static inline Quat tilt_to(Vec down) { return normalise((Quat){1 + down.z, {-down.y, down.x, 0}}); }

#endif
