/* The rotors' drag shows the airspeed in the accelerometers. That is a poor speed beside a GPS's, but
 * with no GPS it is the only check on a gyro that may be lying. */
#include "control.h"
#include "estimator.h"
#include "parameters.h"
#include "sensors.h"

#define DRAG_DEVIATION_MPS 0.07
/* The roughness that manoeuvres alone can cause. */
#define CALM_M2PS2 0.07

static Vec wind_ned_mps;
/* The mean square of the error while a GPS told the truth. Gusts make it large. */
static double roughness_m2ps2;

/* Between two gyros and with no compass, calling one a liar is a guess. */
static bool may_have_kept_the_liar(void) {
    bool has_guessed = false;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        has_guessed |= devices[HINJ_GYRO][i].distrusted && !devices[HINJ_GYRO][i].was_stuck;
    }
    return has_guessed && devices_healthy(HINJ_GYRO) == 1 && devices_healthy(HINJ_COMPASS) == 0;
}

void drag_update(void) {
    if (!control.airborne || !imu.has_force || parameters[DRAG_PER_S] <= 0) return;
    /* Drag goes with the rotors' speed, and so with the root of the thrust. */
    const double per_s = parameters[DRAG_PER_S] * sqrt(most(control.thrust, 0.2));
    const Vec felt_mps = scale(flat(estimate.force_mps2), -1 / per_s);
    const Vec expected_mps = rotate(inverse(estimate.attitude), sub(estimate.velocity_ned_mps, wind_ned_mps));
    const Vec error_ned_mps = flat(rotate(estimate.attitude, sub(felt_mps, flat(expected_mps))));
    if (estimator_has_velocity()) {
        wind_ned_mps = sub(wind_ned_mps, scale(error_ned_mps, 0.02));
        roughness_m2ps2 += 0.02 * (dot(error_ned_mps, error_ned_mps) - roughness_m2ps2);
    } else if (may_have_kept_the_liar()) {
        /* Gusts last for many readings, so they count for far more than their size. */
        const double distrust = most(1, roughness_m2ps2 / CALM_M2PS2);
        level_filter_fuse_velocity(error_ned_mps, DRAG_DEVIATION_MPS * distrust);
    }
}
