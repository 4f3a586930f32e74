/* The calls of the library that the Avis paper's authors compiled into their forks.
 *
 * Faults, steps and modes pass the same hooks as in unmodified firmware. A fork that is told of a
 * failure skips the hook, and the sensor could never recover, so these calls say that all is well.
 * Their arguments go unread. Each family has its own update_gyro and update_accel. */
#include "shim.h"

EXPORTED int update_compass(void) { return 0; }
EXPORTED int update_barometer(void) { return 0; }
EXPORTED int update_gps(void) { return 0; }
EXPORTED int update_battery(void) { return 0; }
EXPORTED int hinj_update_mode(void) { return 0; }
EXPORTED int hinj_start_sync(void) { return 0; }
EXPORTED int hinj_end_sync(void) { return 0; }

EXPORTED const char *hinj_strerror(void) { return "no error"; }
