/* Reads devices through libhinj, and notices those that fall silent or repeat themselves. */
#include "link.h"
#include "parameters.h"
#include "sensors.h"

struct device devices[SENSOR_KINDS][MOST_INSTANCES];
void (*device_failed)(enum hinj_sensor sensor, int instance, enum symptom symptom);
const int instance_counts[SENSOR_KINDS] = {3, 3, 3, 2, 2, 1};

static const int value_counts[SENSOR_KINDS] = {3, 3, 3, 2, 6, 2};
/* Noise makes equal readings all but impossible. A battery's may well stay the same. */
static const uint32_t stuck_repeats[SENSOR_KINDS] = {3, 3, 2, 2, 1, UINT32_MAX};

static void report(enum hinj_sensor sensor, int instance, enum symptom symptom) {
    static const char *const names[] = {"Gyro ", "Accel ", "Compass ", "Baro ", "GPS ", "Battery monitor "};
    static const char *const endings[] = {" is silent", " is stuck", " is implausible", " has no fix"};
    char text[32];
    const size_t name_length = strlen(names[sensor]);
    memcpy(text, names[sensor], name_length);
    text[name_length] = (char)('0' + instance);
    memcpy(text + name_length + 1, endings[symptom], strlen(endings[symptom]) + 1);
    say(WARNING, text);
    device_failed(sensor, instance, symptom);
}

struct fix_quality device_fix_quality(int instance) {
    return (struct fix_quality){hinj_parameter(instance == 0 ? "GPS0_SATELLITES" : "GPS1_SATELLITES", 12),
                                hinj_parameter(instance == 0 ? "GPS0_ACCURACY_M" : "GPS1_ACCURACY_M", 0)};
}

void devices_read(enum hinj_sensor sensor, const double *ideal) {
    for (int i = 0; i < instance_counts[sensor]; i++) {
        struct device *device = &devices[sensor][i];
        /* A receiver's speed is watched: the estimator leans on it most. */
        const double *watched = device->values + (sensor == HINJ_GPS ? 3 : 0);
        const Vec before = vec_of(watched);
        const bool was_silent = device->silent;
        memcpy(device->values, ideal, 2 * sizeof *ideal);
        if (value_counts[sensor] > 2) device->values[2] = ideal[2];
        if (value_counts[sensor] > 3) memcpy(device->values + 3, ideal + 3, 3 * sizeof *ideal);

        device->silent = hinj_read(sensor, (uint32_t)i, device->values) != HINJ_OK;
        const bool lacks_fix = sensor == HINJ_GPS && !device->silent && device_fix_quality(i).satellites == 0;
        /* A receiver is checked against its own past, so after a gap it could tell us anything. */
        device->silent |= lacks_fix || (was_silent && sensor == HINJ_GPS);
        if (device->silent) {
            if (!was_silent) report(sensor, i, lacks_fix ? NO_FIX : SILENT);
            continue;
        }
        const bool same = before.x == watched[0] && before.y == watched[1] && before.z == watched[2] &&
                          parameters[STUCK_CHECK] != 0;
        device->repeats = same ? device->repeats + 1 : 0;
        if (device->repeats >= stuck_repeats[sensor]) device_distrust(sensor, i, STUCK);
    }
}

void device_distrust(enum hinj_sensor sensor, int instance, enum symptom symptom) {
    struct device *device = &devices[sensor][instance];
    device->was_stuck |= symptom == STUCK;
    if (device->distrusted) return;
    device->distrusted = true;
    report(sensor, instance, symptom);
}

int device_in_use(enum hinj_sensor sensor) {
    for (int i = 0; i < instance_counts[sensor]; i++) {
        if (is_healthy(&devices[sensor][i])) return i;
    }
    return NONE;
}

int devices_healthy(enum hinj_sensor sensor) {
    int count = 0;
    for (int i = 0; i < instance_counts[sensor]; i++) count += is_healthy(&devices[sensor][i]);
    return count;
}

bool devices_all_healthy(void) {
    for (int sensor = 0; sensor < SENSOR_KINDS; sensor++) {
        if (devices_healthy(sensor) < instance_counts[sensor]) return false;
    }
    return true;
}
