/* Gives PX4 the vehicle's battery in place of the one that it makes up. A failed monitor reads zero,
 * which PX4 takes for a battery that is not connected. */
#include "../common/shim.h"

static double battery[2];

void (*real_voltage)(void *, float);
void (*real_current)(void *, float);

void hook_voltage(void *self) {
    hinj_read(HINJ_BATTERY, 0, battery);
    real_voltage(self, (float)battery[0]);
}

void hook_current(void *self) {
    real_current(self, (float)battery[1]);
}

/* In older releases one call takes everything. Volts and amperes are its first two floats in all
 * of them; the other arguments vary, and are passed on as they came. */
typedef uint64_t word;
void (*real_battery)(word, word, word, word, word, word, word, word, float, float, float);

void hook_battery(word a, word b, word c, word d, word e, word f, word g, word h, float volts, float amperes, float throttle) {
    (void)volts, (void)amperes;
    hinj_read(HINJ_BATTERY, 0, battery);
    real_battery(a, b, c, d, e, f, g, h, (float)battery[0], (float)battery[1], throttle);
}
