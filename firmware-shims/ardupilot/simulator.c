/* Bypasses ArduPilot's own simulator in nine steps of ten.
 *
 * In every step the simulator would work out a position, a magnetic field and a dozen devices from
 * Avis's motion. Only the IMUs are read that often, and imu.c serves them directly. So the simulator
 * runs every 10 ms, when the compasses and barometers sample, and whatever else it makes up stays alive.
 * The steps in between only set the motors, move the clock and run the firmware's timers. */
#include "simulator.h"

#include <sched.h>

/* The period of the simulated compasses and barometers. */
#define SIMULATOR_PERIOD_US 10000
#define STEP_US 1000
#define MOTORS 12

struct shim_senses senses;
struct shim_senses simulated_senses;
bool is_bypassed;
uint64_t clock_us;

static void *scheduler;
static uint64_t simulated_us;
static bool is_simulating, is_in_timers, has_new_outputs;

void (*real_step)(void *);
void (*real_stop_clock)(void *, uint64_t);
void (*real_servos)(void *, uint16_t *);
void (*real_timers)(void);
void (*real_io)(void);
void (*real_outputs)(void *);

void hook_stop_clock(void *self, uint64_t time_us) {
    if (is_simulating) {
        if (!scheduler) {
            is_bypassed = hinj_parameter("BYPASS_SIMULATOR", 1);
        }
        scheduler = self;
        simulated_us = time_us;
        shim_sense(&senses);
        simulated_senses = senses;
    }
    clock_us = time_us;
    real_stop_clock(self, time_us);
}

/* An output that is written without this call reaches its motor in the simulator's next step. */
void hook_outputs(void *self) {
    real_outputs(self);
    has_new_outputs = true;
}

/* A sitl_input starts with its pulses, and is far smaller than this buffer. */
static void set_motors(void *state) {
    static _Alignas(16) uint16_t input[512];
    float commands[MOTORS];
    real_servos(state, input);
    for (unsigned motor = 0; motor < MOTORS; motor++) {
        commands[motor] = (float)(input[motor] - 1000) / 1000.0f;
    }
    hinj_motors(commands, MOTORS);
}

static void take_short_step(void *state) {
    if (has_new_outputs) {
        has_new_outputs = false;
        set_motors(state);
    }
    sched_yield();
    shim_sense(&senses);
    clock_us = simulated_us + (senses.time_us - simulated_senses.time_us);
    real_stop_clock(scheduler, clock_us);
    /* A timer that waits for a semaphore takes steps of its own. */
    if (is_in_timers || is_simulating) {
        return;
    }
    is_in_timers = true;
    real_timers();
    /* The ports and the storage are also served after each main loop, which is when they have output. */
    if (senses.has_input) {
        real_io();
    }
    is_in_timers = false;
}

void hook_step(void *state) {
    const bool is_nested = is_in_timers || is_simulating;
    if (is_bypassed && (is_nested || clock_us + STEP_US < simulated_us + SIMULATOR_PERIOD_US)) {
        take_short_step(state);
        return;
    }
    const bool was_simulating = is_simulating;
    is_simulating = true;
    has_new_outputs = false;
    real_step(state);
    is_simulating = was_simulating;
}

/* These two sample when the simulator has just run. */
void (*real_compass_timer)(void *);
void (*real_baro_timer)(void *);

void hook_compass_timer(void *self) {
    if (!is_in_timers) {
        real_compass_timer(self);
    }
}

void hook_baro_timer(void *self) {
    if (!is_in_timers) {
        real_baro_timer(self);
    }
}

/* The firmware asks for the time a hundred times in a step, and the simulator answers through several calls. */
uint32_t (*real_millis)(void);
uint32_t (*real_micros)(void);

uint32_t hook_millis(void) {
    return is_bypassed ? (uint32_t)(clock_us / 1000) : real_millis();
}

uint32_t hook_micros(void) {
    return is_bypassed ? (uint32_t)clock_us : real_micros();
}
