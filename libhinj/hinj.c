/* libhinj outside Avis: every call does nothing, and every sensor is healthy.
 *
 * Link this into builds for real hardware or another simulator. Leave it out of the library that
 * you give to Avis, which serves these names itself. */
#include "hinj.h"

int hinj_step(struct hinj_world *world) {
    (void)world;
    return 0;
}

enum hinj_status hinj_read(enum hinj_sensor sensor, uint32_t instance, double *values) {
    (void)sensor;
    (void)instance;
    (void)values;
    return HINJ_OK;
}

void hinj_motors(const float *commands, uint32_t count) {
    (void)commands;
    (void)count;
}

void hinj_mode(uint32_t mode) { (void)mode; }

void hinj_armed(int armed) { (void)armed; }

void hinj_mission_item(uint32_t sequence) { (void)sequence; }

size_t hinj_link_read(uint8_t *bytes, size_t capacity) {
    (void)bytes;
    (void)capacity;
    return 0;
}

size_t hinj_link_write(const uint8_t *bytes, size_t length) {
    (void)bytes;
    (void)length;
    return 0;
}

double hinj_parameter(const char *name, double fallback) {
    (void)name;
    return fallback;
}
