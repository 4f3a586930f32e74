/* libhinj outside Avis: every call does nothing, and every sensor is healthy.
 *
 * Link this into builds for real hardware or another simulator. Under Avis it makes no difference
 * whether it is linked in: Avis serves these names itself. */
#include "hinj.h"

/* Avis needs five bytes of each function for a jump. */
#if defined(__x86_64__) && defined(__has_attribute)
#if __has_attribute(patchable_function_entry)
#define CALL __attribute__((patchable_function_entry(5)))
#endif
#endif
#ifndef CALL
#define CALL
#endif

CALL int hinj_step(struct hinj_world *world) {
    (void)world;
    return 0;
}

CALL enum hinj_status hinj_read(enum hinj_sensor sensor, uint32_t instance, double *values) {
    (void)sensor;
    (void)instance;
    (void)values;
    return HINJ_OK;
}

CALL void hinj_motors(const float *commands, uint32_t count) {
    (void)commands;
    (void)count;
}

CALL void hinj_mode(uint32_t mode) { (void)mode; }

CALL void hinj_armed(int armed) { (void)armed; }

CALL void hinj_mission_item(uint32_t sequence) { (void)sequence; }

CALL size_t hinj_link_read(uint8_t *bytes, size_t capacity) {
    (void)bytes;
    (void)capacity;
    return 0;
}

CALL size_t hinj_link_write(const uint8_t *bytes, size_t length) {
    (void)bytes;
    (void)length;
    return 0;
}

CALL double hinj_parameter(const char *name, double fallback) {
    (void)name;
    return fallback;
}
