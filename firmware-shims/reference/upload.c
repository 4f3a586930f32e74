/* Receives a mission or a fence by MAVLink's mission protocol. */
#include "flight.h"
#include "station.h"

enum { TYPE_MISSION = 0, TYPE_FENCE = 1 };
enum result { ACCEPTED = 0, UNSUPPORTED_FRAME = 2, UNSUPPORTED = 3, NO_SPACE = 4, INVALID = 5 };
enum { GLOBAL = 0, RELATIVE = 3, GLOBAL_INT = 5, RELATIVE_INT = 6, TERRAIN = 10, TERRAIN_INT = 11 };

static uint8_t type;
static uint16_t expected, received;

static struct items *list(void) { return type == TYPE_FENCE ? &fence : &mission; }

static void finish(const struct message *message, enum result result) {
    if (result == ACCEPTED) list()->count = received;
    if (result == ACCEPTED && type == TYPE_MISSION) {
        mission_rewind();
        mission_start();
    }
    expected = 0;
    const uint8_t ack[] = {message->system, message->component, result, type};
    SEND(MISSION_ACK, ack);
}

static void ask_for_next(const struct message *message) {
    if (received == expected) {
        finish(message, ACCEPTED);
        return;
    }
    const uint8_t request[] = {received & 0xFF, received >> 8, message->system, message->component, type};
    SEND(MISSION_REQUEST_INT, request);
}

void upload_begin(const struct message *message) {
    struct {
        uint16_t count;
        uint8_t system, component, type;
    } in;
    DECODE(message, in);
    type = in.type;
    if (type > TYPE_FENCE || in.count > list()->capacity) {
        finish(message, type > TYPE_FENCE ? UNSUPPORTED : NO_SPACE);
        return;
    }
    list()->count = received = 0;
    expected = in.count;
    ask_for_next(message);
}

void upload_item(const struct message *message) {
    struct {
        float params[4];
        int32_t x, y;
        float z;
        uint16_t sequence, command;
        uint8_t system, component, frame, current, autocontinue, type;
    } in;
    DECODE(message, in);
    if (expected == 0 || in.type != type) return;
    const bool above_sea = in.frame == GLOBAL || in.frame == GLOBAL_INT;
    /* The ground is flat, so a height above the terrain is one above home. */
    const bool above_home =
        in.frame == RELATIVE || in.frame == RELATIVE_INT || in.frame == TERRAIN || in.frame == TERRAIN_INT;
    const bool has_place = in.command < NAV_DELAY && in.command != NAV_RETURN_TO_LAUNCH;
    if (in.sequence != received) {
        ask_for_next(message);
    } else if (!(type == TYPE_FENCE ? fence_accepts(in.command) : mission_accepts(in.command))) {
        finish(message, UNSUPPORTED);
    } else if (has_place && !above_sea && !above_home) {
        finish(message, UNSUPPORTED_FRAME);
    } else if (has_place && isinf(in.z)) {
        finish(message, INVALID);
    } else {
        /* MAVLink marks a value that is left out as NaN. */
        list()->item[received++] = (struct item){.param1 = isnan(in.params[0]) ? 0 : in.params[0],
                                                 .param2 = isnan(in.params[1]) ? 0 : in.params[1],
                                                 .latitude_e7 = in.x,
                                                 .longitude_e7 = in.y,
                                                 .altitude_m = isnan(in.z) ? 0 : in.z,
                                                 .command = in.command,
                                                 .above_sea = above_sea};
        ask_for_next(message);
    }
}
