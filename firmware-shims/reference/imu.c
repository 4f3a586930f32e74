/* Votes three gyros into one rate and three accelerometers into one force. */
#include "bugs.h"
#include "estimator.h"
#include "sensors.h"

struct imu imu;

struct vote {
    enum hinj_sensor sensor;
    /* Healthy instances differ by less than this. */
    double spread;
    Vec offsets[MOST_INSTANCES];
    Vec last, before_last;
    bool had_reading;
    /* How far each instance has lately been from the result. */
    Vec apart[MOST_INSTANCES];
    Vec handover;
};

static struct vote gyros = {.sensor = HINJ_GYRO, .spread = 0.1};
static struct vote accels = {.sensor = HINJ_ACCEL, .spread = 1.0};

/* The motors cannot change a rate by this much in one tick. */
#define LARGEST_RATE_STEP_RADPS 5.0
/* Only the ground can push harder than this, and it pushes up. */
#define LARGEST_FORCE_MPS2 40.0

static Vec reading_of(const struct vote *vote, int instance) {
    return sub(vec_of(devices[vote->sensor][instance].values), vote->offsets[instance]);
}

static bool is_possible(const struct vote *vote, Vec reading) {
    if (vote->sensor == HINJ_ACCEL) return reading.z < LARGEST_FORCE_MPS2;
    const Vec step = sub(reading, vote->last);
    return !vote->had_reading || dot(step, step) < square(LARGEST_RATE_STEP_RADPS);
}

static double median(double a, double b, double c) { return most(least(a, b), least(most(a, b), c)); }

static bool differ(const struct vote *vote, Vec a, Vec b) {
    return dot(sub(a, b), sub(a, b)) > square(vote->spread);
}

/* Drops the instances that differ from the one that best continues the past. A majority would be
 * wrong when two fail alike, and there is none among two. Returns how many are left. */
static int drop_outliers(struct vote *vote, Vec *readings, int *instances, int count) {
    if (!differ(vote, readings[0], readings[1]) && !differ(vote, readings[0], readings[count - 1]))
        return count;
    const Vec expected = sub(scale(vote->last, 2), vote->before_last);
    Vec best = readings[0];
    for (int i = 1; i < count; i++) {
        if (length(sub(readings[i], expected)) < length(sub(best, expected))) best = readings[i];
    }
    int kept = 0;
    for (int i = 0; i < count; i++) {
        if (differ(vote, readings[i], best)) {
            device_distrust(vote->sensor, instances[i], OUTLIER);
        } else {
            instances[kept] = instances[i];
            readings[kept++] = readings[i];
        }
    }
    return kept;
}

/* Leaves the result in `vote->last`, and returns whether it is new. */
static bool hold_vote(struct vote *vote) {
    Vec readings[MOST_INSTANCES];
    int instances[MOST_INSTANCES];
    int count = 0;
    /* Nothing flies without these sensors, so a liar is heard when no other is left. */
    const bool last_resort = device_in_use(vote->sensor) == NONE;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        const struct device *device = &devices[vote->sensor][i];
        if (device->silent || device->repeats > 0 || (device->distrusted && !last_resort)) continue;
        readings[count] = reading_of(vote, i);
        if (is_possible(vote, readings[count])) instances[count++] = i;
    }
    vote->had_reading = count > 0;
    if (count == 0) return false;
    if (count > 1 && !last_resort) count = drop_outliers(vote, readings, instances, count);

    const Vec *r = readings;
    vote->before_last = vote->last;
    if (count == 3) {
        vote->last = (Vec){median(r[0].x, r[1].x, r[2].x), median(r[0].y, r[1].y, r[2].y),
                           median(r[0].z, r[1].z, r[2].z)};
    } else {
        vote->last = blend(r[0], r[count - 1], 0.5);
    }
    for (int i = 0; i < count; i++)
        vote->apart[instances[i]] = blend(vote->apart[instances[i]], sub(r[i], vote->last), 0.02);
    return true;
}

static Vec result_of(struct vote *vote) {
    if (bug(BUG_BACKUP_INDEX) && bug_victim(BUG_BACKUP_INDEX).sensor == vote->sensor) {
        /* Selects the instance that failed instead of passing it over. */
        return reading_of(vote, bug_victim(BUG_BACKUP_INDEX).instance);
    }
    if (bug(BUG_HANDOVER) && bug_victim(BUG_HANDOVER).sensor == vote->sensor) {
        /* Meant to smooth the handover once, but adds the step in every tick. */
        vote->handover = add(vote->handover, sub(reading_of(vote, 0), vote->last));
        return add(vote->last, vote->handover);
    }
    return vote->last;
}

void imu_update(const double *ideal_gyro, const double *ideal_accel) {
    devices_read(HINJ_GYRO, ideal_gyro);
    devices_read(HINJ_ACCEL, ideal_accel);
    imu.has_rates = hold_vote(&gyros);
    imu.has_force = hold_vote(&accels);
    imu.rates_radps = result_of(&gyros);
    imu.force_mps2 = result_of(&accels);
}

void imu_calibrate(void) {
    static int samples;
    samples++;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        gyros.offsets[i] = blend(gyros.offsets[i], vec_of(devices[HINJ_GYRO][i].values), 1.0 / samples);
    }
}

/* The largest difference between a healthy instance and the result. */
static Vec dispute(const struct vote *vote) {
    Vec largest = {0};
    for (int i = 0; i < MOST_INSTANCES; i++) {
        if (is_healthy(&devices[vote->sensor][i]) && length(vote->apart[i]) > length(largest))
            largest = vote->apart[i];
    }
    return largest;
}

/* Drops the instances that the bias shows to be wrong, and returns how far that moves the result. */
static Vec settle(struct vote *vote, Vec disputed, Vec bias) {
    const Vec along = scale(disputed, 1 / length(disputed));
    double errors[MOST_INSTANCES];
    int best = device_in_use(vote->sensor);
    for (int i = 0; i < MOST_INSTANCES; i++) errors[i] = fabs(dot(add(vote->apart[i], bias), along));
    for (int i = 0; i < MOST_INSTANCES; i++) {
        if (is_healthy(&devices[vote->sensor][i]) && errors[i] < errors[best]) best = i;
    }
    Vec moved = {0};
    for (int i = 0; i < MOST_INSTANCES; i++) {
        const bool is_far = length(sub(vote->apart[i], vote->apart[best])) > 0.7 * vote->spread;
        if (!is_far || !is_healthy(&devices[vote->sensor][i])) continue;
        device_distrust(vote->sensor, i, OUTLIER);
        moved = vote->apart[best];
    }
    return moved;
}

/* Instances that drift apart leave no step to tell the liar by. While they differ, the filters are
 * told to doubt their bias, so that the other sensors have shown who is right when it is time to choose. */
void imu_arbitrate(void) {
    const Vec rates = dispute(&gyros), force = dispute(&accels);
    if (length(rates) > gyros.spread / 20) {
        level_filter_doubt_bias(scale(rates, 0.3));
        estimate.gyro_bias_radps =
            add(estimate.gyro_bias_radps, settle(&gyros, rates, estimate.gyro_bias_radps));
    }
    if (length(force) > accels.spread / 20) {
        height_filter_doubt_bias(force.z);
        /* Only the vertical bias is estimated; the others are taken to be in proportion. */
        const double share = estimate.down_bias_mps2 * force.z / (square(force.z) + 1e-4);
        estimate.down_bias_mps2 += settle(&accels, force, scale(force, share)).z;
    }
}
