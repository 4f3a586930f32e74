/* Votes three gyros into one rate and three accelerometers into one force. */
#include "bugs.h"
#include "estimate.h"
#include "link.h"
#include "sensors.h"

struct imu imu;

struct vote {
    enum hinj_sensor sensor;
    /* Healthy instances never jump apart by this much. */
    double spread;
    Vec offsets[MOST_INSTANCES];
    Vec last, before_last;
    bool had_reading;
    /* How far each instance has lately been from the result, and the sum of that for the arbiter. */
    Vec apart[MOST_INSTANCES], surplus[MOST_INSTANCES];
    Vec handover;
};

static struct vote gyros = {.sensor = HINJ_GYRO, .spread = 0.12};
static struct vote accels = {.sensor = HINJ_ACCEL, .spread = 0.7};

/* The motors cannot change a rate by this much in one tick. */
#define LARGEST_RATE_STEP_RADPS 5.0
/* Only the ground can push harder than this, and it pushes up. */
#define LARGEST_FORCE_MPS2 40.0
/* Vibration swings the force by this much, this often in a row. A knock or a spike does not. */
#define SHAKING_STEP_MPS2 30.0
#define SHAKING_REVERSALS 3
#define SHAKING_LASTS_MS 2000

static uint32_t shaking_until_ms;

static bool is_shaking(void) { return now_ms < shaking_until_ms; }

static Vec reading_of(const struct vote *vote, int instance) {
    return sub(vec_of(devices[vote->sensor][instance].values), vote->offsets[instance]);
}

static bool is_possible(const struct vote *vote, Vec reading) {
    if (vote->sensor == HINJ_ACCEL) return is_shaking() || reading.z < LARGEST_FORCE_MPS2;
    const Vec step = sub(reading, vote->last);
    return !vote->had_reading || dot(step, step) < square(LARGEST_RATE_STEP_RADPS);
}

static double median(double a, double b, double c) { return most(least(a, b), least(most(a, b), c)); }

static bool differ(const struct vote *vote, Vec a, Vec b) {
    return dot(sub(a, b), sub(a, b)) > square(vote->spread);
}

/* When instances jump apart, keeps those that continue the past. A majority would be wrong when two
 * fail alike, and there is none among two. Returns how many are left. */
static int drop_jumpers(struct vote *vote, Vec *readings, int *instances, int count) {
    /* Slow differences are left to the arbiter. */
    Vec levelled[MOST_INSTANCES];
    for (int i = 0; i < count; i++) levelled[i] = sub(readings[i], vote->apart[instances[i]]);
    if (!differ(vote, levelled[0], levelled[1]) && !differ(vote, levelled[0], levelled[count - 1]))
        return count;
    const Vec expected = sub(scale(vote->last, 2), vote->before_last);
    Vec best = levelled[0];
    for (int i = 1; i < count; i++) {
        if (length(sub(levelled[i], expected)) < length(sub(best, expected))) best = levelled[i];
    }
    int kept = 0;
    for (int i = 0; i < count; i++) {
        if (differ(vote, levelled[i], best)) {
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
    if (count > 1 && !last_resort) count = drop_jumpers(vote, readings, instances, count);

    const Vec *r = readings;
    vote->before_last = vote->last;
    if (count == 3) {
        vote->last = (Vec){median(r[0].x, r[1].x, r[2].x), median(r[0].y, r[1].y, r[2].y),
                           median(r[0].z, r[1].z, r[2].z)};
    } else {
        vote->last = blend(r[0], r[count - 1], 0.5);
    }
    for (int i = 0; i < count; i++) {
        const Vec apart = sub(r[i], vote->last);
        vote->apart[instances[i]] = blend(vote->apart[instances[i]], apart, 0.5);
        vote->surplus[instances[i]] = add(vote->surplus[instances[i]], apart);
    }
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

static void watch_shaking(void) {
    static Vec last_mps2, last_step_mps2;
    static int reversals;
    const int used = device_in_use(HINJ_ACCEL);
    if (used == NONE) return;
    const Vec step_mps2 = sub(reading_of(&accels, used), last_mps2);
    const bool is_large = least(length(step_mps2), length(last_step_mps2)) > SHAKING_STEP_MPS2;
    reversals = is_large && dot(step_mps2, last_step_mps2) < 0 ? reversals + 1 : 0;
    last_mps2 = reading_of(&accels, used);
    last_step_mps2 = step_mps2;
    if (reversals < SHAKING_REVERSALS) return;
    if (shaking_until_ms == 0) {
        say(WARNING, "Vibration is high");
        event_noticed(SHAKING_BEGAN);
    }
    shaking_until_ms = now_ms + SHAKING_LASTS_MS;
}

/* Every reading counts, however large, or what is left of the vibration would be a bias. */
static Vec smoothed(Vec force_mps2) {
    static Vec once_mps2, twice_mps2;
    if (!is_shaking()) {
        once_mps2 = twice_mps2 = estimate.force_mps2;
        return force_mps2;
    }
    /* Cuts off the peaks of one sign only, which leaves the vehicle feeling lighter than it is. */
    if (bug(BUG_SHAKE_CLIMB)) force_mps2.z = most(force_mps2.z, -5 * GRAVITY_MPS2);
    once_mps2 = blend(once_mps2, force_mps2, 0.3);
    twice_mps2 = blend(twice_mps2, once_mps2, 0.3);
    return twice_mps2;
}

void imu_update(const double *ideal_gyro, const double *ideal_accel) {
    devices_read(HINJ_GYRO, ideal_gyro);
    devices_read(HINJ_ACCEL, ideal_accel);
    watch_shaking();
    imu.has_rates = hold_vote(&gyros);
    imu.has_force = hold_vote(&accels);
    imu.rates_radps = result_of(&gyros);
    imu.force_mps2 = smoothed(result_of(&accels));
}

void imu_calibrate(void) {
    static int samples;
    samples++;
    for (int i = 0; i < MOST_INSTANCES; i++) {
        gyros.offsets[i] = blend(gyros.offsets[i], vec_of(devices[HINJ_GYRO][i].values), 1.0 / samples);
    }
}

Vec imu_take_surplus(enum hinj_sensor sensor, int instance) {
    Vec *sum = &(sensor == HINJ_GYRO ? &gyros : &accels)->surplus[instance];
    const Vec surplus = scale(*sum, TICK_S);
    *sum = (Vec){0};
    return surplus;
}
