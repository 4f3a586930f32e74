/* The settings that a manifest, a user or a ground station can change. */
#ifndef PARAMETERS_H
#define PARAMETERS_H

#include "bugs.h"

/* Each with its default, which suits the Iris. docs/reference.md explains them. */
#define PARAMETERS(X)      \
    X(HOVER_COMMAND, 0.6)  \
    X(BATTERY_CELLS, 3)    \
    X(GPS_LATENCY_S, 0.12) \
    X(GPS_NOISE_MPS, 0.05) \
    X(DRAG_PER_S, 0.3)     \
    X(CRUISE_SPEED, 5)     \
    X(CLIMB_SPEED, 2.5)    \
    X(SINK_SPEED, 2)       \
    X(LAND_SPEED, 0.7)     \
    X(RTL_HEIGHT, 15)      \
    X(FENCE_MARGIN, 2)     \
    X(RC_FAILSAFE, 1)      \
    X(GCS_FAILSAFE, 1)     \
    X(ROLL_GAIN, 0.15)     \
    X(PITCH_GAIN, 0.24)    \
    X(YAW_GAIN, 0.5)       \
    X(STUCK_CHECK, 1)      \
    X(RANGE_FINDER, 0)     \
    X(OPTICAL_FLOW, 0)

#define AS_INDEX(name, fallback) name,
/* The bugs' switches follow the settings. */
enum parameter { PARAMETERS(AS_INDEX) FIRST_SWITCH, PARAMETER_COUNT = FIRST_SWITCH + BUG_COUNT };

extern double parameters[PARAMETER_COUNT];
extern const char *parameter_names[PARAMETER_COUNT];

void parameters_load(void);

#endif
