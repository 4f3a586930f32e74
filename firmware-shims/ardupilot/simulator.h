/* What the parts of the bypass of ArduPilot's simulator share. */
#ifndef SIMULATOR_H
#define SIMULATOR_H

#include "../common/shim.h"

#pragma GCC visibility push(hidden)

/* The vehicle in this step, and in the last one in which the simulator ran. */
extern struct shim_senses senses, simulated_senses;
/* It is false until the simulator has run once, and for good when it makes up what Avis would not. */
extern bool is_bypassed;
/* The firmware's clock. */
extern uint64_t clock_us;

/* The hand-over from a driver to the flight code, in sensors.c. */
extern void (*real_gyro)(void *, uint8_t, float *, uint64_t);
extern void (*real_accel)(void *, uint8_t, float *, uint64_t, bool);
void hook_gyro(void *self, uint8_t instance, const float *sample, uint64_t time_us);
void hook_accel(void *self, uint8_t instance, const float *sample, uint64_t time_us, bool is_synced);

#pragma GCC visibility pop

#endif
