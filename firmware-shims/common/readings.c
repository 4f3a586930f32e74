/* Firmware keeps readings as floats in units of its own; libhinj takes doubles in fixed ones. */
#include "shim.h"

bool silent_devices[HINJ_COMPASS + 1][MOST_DEVICES];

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
    return silent_devices[sensor][instance % MOST_DEVICES];
}
