/* The authors' ArduPilot counts an error for a failed gyro or accelerometer and then uses the value
 * anyway. The hooks withhold it, and these calls only tell the fork, so that its own handling runs too. */
#include "../common/shim.h"

EXPORTED int update_gyro(float *x, float *y, float *z, uint8_t instance) {
    (void)x, (void)y, (void)z;
    return is_silent(HINJ_GYRO, instance);
}

EXPORTED int update_accel(float *x, float *y, float *z, uint8_t instance) {
    (void)x, (void)y, (void)z;
    return is_silent(HINJ_ACCEL, instance);
}
