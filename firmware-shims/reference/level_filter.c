/* A Kalman filter on the errors of attitude, level velocity, gyro bias and declination.
 *
 * It expects good gyros, which makes dead reckoning accurate. When a measurement surprises it, it
 * doubts them, which lets it follow a gyro that has begun to lie. */
#include "estimator.h"

/* The attitude's error is a small turn about the world's axes. */
enum { TURN_N, TURN_E, TURN_D, SPEED_N, SPEED_E, BIAS_X, BIAS_Y, BIAS_Z, DECLINATION, STATES };

static const double first_deviations[STATES] = {0.01, 0.01, 0.3, 0.1, 0.1, 5e-4, 5e-4, 5e-4, 0};
/* How far each state wanders in a second. The declination also takes up a compass's slow errors. */
static const double wander[STATES] = {6e-4, 6e-4, 6e-4, 0.02, 0.02, 3e-5, 3e-5, 3e-5, 0.005};
/* What a surprise adds to each state's deviation. */
static const double doubt[STATES] = {0.03, 0.03, 0.03, 0.2, 0.2, 0.02, 0.02, 0.02, 0};
#define HEADING_DEVIATION_RAD 0.08

static double covariance[STATES][STATES];
static double declination_rad;

void level_filter_reset(void) {
    memset(covariance, 0, sizeof covariance);
    for (int i = 0; i < STATES; i++) covariance[i][i] = square(first_deviations[i]);
    /* North was taken from the compass, so the heading is wrong by just the unknown declination. */
    covariance[DECLINATION][DECLINATION] = covariance[TURN_D][TURN_D];
    covariance[DECLINATION][TURN_D] = covariance[TURN_D][DECLINATION] = covariance[TURN_D][TURN_D];
    covariance[TURN_D][TURN_D] += square(0.02);
    declination_rad = 0;
}

/* Moves each row of the covariance one slow cycle on, and transposes it. Twice makes F P F'. */
static void advance_rows(Vec force_ned_mps2) {
    double moved[STATES][STATES];
    for (int i = 0; i < STATES; i++) {
        double *row = covariance[i];
        const Vec speed = scale(cross(vec_of(row + TURN_N), force_ned_mps2), SLOW_S);
        const Vec turn = scale(rotate(estimate.attitude, vec_of(row + BIAS_X)), -SLOW_S);
        row[TURN_N] += turn.x;
        row[TURN_E] += turn.y;
        row[TURN_D] += turn.z;
        row[SPEED_N] += speed.x;
        row[SPEED_E] += speed.y;
        for (int j = 0; j < STATES; j++) moved[j][i] = row[j];
    }
    memcpy(covariance, moved, sizeof covariance);
}

void level_filter_predict(Vec force_ned_mps2) {
    advance_rows(force_ned_mps2);
    advance_rows(force_ned_mps2);
    for (int i = 0; i < STATES; i++) covariance[i][i] += square(wander[i]) * SLOW_S;
}

/* Fuses one measurement, given its covariance with each state and its error's variance. */
static void fuse(const double *shared, double variance, double error) {
    double change[STATES];
    for (int i = 0; i < STATES; i++) {
        const double gain = shared[i] / variance;
        change[i] = gain * error;
        for (int j = 0; j < STATES; j++) covariance[i][j] -= gain * shared[j];
    }
    estimate.attitude = normalise(compose(small_turn(vec_of(change + TURN_N)), estimate.attitude));
    estimate.velocity_ned_mps.x += change[SPEED_N];
    estimate.velocity_ned_mps.y += change[SPEED_E];
    estimate.gyro_bias_radps = add(estimate.gyro_bias_radps, vec_of(change + BIAS_X));
    declination_rad += change[DECLINATION];
}

static void fuse_state(int state, double error, double deviation) {
    double shared[STATES];
    memcpy(shared, covariance[state], sizeof shared);
    fuse(shared, shared[state] + square(deviation), error);
}

bool level_filter_fuse_velocity(Vec error_ned_mps, double deviation_mps, double surprise_mps) {
    const bool surprise = length(flat(error_ned_mps)) > surprise_mps;
    for (int i = 0; surprise && i < STATES; i++) covariance[i][i] += square(doubt[i]);
    const double measured_east_mps = estimate.velocity_ned_mps.y + error_ned_mps.y;
    fuse_state(SPEED_N, error_ned_mps.x, deviation_mps);
    fuse_state(SPEED_E, measured_east_mps - estimate.velocity_ned_mps.y, deviation_mps);
    return surprise;
}

void level_filter_fuse_field(Vec field_gauss) {
    const Vec field_ned = rotate(estimate.attitude, scale(field_gauss, 1 / length(field_gauss)));
    double error_rad = atan2(field_ned.y, field_ned.x) - declination_rad;
    if (fabs(error_rad) > PI) error_rad -= copysign(2 * PI, error_rad);
    double shared[STATES];
    for (int i = 0; i < STATES; i++) shared[i] = covariance[DECLINATION][i] - covariance[TURN_D][i];
    /* Where the field is steep, an error in tilt shows as a larger one in heading. */
    const double steepness = square(field_ned.z) / most(1 - square(field_ned.z), 1e-3);
    const double from_tilt = steepness * (covariance[TURN_N][TURN_N] + covariance[TURN_E][TURN_E]);
    fuse(shared, shared[DECLINATION] - shared[TURN_D] + square(HEADING_DEVIATION_RAD) + 10 * from_tilt, error_rad);
}
