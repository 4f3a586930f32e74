/* Watches what PX4 publishes. Its status topics give the transitions, in the step in which they
 * happen. Sensors that share one input on the simulator link are told apart and failed here. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "topics.h"

enum { ARMING_STATE_ARMED = 2, NAVIGATION_STATE_MISSION = 3 };
enum { MOST_INSTANCES = 4, MOST_FIELDS = 3, MOST_MOTORS = 12 };

/* Barometers report hectopascals in older releases. */
#define LEAST_PASCALS 2000.0f

struct watch;
/* May change the message. Returns whether it is to be published. */
typedef bool handler(struct watch *watch, unsigned instance, uint8_t *message);

struct watch {
    const char *topic;
    /* Without one, the topic is never published. */
    handler *handle;
    enum hinj_sensor sensor;
    /* The first `needed` must exist. */
    unsigned needed;
    struct {
        const char *name;
        enum field_type type;
    } fields[MOST_FIELDS];
    int offsets[MOST_FIELDS];
    /* Instances are numbered as they first publish, as uORB numbers them. */
    const void *publishers[MOST_INSTANCES];
    bool is_ready;
};

static bool is_on_mission;
static int reported_item = -1;

static bool on_status(struct watch *watch, unsigned instance, uint8_t *message) {
    (void)instance;
    uint8_t mode = message[watch->offsets[0]];
    bool is_armed = message[watch->offsets[1]] == ARMING_STATE_ARMED;
    /* The message that disarms may also bring back an earlier mode, which is no part of the flight. */
    if (!is_armed) {
        hinj_armed(false);
    }
    hinj_mode(mode);
    hinj_armed(is_armed);
    is_on_mission = is_armed && mode == NAVIGATION_STATE_MISSION;
    if (!is_on_mission) {
        reported_item = -1;
    }
    return true;
}

/* A real output driver stops the motors on this flag, which has two names. The simulated one only stops sending,
 * and they would run on. The mode will not do: PX4 1.9 can enter termination and leave the flag down. */
static bool on_arming(struct watch *watch, unsigned instance, uint8_t *message) {
    (void)instance;
    int offset = watch->offsets[watch->offsets[0] == NO_FIELD];
    if (offset != NO_FIELD && message[offset]) {
        static const float stopped[MOST_MOTORS];
        hinj_motors(stopped, MOST_MOTORS);
    }
    return true;
}

static bool on_mission(struct watch *watch, unsigned instance, uint8_t *message) {
    (void)instance;
    uint16_t item = *(uint16_t *)(message + watch->offsets[0]);
    if (is_on_mission && item != reported_item) {
        hinj_mission_item(item);
        reported_item = item;
    }
    return true;
}

static bool on_barometer(struct watch *watch, unsigned instance, uint8_t *message) {
    float *pressure = (float *)(message + watch->offsets[0]);
    float unit = *pressure < LEAST_PASCALS ? 100 : 1;
    float pascals = *pressure * unit;
    bool answers = pascals <= 0 || read_barometer(instance, &pascals, (float *)(message + watch->offsets[1]));
    *pressure = pascals / unit;
    return answers;
}

/* Where a driver also integrates its samples, the integral changes with them. */
static bool on_vector(struct watch *watch, unsigned instance, uint8_t *message) {
    float *values = (float *)(message + watch->offsets[0]);
    float before[3] = {values[0], values[1], values[2]};
    bool answers = read_vector(watch->sensor, instance, values, 1);
    if (watch->offsets[1] != NO_FIELD && watch->offsets[2] != NO_FIELD) {
        float *integrals = (float *)(message + watch->offsets[1]);
        float seconds = (float)*(uint32_t *)(message + watch->offsets[2]) * 1e-6f;
        for (int axis = 0; axis < 3; axis++) {
            integrals[axis] += (values[axis] - before[axis]) * seconds;
        }
    }
    return answers;
}

#define VECTOR(name, kind)                                                                     \
    {                                                                                          \
        .topic = name, .handle = on_vector, .sensor = kind, .needed = 1,                       \
        .fields = {{"x", FLOAT_FIELD}, {"x_integral", FLOAT_FIELD}, {"integral_dt", UNSIGNED_FIELD}} \
    }

static struct watch watches[] = {
    {.topic = "vehicle_status", .handle = on_status, .needed = 2,
     .fields = {{"nav_state", UNSIGNED_FIELD}, {"arming_state", UNSIGNED_FIELD}}},
    {.topic = "actuator_armed", .handle = on_arming,
     .fields = {{"force_failsafe", BOOL_FIELD}, {"termination", BOOL_FIELD}}},
    {.topic = "mission_result", .handle = on_mission, .needed = 1, .fields = {{"seq_current", UNSIGNED_FIELD}}},
    {.topic = "sensor_baro", .handle = on_barometer, .needed = 2,
     .fields = {{"pressure", FLOAT_FIELD}, {"temperature", FLOAT_FIELD}}},
    VECTOR("sensor_gyro", HINJ_GYRO),
    VECTOR("sensor_accel", HINJ_ACCEL),
    VECTOR("sensor_mag", HINJ_COMPASS),
    /* Raw samples would carry a failed device's readings past on_vector. PX4 does without them. */
    {.topic = "sensor_gyro_fifo"},
    {.topic = "sensor_accel_fifo"},
};

static void prepare(struct watch *watch, const struct orb_metadata *topic) {
    for (unsigned index = 0; index < MOST_FIELDS && watch->fields[index].name; index++) {
        watch->offsets[index] = field_offset(topic, watch->fields[index].name, watch->fields[index].type);
        if (watch->offsets[index] == NO_FIELD && index < watch->needed) {
            fprintf(stderr, "Avis finds no field %s in the topic %s\n", watch->fields[index].name, topic->name);
            abort();
        }
    }
    watch->is_ready = true;
}

static struct watch *watch_by_name(const struct orb_metadata *topic) {
    for (struct watch *watch = watches; watch < watches + sizeof watches / sizeof *watches; watch++) {
        if (strcmp(watch->topic, topic->name) == 0) {
            bool is_on_link = watch->handle == on_vector || !watch->handle;
            return is_on_link && hinj_parameter("LINK_INSTANCES", 0) ? NULL : watch;
        }
    }
    return NULL;
}

/* Thousands of messages pass in a second, so each topic's name is looked up once. */
static struct watch *watch_for(const struct orb_metadata *topic) {
    static struct {
        const struct orb_metadata *topic;
        struct watch *watch;
    } known[1024];
    /* Its distance from the first is the same in every copy, which its address is not. */
    static uintptr_t first;
    first = first ? first : (uintptr_t)topic;
    size_t slot = ((uintptr_t)topic - first) / 16 % (sizeof known / sizeof *known);
    if (known[slot].topic != topic) {
        known[slot].topic = topic;
        known[slot].watch = watch_by_name(topic);
    }
    return known[slot].watch;
}

int (*real_publish)(const struct orb_metadata *, void *, const void *);

int hook_publish(const struct orb_metadata *topic, void *publisher, const void *message) {
    struct watch *watch = topic && publisher && message ? watch_for(topic) : NULL;
    if (!watch) {
        return real_publish(topic, publisher, message);
    }
    if (!watch->handle) {
        return 0;
    }
    if (!watch->is_ready) {
        prepare(watch, topic);
    }
    unsigned instance = 0;
    while (instance < MOST_INSTANCES - 1 && watch->publishers[instance] && watch->publishers[instance] != publisher) {
        instance++;
    }
    watch->publishers[instance] = publisher;
    _Alignas(uint64_t) uint8_t copy[LARGEST_TOPIC];
    memcpy(copy, message, topic->size);
    return watch->handle(watch, instance, copy) ? real_publish(topic, publisher, copy) : 0;
}
