/* The sensors: each device's health (devices.c), the voted gyros and accelerometers (imu.c), and the
 * slow sensors that aid the estimator (aids.c). */
#ifndef SENSORS_H
#define SENSORS_H

#include "base.h"

enum { SENSOR_KINDS = 6, MOST_INSTANCES = 3, NONE = -1 };

/* The ways in which a device shows that it has failed. */
enum symptom { SILENT, STUCK, OUTLIER, NO_FIX };

struct device {
    double values[6];
    bool silent;
    /* It lied once. Unlike silence, that is never forgiven. */
    bool distrusted, was_stuck;
    /* How many readings in a row were the same as the one before. */
    uint32_t repeats;
};

extern struct device devices[SENSOR_KINDS][MOST_INSTANCES];
extern const int instance_counts[SENSOR_KINDS];
/* Hears of each failure that is noticed. main sets it. */
extern void (*device_failed)(enum hinj_sensor sensor, int instance, enum symptom symptom);

/* Reads every instance of a sensor. */
void devices_read(enum hinj_sensor sensor, const double *ideal);
void device_distrust(enum hinj_sensor sensor, int instance, enum symptom symptom);
/* The first healthy instance, or NONE. */
int device_in_use(enum hinj_sensor sensor);
/* How many instances are healthy. */
int devices_healthy(enum hinj_sensor sensor);
bool devices_all_healthy(void);

/* What a GPS receiver says of its latest fix. With no satellites it has none. */
struct fix_quality {
    double satellites, accuracy_m;
};

struct fix_quality device_fix_quality(int instance);

static inline bool is_healthy(const struct device *device) { return !device->silent && !device->distrusted; }

struct imu {
    Vec rates_radps, force_mps2;
    /* False while no instance gives a usable reading. */
    bool has_rates, has_force;
};

extern struct imu imu;

void imu_update(const double *ideal_gyro, const double *ideal_accel);
/* Adds the last readings, taken at rest, to each gyro's offset. */
void imu_calibrate(void);
/* The integral of an instance less the vote, since the last call. */
Vec imu_take_surplus(enum hinj_sensor sensor, int instance);

struct aids {
    /* Which of the readings below came in this slow cycle. */
    bool new_field, new_height, new_fix, new_velocity;
    Vec field_gauss;
    double baro_down_m;
    /* The healthy barometers have parted, so one of them lies. */
    bool baros_differ;
    /* The best receiver says that it is inaccurate. */
    bool fix_is_weak;
    /* Two receivers that each look sound have parted, so one of them is misled. */
    bool receivers_differ;
    Vec fix_ned_m, fix_velocity_ned_mps;
    double cell_volts;
    /* Where the local frame starts. */
    double origin_latitude_deg, origin_longitude_deg, origin_altitude_m;
};

extern struct aids aids;

void aids_update(const struct hinj_world *world);
/* Calls the present height zero. */
void aids_zero_height(void);
/* The height that a barometer last gave, as a distance down. */
double aids_baro_down_m(int instance);
Vec place_to_ned(double latitude_deg, double longitude_deg, double altitude_m);
void ned_to_place(Vec ned_m, double *latitude_deg, double *longitude_deg);

#endif
