/* A Kalman filter on the errors of attitude, level velocity, gyro bias and declination.
 *
 * It expects good gyros, which makes dead reckoning accurate. When a measurement surprises it, it
 * doubts them, which lets it follow a gyro that has begun to lie. */
#include "estimator.h"

/* The attitude's error is a small turn about the world's axes. */
enum { TURN_N, TURN_E, TURN_D, SPEED_N, SPEED_E, BIAS_X, BIAS_Y, BIAS_Z, DECLINATION, STATES };

static const double first_deviations[STATES] = {0.01, 0.01, 0.3, 0.1, 0.1, 5e-4, 5e-4, 5e-4, 0};
/* How far each state wanders in a second. The declination also takes up a compass's slow errors. */
static const double wander[STATES] = {4e-4, 4e-4, 4e-4, 0.01, 0.01, 1e-5, 1e-5, 1e-5, 0.005};
/* What a surprise adds to each state's deviation. */
static const double doubt[STATES] = {0.03, 0.03, 0.03, 0.2, 0.2, 0.02, 0.02, 0.02, 0};
#define HEADING_DEVIATION_RAD 0.04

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

static void fuse_speed(int state, double error_mps, double deviation_mps) {
    double shared[STATES];
    memcpy(shared, covariance[state], sizeof shared);
    fuse(shared, shared[state] + square(deviation_mps), error_mps);
}

bool level_filter_fuse_velocity(Vec error_ned_mps, double deviation_mps) {
    const bool surprise = length(flat(error_ned_mps)) > SURPRISE_DEVIATIONS * deviation_mps;
    for (int i = 0; surprise && i < STATES; i++) covariance[i][i] += square(doubt[i]);
    const double measured_east_mps = estimate.velocity_ned_mps.y + error_ned_mps.y;
    fuse_speed(SPEED_N, error_ned_mps.x, deviation_mps);
    fuse_speed(SPEED_E, measured_east_mps - estimate.velocity_ned_mps.y, deviation_mps);
    return surprise;
}

static double wrap(double angle_rad) {
    return fabs(angle_rad) > PI ? angle_rad - copysign(2 * PI, angle_rad) : angle_rad;
}

void level_filter_fuse_field(Vec field_gauss) {
    const Vec field_ned = rotate(estimate.attitude, scale(field_gauss, 1 / length(field_gauss)));
    const double error_rad = wrap(atan2(field_ned.y, field_ned.x) - declination_rad);
    /* Where the field is steep, an error in tilt shows as a larger one in heading. */
    const double level_share = most(1 - square(field_ned.z), 1e-3);
    const Vec effect = add(scale(flat(field_ned), field_ned.z / level_share), (Vec){0, 0, -1});
    double shared[STATES];
    for (int i = 0; i < STATES; i++)
        shared[i] = covariance[i][DECLINATION] + dot(effect, vec_of(covariance[i] + TURN_N));
    const double variance = shared[DECLINATION] + dot(effect, vec_of(shared + TURN_N));
    /* A compass that is far off must turn the declination, not the vehicle. */
    if (fabs(error_rad) > 4 * sqrt(variance + square(HEADING_DEVIATION_RAD))) {
        declination_rad = wrap(declination_rad + 0.2 * error_rad);
    } else {
        fuse(shared, variance + square(HEADING_DEVIATION_RAD), error_rad);
    }
}
