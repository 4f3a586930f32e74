/* Where the vehicle thinks it is. estimator.c integrates the gyros and accelerometers; two Kalman
 * filters correct the result, one for attitude and level speed (level_filter.c) and one for height
 * (height_filter.c). */
#ifndef ESTIMATOR_H
#define ESTIMATOR_H

#include "base.h"

/* A GPS that has given nothing for this long is lost. */
#define AID_LASTS_MS 500
/* An error of this many deviations is a surprise. */
#define SURPRISE_DEVIATIONS 5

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
    uint32_t last_fix_ms, last_velocity_ms;
};

extern struct estimate estimate;

/* Starts the alignment anew. */
void estimator_reset(void);
/* Every tick. */
void estimator_predict(void);
/* Every slow cycle, after aids_update. */
void estimator_correct(void);

static inline bool estimator_has_position(void) { return now_ms - estimate.last_fix_ms < AID_LASTS_MS; }
static inline bool estimator_has_velocity(void) { return now_ms - estimate.last_velocity_ms < AID_LASTS_MS; }

/* Takes what the voted gyros and accelerometers added up to in this slow cycle. */
void arbiter_update(Vec turn_rad, double down_gain_mps);

/* Every slow cycle. Learns the wind while there is a GPS, and may stand in for one that is lost. */
void drag_update(void);

void level_filter_reset(void);
void level_filter_predict(Vec force_ned_mps2);
/* Each error is what a sensor says less what the estimate says. Returns whether it was a surprise. */
bool level_filter_fuse_velocity(Vec error_ned_mps, double deviation_mps);
void level_filter_fuse_field(Vec field_gauss);

void height_filter_reset(void);
void height_filter_predict(void);
bool height_filter_fuse_speed(double error_mps);
void height_filter_fuse_height(double error_m);
/* The bias may have changed by this much, either way. */
void height_filter_doubt_bias(double bias_mps2);

#endif
