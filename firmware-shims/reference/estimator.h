/* Works out the estimate. estimator.c integrates the gyros and accelerometers; two Kalman
 * filters correct the result, one for attitude and level speed (level_filter.c) and one for height
 * (height_filter.c). */
#ifndef ESTIMATOR_H
#define ESTIMATOR_H

#include "estimate.h"

/* An error of this many deviations is a surprise. */
#define SURPRISE_DEVIATIONS 5

/* Starts the alignment anew. */
void estimator_reset(void);
/* Every tick. */
void estimator_predict(void);
/* Every slow cycle, after aids_update. */
void estimator_correct(void);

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
