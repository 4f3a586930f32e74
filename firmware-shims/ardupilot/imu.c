/* Gives the simulated IMUs Avis's readings while the simulator is bypassed.
 *
 * A driver still decides when it samples, and the firmware still rotates and calibrates the sample.
 * Ten times a second the driver also makes up its own, which must be Avis's but for the least noise
 * that it adds. Where it is not, a SIM_ parameter is at work, and the bypass ends. */
#include <math.h>
#include <string.h>

#include "simulator.h"

#define CHECK_PERIOD_US 100000
/* It adds up to 0.04 degrees a second twice, and up to 0.01 m/s². */
#define GYRO_NOISE_RADPS 0.0015f
#define ACCEL_NOISE_MPS2 0.0105f
#define ROUNDING 1e-5f

/* One gyro or accelerometer. Before 4.0 a driver has several, each with an index. */
struct device {
    void *driver;
    uint8_t index, instance;
    uint64_t next_check_us;
};

static struct device gyros[MOST_DEVICES], accels[MOST_DEVICES];
/* The device whose driver is making up a sample. */
static struct device *checked;

void (*real_correct_gyro)(void *, uint8_t, float *);
void (*real_correct_accel)(void *, uint8_t, float *);

/* The sample is of the simulator's last step, so this step's takes its place. */
static void check(uint8_t instance, float *sample, const float *then, const float *now, float noise) {
    for (int axis = 0; is_bypassed && axis < 3; axis++) {
        is_bypassed = fabsf(sample[axis] - then[axis]) <= noise + ROUNDING * fabsf(then[axis]);
    }
    if (!is_bypassed) {
        return;
    }
    memcpy(sample, now, 3 * sizeof *now);
    if (checked) {
        checked->instance = instance;
        checked->next_check_us = clock_us + CHECK_PERIOD_US;
    }
}

void hook_correct_gyro(void *self, uint8_t instance, float *sample) {
    check(instance, sample, simulated_senses.gyro, senses.gyro, GYRO_NOISE_RADPS);
    real_correct_gyro(self, instance, sample);
}

void hook_correct_accel(void *self, uint8_t instance, float *sample) {
    check(instance, sample, simulated_senses.accel, senses.accel, ACCEL_NOISE_MPS2);
    real_correct_accel(self, instance, sample);
}

/* The device, if its driver need not make up this sample. */
static inline const struct device *trusted(struct device *devices, void *driver, uint8_t index) {
    struct device *device = devices;
    while (device < devices + MOST_DEVICES - 1 && device->driver &&
           (device->driver != driver || device->index != index)) {
        device++;
    }
    if (is_bypassed && device->driver == driver && device->index == index && clock_us < device->next_check_us) {
        return device;
    }
    *device = (struct device){.driver = driver, .index = index};
    checked = device;
    return NULL;
}

static inline bool serve_gyro(void *driver, uint8_t index) {
    const struct device *device = real_gyro ? trusted(gyros, driver, index) : NULL;
    if (device) {
        float sample[3] = {senses.gyro[0], senses.gyro[1], senses.gyro[2]};
        real_correct_gyro(driver, device->instance, sample);
        hook_gyro(driver, device->instance, sample, clock_us);
    }
    return device;
}

static inline bool serve_accel(void *driver, uint8_t index) {
    const struct device *device = real_accel ? trusted(accels, driver, index) : NULL;
    if (device) {
        float sample[3] = {senses.accel[0], senses.accel[1], senses.accel[2]};
        real_correct_accel(driver, device->instance, sample);
        hook_accel(driver, device->instance, sample, clock_us, false);
    }
    return device;
}

void (*real_make_gyro)(void *);
void (*real_make_accel)(void *);
void (*real_make_nth_gyro)(void *, uint8_t);
void (*real_make_nth_accel)(void *, uint8_t);

void hook_make_gyro(void *self) {
    if (!serve_gyro(self, 0)) {
        real_make_gyro(self);
        checked = NULL;
    }
}

void hook_make_accel(void *self) {
    if (!serve_accel(self, 0)) {
        real_make_accel(self);
        checked = NULL;
    }
}

void hook_make_nth_gyro(void *self, uint8_t index) {
    if (!serve_gyro(self, index)) {
        real_make_nth_gyro(self, index);
        checked = NULL;
    }
}

void hook_make_nth_accel(void *self, uint8_t index) {
    if (!serve_accel(self, index)) {
        real_make_nth_accel(self, index);
        checked = NULL;
    }
}
