/* The calls of the library that the Avis paper's authors compiled into their forks.
 *
 * Their ArduPilot counts an error for a failed gyro or accelerometer and then uses the value anyway.
 * So faults go in at the same hooks as in unmodified firmware, where a failed reading is withheld,
 * and these calls only tell the fork, so that its own handling runs as well. */
#include "shim.h"

EXPORTED int update_gyro(float *x, float *y, float *z, uint8_t instance) {
    (void)x, (void)y, (void)z;
    return is_silent(HINJ_GYRO, instance);
}

EXPORTED int update_accel(float *x, float *y, float *z, uint8_t instance) {
    (void)x, (void)y, (void)z;
    return is_silent(HINJ_ACCEL, instance);
}

/* A fork that is told of these failures skips the hook, and the sensor could never recover. Steps
 * and modes reach Avis as they do from unmodified firmware. The arguments of all go unread. */
EXPORTED int update_compass(void) { return 0; }
EXPORTED int update_barometer(void) { return 0; }
EXPORTED int update_gps(void) { return 0; }
EXPORTED int update_battery(void) { return 0; }
EXPORTED int hinj_update_mode(void) { return 0; }
EXPORTED int hinj_start_sync(void) { return 0; }
EXPORTED int hinj_end_sync(void) { return 0; }

EXPORTED const char *hinj_strerror(void) { return "no error"; }
