/* A Kalman filter on the errors of height, vertical speed and the accelerometers' vertical bias.
 * Like the level filter, it doubts the accelerometers only after a surprise. */
#include "estimator.h"
#include "parameters.h"

enum { DOWN, SPEED, BIAS, STATES };

static const double first_deviations[STATES] = {0.3, 0.1, 0.01};
static const double wander[STATES] = {0.03, 0.015, 0.002};
static const double doubt[STATES] = {0.3, 0.3, 0.3};

static double covariance[STATES][STATES];

void height_filter_reset(void) {
    memset(covariance, 0, sizeof covariance);
    for (int i = 0; i < STATES; i++) covariance[i][i] = square(first_deviations[i]);
}

void height_filter_predict(void) {
    for (int i = 0; i < STATES; i++) {
        covariance[i][DOWN] += covariance[i][SPEED] * SLOW_S;
        covariance[i][SPEED] -= covariance[i][BIAS] * SLOW_S;
    }
    for (int i = 0; i < STATES; i++) {
        covariance[DOWN][i] += covariance[SPEED][i] * SLOW_S;
        covariance[SPEED][i] -= covariance[BIAS][i] * SLOW_S;
    }
    for (int i = 0; i < STATES; i++) covariance[i][i] += square(wander[i]) * SLOW_S;
}

static bool fuse(int state, double error, double deviation, double surprise) {
    const bool surprised = fabs(error) > surprise;
    for (int i = 0; surprised && i < STATES; i++) covariance[i][i] += square(doubt[i]);
    double shared[STATES], change[STATES];
    memcpy(shared, covariance[state], sizeof shared);
    for (int i = 0; i < STATES; i++) {
        const double gain = shared[i] / (shared[state] + square(deviation));
        change[i] = gain * error;
        for (int j = 0; j < STATES; j++) covariance[i][j] -= gain * shared[j];
    }
    /* The estimator pulls the height to a sensor by itself while a GPS gives the speed. */
    if (state == DOWN) estimate.position_ned_m.z += change[DOWN];
    estimate.velocity_ned_mps.z += change[SPEED];
    estimate.down_bias_mps2 += change[BIAS];
    return surprised;
}

bool height_filter_fuse_speed(double error_mps) {
    for (int i = 0; i < STATES; i++) covariance[DOWN][i] = covariance[i][DOWN] = 0;
    covariance[DOWN][DOWN] = square(first_deviations[DOWN]);
    return fuse(SPEED, error_mps, parameters[GPS_NOISE_MPS], SURPRISE_DEVIATIONS * parameters[GPS_NOISE_MPS]);
}

void height_filter_fuse_height(double error_m) {
    /* An error that no wrong speed could have built up in one cycle comes from a change of barometer. */
    if (fabs(error_m) > 1.5) {
        estimate.position_ned_m.z += error_m;
    } else {
        fuse(DOWN, error_m, 0.3, 0.6);
    }
}

void height_filter_doubt_bias(double bias_mps2) { covariance[BIAS][BIAS] += square(bias_mps2); }
