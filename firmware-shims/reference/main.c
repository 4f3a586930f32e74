/* The reference autopilot: boots, then runs each loop at its period.
 *
 * Each header is one part, and a part includes only those before it in this list:
 * base, link, bugs, parameters, estimate, sensors, ground, control, estimator, flight, station,
 * triggers. */
#include "control.h"
#include "estimator.h"
#include "flight.h"
#include "ground.h"
#include "parameters.h"
#include "sensors.h"
#include "station.h"
#include "triggers.h"

uint32_t now_ms;

static void tick(const struct hinj_world *world, const double *gyro, const double *accel) {
    imu_update(gyro, accel);
    estimator_predict();
    if (now_ms % SLOW_MS == 0) {
        aids_update(world);
        ground_update();
        estimator_correct();
        failsafe_update();
        telemetry_update();
    }
    if (now_ms % GUIDE_MS == 0) {
        mavlink_receive(station_handle);
        commander_update();
    }
    control_motors();
}

__attribute__((visibility("default"))) int main(int argc, char **argv) {
    (void)argc;
    (void)argv;
    struct hinj_world world;
    if (!hinj_step(&world)) return 0;
    parameters_load();
    triggers_plant(world.seed);
    device_failed = triggers_see_failure;
    event_noticed = triggers_see_event;
    estimator_reset();
    hinj_mode(commander.mode);
    tick(&world, world.gyro, world.accel);

    for (;;) {
        /* Like a real IMU, ours gives the mean since it was last read, and so misses no knock. */
        double gyro[3] = {0}, accel[3] = {0};
        for (int step = 0; step < TICK_MS; step++) {
            if (!hinj_step(&world)) return 0;
            for (int axis = 0; axis < 3; axis++) {
                gyro[axis] += world.gyro[axis] * (1.0 / TICK_MS);
                accel[axis] += world.accel[axis] * (1.0 / TICK_MS);
            }
        }
        now_ms += TICK_MS;
        tick(&world, gyro, accel);
    }
}
