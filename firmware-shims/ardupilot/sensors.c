/* Puts libhinj between ArduPilot's simulated drivers and the rest of it. A failed reading is
 * withheld, so the firmware's own time-outs find the failure. `self` is C++'s `this`. */
#include <string.h>

#include "simulator.h"

#define GAUSS_PER_MILLIGAUSS 1e-3

/* A fast loop needs IMUs that are faster than Avis's step. Each sample is then handed over this many
 * times, at even intervals, as from a chip whose output rate is above its bandwidth. */
static unsigned imu_samples = 1;
void *(*real_imu)(void *, const uint16_t *);

void *hook_imu(void *frontend, const uint16_t *rates_hz) {
    const unsigned wanted = (unsigned)hinj_parameter("IMU_SAMPLES", 0);
    const uint16_t fast_rates_hz[2] = {(uint16_t)(1000 * wanted), (uint16_t)(1000 * wanted)};
    imu_samples = wanted ? wanted : 1;
    return real_imu(frontend, wanted ? fast_rates_hz : rates_hz);
}

/* The simulated scheduler ends each loop with a wait of 1 µs, which costs a whole step. A fast loop has none to spare. */
void (*real_delay)(void *, uint16_t);

void hook_delay(void *self, uint16_t microseconds) {
    if (microseconds != 1 || imu_samples == 1) {
        real_delay(self, microseconds);
    }
}

/* The time of a sample that has `later` more behind it in this step. 0 means that it has none. */
static uint64_t sample_time_us(uint64_t step_us, unsigned later) {
    return later && step_us > 1000 ? step_us - 1000 * later / imu_samples : step_us;
}

/* The vectors are const references, so each hook passes on a copy. */
void (*real_gyro)(void *, uint8_t, float *, uint64_t);
void (*real_accel)(void *, uint8_t, float *, uint64_t, bool);
void (*real_compass)(void *, float *, uint8_t, uint64_t);

void hook_gyro(void *self, uint8_t instance, const float *sample, uint64_t time_us) {
    float rates[3];
    memcpy(rates, sample, sizeof rates);
    for (unsigned left = read_vector(HINJ_GYRO, instance, rates, 1) ? imu_samples : 0; left-- > 0;) {
        real_gyro(self, instance, rates, sample_time_us(time_us, left));
    }
}

void hook_accel(void *self, uint8_t instance, const float *sample, uint64_t time_us, bool is_synced) {
    float force[3];
    memcpy(force, sample, sizeof force);
    for (unsigned left = read_vector(HINJ_ACCEL, instance, force, 1) ? imu_samples : 0; left-- > 0;) {
        real_accel(self, instance, force, sample_time_us(time_us, left), is_synced);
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
