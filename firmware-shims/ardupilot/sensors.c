/* Puts libhinj between ArduPilot's simulated drivers and the rest of it. A failed reading is
 * withheld, so the firmware's own time-outs find the failure. `self` is C++'s `this`. */
#include <string.h>

#include "../common/shim.h"

#define GAUSS_PER_MILLIGAUSS 1e-3

/* The vectors are const references, so each hook passes on a copy. Later arguments differ between
 * releases and are passed on as words. */
void (*real_gyro)(void *, uint8_t, float *, uint64_t, uint64_t);
void (*real_accel)(void *, uint8_t, float *, uint64_t, uint64_t);
void (*real_compass)(void *, float *, uint8_t, uint64_t);

void hook_gyro(void *self, uint8_t instance, const float *sample, uint64_t fourth, uint64_t fifth) {
    float rates[3];
    memcpy(rates, sample, sizeof rates);
    if (read_vector(HINJ_GYRO, instance, rates, 1)) {
        real_gyro(self, instance, rates, fourth, fifth);
    }
}

void hook_accel(void *self, uint8_t instance, const float *sample, uint64_t fourth, uint64_t fifth) {
    float force[3];
    memcpy(force, sample, sizeof force);
    if (read_vector(HINJ_ACCEL, instance, force, 1)) {
        real_accel(self, instance, force, fourth, fifth);
    }
}

void hook_compass(void *self, const float *sample, uint8_t instance, uint64_t fourth) {
    float field[3];
    memcpy(field, sample, sizeof field);
    if (read_vector(HINJ_COMPASS, instance, field, GAUSS_PER_MILLIGAUSS)) {
        real_compass(self, field, instance, fourth);
    }
}

/* From 4.7 on each compass has a driver of its own. They first report in the order of their instances. */
void (*real_own_compass)(void *, float *, uint32_t);

void hook_own_compass(void *self, const float *sample, uint32_t most_samples) {
    static void *drivers[MOST_DEVICES];
    unsigned instance = 0;
    while (instance < MOST_DEVICES - 1 && drivers[instance] && drivers[instance] != self) {
        instance++;
    }
    drivers[instance] = self;
    float field[3];
    memcpy(field, sample, sizeof field);
    if (read_vector(HINJ_COMPASS, instance, field, GAUSS_PER_MILLIGAUSS)) {
        real_own_compass(self, field, most_samples);
    }
}

/* In 3.6 the raw field, which steers nothing, is what keeps a compass healthy. */
void (*real_raw_compass)(void *, const float *, uint8_t);

void hook_raw_compass(void *self, const float *field, uint8_t instance) {
    if (!is_silent(HINJ_COMPASS, instance)) {
        real_raw_compass(self, field, instance);
    }
}

void (*real_baro)(void *, uint8_t, float, float);
void (*real_baro_timeout)(void *, uint8_t);

void hook_baro(void *self, uint8_t instance, float pressure, float temperature) {
    if (read_barometer(instance, &pressure, &temperature)) {
        real_baro(self, instance, pressure, temperature);
    }
}

/* The simulated driver calls itself healthy whatever happens. Real drivers time out. */
void hook_baro_health(void *self, uint8_t instance) {
    real_baro_timeout(self, instance);
}

/* The battery monitor reads two pins, volts and then amperes, and scales them by BATT_VOLT_MULT and
 * BATT_AMP_PERVLT of defaults.parm. A failed monitor's pins are at zero and, from 4.2 on, cannot be set. */
static const double PIN_SCALES[2] = {10.1, 17.0};
static double battery[2];
static bool battery_answers;
static unsigned next_pin = 2;

void (*real_battery)(void *);
float (*real_pin_voltage)(void *);
bool (*real_pin_choice)(void *, uint8_t);

void hook_battery(void *self) {
    battery_answers = hinj_read(HINJ_BATTERY, 0, battery) == HINJ_OK;
    next_pin = 0;
    real_battery(self);
    next_pin = 2;
}

float hook_pin_voltage(void *self) {
    if (next_pin >= 2) {
        return real_pin_voltage(self);
    }
    unsigned pin = next_pin++;
    return (float)(battery[pin] / PIN_SCALES[pin]);
}

bool hook_pin_choice(void *self, uint8_t pin) {
    return real_pin_choice(self, pin) & (next_pin >= 2 || battery_answers);
}
