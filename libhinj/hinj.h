/* libhinj: the interface between a flight controller and Avis.
 *
 * Under Avis these calls land in the checker. Anywhere else they land in
 * hinj.c, where they do nothing, so they can stay in your source.
 * docs/porting.md is the guide.
 *
 * Every exported name ends in its version. A later header adds names and
 * never changes these. */
#ifndef HINJ_H
#define HINJ_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HINJ_VERSION 1

/* Each sensor, with the values of one reading. Body axes are forward, right, down. */
enum hinj_sensor {
    HINJ_GYRO = 0,    /* x, y, z in rad/s */
    HINJ_ACCEL = 1,   /* x, y, z specific force in m/s^2; z is -9.81 at rest */
    HINJ_COMPASS = 2, /* x, y, z in gauss */
    HINJ_BARO = 3,    /* pressure in Pa, temperature in degrees Celsius */
    HINJ_GPS = 4,     /* latitude and longitude in degrees, metres above sea level,
                         north, east and down speed in m/s */
    HINJ_BATTERY = 5  /* volts, amperes */
};

enum hinj_status { HINJ_OK = 0, HINJ_FAILED = 1 };

/* What perfect sensors would read, laid out as above. The GPS is as late as a real one. */
struct hinj_world {
    uint64_t time_us;
    uint64_t seed;
    double gyro[3];
    double accel[3];
    double compass[3];
    double baro[2];
    double gps[6];
    double battery[2];
};

/* Waits for the next step of 1 ms and fills `world`. Returns 1, or 0 at once outside Avis. */
int hinj_step_v1(struct hinj_world *world);

/* Call for each reading of each instance, before you use it. Avis adds that
 * instance's noise and faults to `values`. On HINJ_FAILED the values are zero:
 * do what your driver does when the device does not answer. */
enum hinj_status hinj_read_v1(enum hinj_sensor sensor, uint32_t instance, double *values);

/* Sets the motors, each from 0 to 1, in the order of the vehicle's rotors. They hold until the next call. */
void hinj_motors_v1(const float *commands, uint32_t count);

/* Call after each change of flight mode, with the mode's number in your manifest. */
void hinj_mode_v1(uint32_t mode);

/* Call after arming (1) and disarming (0). */
void hinj_armed_v1(int armed);

/* Call when a mission item starts, with its MAVLink sequence number. */
void hinj_mission_item_v1(uint32_t sequence);

/* The MAVLink link to the workload. Neither call waits; both return the bytes moved. */
size_t hinj_link_read_v1(uint8_t *bytes, size_t capacity);
size_t hinj_link_write_v1(const uint8_t *bytes, size_t length);

/* Returns the value that the manifest or the user gave a parameter, or else `fallback`. */
double hinj_parameter_v1(const char *name, double fallback);

#define hinj_step hinj_step_v1
#define hinj_read hinj_read_v1
#define hinj_motors hinj_motors_v1
#define hinj_mode hinj_mode_v1
#define hinj_armed hinj_armed_v1
#define hinj_mission_item hinj_mission_item_v1
#define hinj_link_read hinj_link_read_v1
#define hinj_link_write hinj_link_write_v1
#define hinj_parameter hinj_parameter_v1

#ifdef __cplusplus
}
#endif

#endif
