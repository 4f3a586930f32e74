/* Where the vehicle thinks it is. The estimator writes it, and sensors and control read it too. */
#ifndef ESTIMATE_H
#define ESTIMATE_H

#include "base.h"

/* A GPS that has given nothing for this long is lost. */
#define AID_LASTS_MS 500

struct estimate {
    /* False until the vehicle has stood still long enough to find level and north. */
    bool aligned;
    /* The sensors have lately disagreed with the estimate. */
    bool surprised;
    Quat attitude;
    Vec rates_radps, velocity_ned_mps, position_ned_m;
    Vec gyro_bias_radps;
    double down_bias_mps2;
    /* The specific force in the body frame, smoothed. */
    Vec force_mps2;
    /* How far the body has turned since the last slow cycle. */
    double recent_turn_rad;
    /* By how much the GPS last differed from the corrected speed. */
    double down_speed_error_mps;
    /* The integral of the acceleration, up to the moment that a fix read now tells of. */
    Vec gained_by_fix_ned_mps;
    uint32_t last_fix_ms, last_velocity_ms, last_flow_ms;
};

extern struct estimate estimate;

static inline bool estimator_has_position(void) { return now_ms - estimate.last_fix_ms < AID_LASTS_MS; }
static inline bool estimator_has_velocity(void) { return now_ms - estimate.last_velocity_ms < AID_LASTS_MS; }
static inline bool estimator_has_flow(void) { return now_ms - estimate.last_flow_ms < AID_LASTS_MS; }

#endif
