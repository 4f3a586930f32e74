/* Finds the liar among gyros or accelerometers that part slowly and so leave no step to tell it by.
 *
 * A vote would be wrong when two lie alike, and there is none among two. So each instance keeps a
 * running account of how far it is from another sensor: the compass for a gyro, and the vertical speed
 * for an accelerometer. When the accounts differ enough, the worse instances go, and the estimate gets
 * back what they took from it. */
#include "estimator.h"
#include "sensors.h"

/* The share of an account that is left after a slow cycle. */
#define MEMORY 0.975
/* Accounts that differ by this much are beyond the noise of the sensor that they are kept against. */
#define DECISIVE_RAD 0.028
#define DECISIVE_BY_GPS_MPS 0.15
#define DECISIVE_BY_BARO_MPS 0.6
/* Three outvote one liar meanwhile, so they can wait for a gap that no drifting barometer explains. */
#define DECISIVE_AMONG_THREE_MPS 1.3
#define DISPUTED_MPS 0.04

struct accounts {
    enum hinj_sensor sensor;
    /* Against the other sensor. */
    Vec errors[MOST_INSTANCES];
    /* What the estimate would have gained from this instance alone. */
    Vec owed[MOST_INSTANCES];
};

static struct accounts gyros = {.sensor = HINJ_GYRO}, accels = {.sensor = HINJ_ACCEL};

static bool counts(const struct accounts *accounts, int instance) {
    return is_healthy(&devices[accounts->sensor][instance]);
}

/* The healthy instance with the least error, after `correction` is added to each. */
static int best_of(const struct accounts *accounts, Vec correction) {
    int best = device_in_use(accounts->sensor);
    for (int i = best + 1; i < MOST_INSTANCES; i++) {
        const double error = length(add(accounts->errors[i], correction));
        if (counts(accounts, i) && error < length(add(accounts->errors[best], correction))) best = i;
    }
    return best;
}

static double gap_to(const struct accounts *accounts, int best) {
    double gap = 0;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        if (counts(accounts, i)) gap = most(gap, length(sub(accounts->errors[i], accounts->errors[best])));
    }
    return gap;
}

/* Drops the instances on the far side of the gap, and returns what the best one is owed. */
static Vec settle(struct accounts *accounts, int best, double gap) {
    const Vec owed = accounts->owed[best];
    for (int i = 0; i < MOST_INSTANCES; i++) {
        const bool is_far = length(sub(accounts->errors[i], accounts->errors[best])) > gap / 2;
        if (counts(accounts, i) && is_far) device_distrust(accounts->sensor, i, OUTLIER);
        accounts->owed[i] = (Vec){0};
    }
    return owed;
}

static void judge_gyros(Vec turn_rad) {
    static Vec last_field = {1, 0, 0};
    static Vec raw_errors[MOST_INSTANCES];
    static bool had_field, had_compass;
    /* Without a compass, the vote's own result is all there is to go by. */
    const Vec field = aids.new_field ? scale(aids.field_gauss, 1 / length(aids.field_gauss)) : last_field;
    const Vec middle = blend(last_field, field, 0.5);
    const Vec unexplained =
        aids.new_field && had_field ? add(sub(field, last_field), cross(turn_rad, middle)) : (Vec){0};
    /* What a compass said just before it was dropped must not outvote the gyros afterwards. */
    const bool has_compass = device_in_use(HINJ_COMPASS) != NONE;
    if (had_compass && !has_compass) {
        memset(raw_errors, 0, sizeof raw_errors);
        memset(gyros.errors, 0, sizeof gyros.errors);
    }
    had_compass = has_compass;
    last_field = field;
    had_field = aids.new_field;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        const Vec more_rad = imu_take_surplus(HINJ_GYRO, i);
        raw_errors[i] = add(scale(raw_errors[i], MEMORY), add(unexplained, cross(more_rad, middle)));
        /* The last compass reading's noise is in the sum in full. */
        gyros.errors[i] = blend(gyros.errors[i], raw_errors[i], 0.2);
        gyros.owed[i] = add(scale(gyros.owed[i], MEMORY), more_rad);
    }
    if (device_in_use(HINJ_GYRO) == NONE) return;
    const int best = best_of(&gyros, (Vec){0});
    const double gap = gap_to(&gyros, best);
    if (gap > DECISIVE_RAD)
        estimate.attitude = compose(estimate.attitude, small_turn(settle(&gyros, best, gap)));
}

static void judge_accels(double down_gain_mps) {
    static double last_down_mps, trusted_bias_mps2;
    const double unexplained_mps =
        down_gain_mps - trusted_bias_mps2 * SLOW_S - (estimate.velocity_ned_mps.z - last_down_mps);
    last_down_mps = estimate.velocity_ned_mps.z;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        const Vec more_mps = rotate(estimate.attitude, imu_take_surplus(HINJ_ACCEL, i));
        accels.errors[i].z = accels.errors[i].z * MEMORY + unexplained_mps + more_mps.z;
        /* A GPS pays the debt by itself. */
        accels.owed[i] = add(scale(accels.owed[i], estimator_has_velocity() ? 0.9 : 1), flat(more_mps));
    }
    const int healthy = devices_healthy(HINJ_ACCEL);
    /* A barometer that may be drifting would side with an accelerometer that drifts, so the vote stands. */
    if (healthy == 0 || (healthy == 3 && aids.baros_differ && !estimator_has_velocity())) return;
    const double decisive_by_baro_mps = healthy == 3 ? DECISIVE_AMONG_THREE_MPS : DECISIVE_BY_BARO_MPS;
    const bool has_speed = aids.new_velocity && !aids.fix_is_weak;
    const int best = best_of(&accels, (Vec){0, 0, has_speed ? -estimate.down_speed_error_mps : 0});
    const double gap = gap_to(&accels, best);
    if (gap > (has_speed ? DECISIVE_BY_GPS_MPS : decisive_by_baro_mps)) {
        estimate.velocity_ned_mps = add(estimate.velocity_ned_mps, settle(&accels, best, gap));
        estimate.down_bias_mps2 = trusted_bias_mps2;
    } else if (gap < DISPUTED_MPS) {
        trusted_bias_mps2 = estimate.down_bias_mps2;
    } else if (!estimator_has_velocity()) {
        /* The speed must follow the barometer, or it would only echo the vote. */
        height_filter_doubt_bias(0.08);
    }
}

void arbiter_update(Vec turn_rad, double down_gain_mps) {
    judge_gyros(turn_rad);
    judge_accels(down_gain_mps);
}
