/* Firmware keeps readings as floats in units of its own; libhinj takes doubles in fixed ones. */
#include "shim.h"

enum { MOST_INSTANCES = 8 };

static bool silent[HINJ_COMPASS + 1][MOST_INSTANCES];

bool read_vector(enum hinj_sensor sensor, unsigned instance, float values[3], double unit) {
    double reading[3] = {values[0] * unit, values[1] * unit, values[2] * unit};
    bool answers = hinj_read(sensor, instance, reading) == HINJ_OK;
    silent[sensor][instance % MOST_INSTANCES] = !answers;
    for (int axis = 0; answers && axis < 3; axis++) {
        values[axis] = (float)(reading[axis] / unit);
    }
    return answers;
}

bool read_barometer(unsigned instance, float *pressure, float *temperature) {
    double reading[2] = {*pressure, *temperature};
    if (hinj_read(HINJ_BARO, instance, reading) != HINJ_OK) {
        return false;
    }
    *pressure = (float)reading[0];
    *temperature = (float)reading[1];
    return true;
}

bool is_silent(enum hinj_sensor sensor, unsigned instance) {
    return silent[sensor][instance % MOST_INSTANCES];
}
