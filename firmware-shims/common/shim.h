/* What the shims share. A shim includes none of a firmware's headers: it knows names and argument order.
 *
 * For each attachment NAME of the manifest, the loader sets the variable real_NAME to the firmware's
 * function and sends the firmware's calls to hook_NAME, where the shim has them. */
#ifndef SHIM_H
#define SHIM_H

#include <stdbool.h>
#include <stdint.h>

#include "../../libhinj/hinj.h"

#define EXPORTED __attribute__((visibility("default")))

enum { MOST_DEVICES = 8 };

/* What a perfect IMU reads in this step, in rad/s and m/s². */
struct shim_senses {
    uint64_t time_us;
    float gyro[3], accel[3];
    /* Avis has sent the firmware something since the last step. */
    uint64_t has_input;
};

/* Avis serves this to shims alone. Unlike hinj_step, it does not wait and works out no other sensor. */
void shim_sense(struct shim_senses *senses);

/* Read it through is_silent. */
extern bool silent_devices[HINJ_COMPASS + 1][MOST_DEVICES];

/* Passes three floats through libhinj. `unit` is one of them in libhinj's unit. Returns whether the
 * device answers; if it does not, the values are left as they were. It is inline so that a unit
 * of 1 costs no division. */
static inline bool read_vector(enum hinj_sensor sensor, unsigned instance, float values[3], double unit) {
    double reading[3] = {values[0] * unit, values[1] * unit, values[2] * unit};
    bool answers = hinj_read(sensor, instance, reading) == HINJ_OK;
    silent_devices[sensor][instance % MOST_DEVICES] = !answers;
    for (int axis = 0; answers && axis < 3; axis++) {
        values[axis] = (float)(reading[axis] / unit);
    }
    return answers;
}

/* As read_vector, for a pressure in Pa and a temperature. */
bool read_barometer(unsigned instance, float *pressure, float *temperature);

/* Whether the device gave no answer to its last read_vector. */
bool is_silent(enum hinj_sensor sensor, unsigned instance);

#endif
