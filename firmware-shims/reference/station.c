/* Answers the ground station's commands, sticks, targets and parameter requests. */
#include "station.h"

#include "flight.h"
#include "ground.h"
#include "parameters.h"

enum result { ACCEPTED = 0, UNSUPPORTED = 3, FAILED = 4 };
enum { NAME_LENGTH = 16, TYPE_FLOAT = 9, FRAME_LOCAL_NED = 1, IGNORES_POSITION = 7, FORCE_DISARM = 21196 };
enum { STATION_SYSTEM = 255 };

static enum result result_of(bool allowed) { return allowed ? ACCEPTED : FAILED; }

static enum result run(uint16_t command, const float *params) {
    switch (command) {
    case DO_SET_MODE:
        return result_of(params[1] >= 0 && params[1] < MODE_COUNT && commander_ask_mode((uint32_t)params[1]));
    case COMPONENT_ARM_DISARM:
        return result_of(params[0] == 1 ? commander_arm() : commander_disarm(params[1] == FORCE_DISARM));
    case NAV_TAKEOFF:
        return result_of(commander_take_off(params[6]));
    case NAV_RETURN_TO_LAUNCH:
        return result_of(commander_ask_mode(MODE_RETURN));
    case NAV_LAND:
        return result_of(commander_ask_mode(MODE_LAND));
    case MISSION_START:
        return result_of(commander_ask_mode(MODE_MISSION));
    case DO_CHANGE_SPEED:
        if (params[0] < 2 && params[1] > 0) navigation.speed_mps = clamp(params[1], 0.2, 15);
        return ACCEPTED;
    default:
        return UNSUPPORTED;
    }
}

static void handle_command(const struct message *message) {
    struct {
        float params[7];
        uint16_t command;
    } in;
    DECODE(message, in);
    const struct __attribute__((packed)) {
        uint16_t command;
        uint8_t result, progress;
        int32_t result_param2;
        uint8_t system, component;
    } ack = {in.command, run(in.command, in.params), 0, 0, message->system, message->component};
    SEND(COMMAND_ACK, ack);
}

static void handle_sticks(const struct message *message) {
    struct {
        int16_t x, y, z, r;
    } in;
    DECODE(message, in);
    commander_sticks((Vec){in.x / 1000.0, in.y / 1000.0, (in.z - 500) / 500.0}, in.r / 1000.0);
}

static void handle_target(const struct message *message) {
    struct {
        uint32_t time_ms;
        float x, y, z, others[8];
        uint16_t type_mask;
        uint8_t system, component, frame;
    } in;
    DECODE(message, in);
    const Vec goal = {in.x, in.y, in.z};
    const bool is_position =
        in.frame == FRAME_LOCAL_NED && !(in.type_mask & IGNORES_POSITION) && isfinite(length(goal));
    const bool is_flying = navigation.manoeuvre != GROUNDED && navigation.manoeuvre != SPOOLING;
    /* Stations repeat their target, and a repeat must not start the track anew. */
    if (is_position && is_flying && commander.mode == MODE_GUIDED &&
        length(sub(goal, navigation.goal_ned_m)) > 0) {
        navigation_travel(goal);
    }
}

static void send_parameter(int index) {
    if (index < 0 || index >= PARAMETER_COUNT) return;
    struct __attribute__((packed)) {
        float value;
        uint16_t count, index;
        char name[NAME_LENGTH];
        uint8_t type;
    } out = {(float)parameters[index], PARAMETER_COUNT, (uint16_t)index, {0}, TYPE_FLOAT};
    memcpy(out.name, parameter_names[index], strlen(parameter_names[index]));
    SEND(PARAM_VALUE, out);
}

static int parameter_named(const char *name) {
    for (int i = 0; i < PARAMETER_COUNT; i++) {
        if (strncmp(name, parameter_names[i], NAME_LENGTH) == 0) return i;
    }
    return -1;
}

static void handle_parameter_read(const struct message *message) {
    struct {
        int16_t index;
        uint8_t system, component;
        char name[NAME_LENGTH];
    } in;
    DECODE(message, in);
    send_parameter(in.index >= 0 ? in.index : parameter_named(in.name));
}

static void handle_parameter_set(const struct message *message) {
    struct {
        float value;
        uint8_t system, component;
        char name[NAME_LENGTH];
    } in;
    DECODE(message, in);
    const int index = parameter_named(in.name);
    if (index >= 0 && isfinite(in.value)) parameters[index] = in.value;
    if (index == CRUISE_SPEED) navigation.speed_mps = parameters[CRUISE_SPEED];
    send_parameter(index);
}

void station_handle(const struct message *message) {
    switch (message->id) {
    case HEARTBEAT:
        if (message->system == STATION_SYSTEM) commander_hear_station();
        break;
    case DISTANCE_SENSOR:
        ground_hear_range(message);
        break;
    case OPTICAL_FLOW_RAD:
        ground_hear_flow(message);
        break;
    case COMMAND_LONG:
        handle_command(message);
        break;
    case MANUAL_CONTROL:
        handle_sticks(message);
        break;
    case SET_POSITION_TARGET_LOCAL_NED:
        handle_target(message);
        break;
    case PARAM_REQUEST_READ:
        handle_parameter_read(message);
        break;
    case PARAM_REQUEST_LIST:
        for (int i = 0; i < PARAMETER_COUNT; i++) send_parameter(i);
        break;
    case PARAM_SET:
        handle_parameter_set(message);
        break;
    case MISSION_COUNT:
        upload_begin(message);
        break;
    case MISSION_ITEM_INT:
        upload_item(message);
        break;
    }
}
