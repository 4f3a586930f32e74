/* The authors' PX4 asks about instance 0 for every gyro, so telling it of one failure would take all
 * three. Like its other sensors, its IMUs are failed where they publish. */
#include "../common/shim.h"

EXPORTED int update_gyro(void) { return 0; }
EXPORTED int update_accel(void) { return 0; }
