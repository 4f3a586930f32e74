/* The least MAVLink 2 that a mission needs. A real autopilot has its own; hand it the same bytes. */
#include <math.h>
#include <string.h>

#include "autopilot.h"
#include "hinj.h"

enum { MAGIC = 0xFD, HEADER = 10, LONGEST = HEADER + 255 + 2 };

/* A message's id and CRC extra, from MAVLink's common.xml. */
struct kind {
    uint8_t id, crc_extra;
};

static const struct kind HEARTBEAT = {0, 50}, GLOBAL_POSITION_INT = {33, 104}, MISSION_COUNT = {44, 221},
                         MISSION_ACK = {47, 153}, MISSION_REQUEST_INT = {51, 196},
                         MISSION_ITEM_INT = {73, 38}, COMMAND_LONG = {76, 152}, COMMAND_ACK = {77, 143};

static uint16_t checksum(const uint8_t *frame, uint8_t crc_extra) {
    const int end = HEADER + frame[1];
    uint16_t crc = 0xFFFF;
    for (int i = 1; i <= end; i++) {
        crc ^= i < end ? frame[i] : crc_extra;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0x8408 : crc >> 1;
    }
    return crc;
}

static void send_message(struct kind kind, const void *payload, uint8_t length) {
    static uint8_t sequence;
    uint8_t frame[LONGEST] = {MAGIC, length, 0, 0, sequence++, 1, 1, kind.id};
    memcpy(frame + HEADER, payload, length);
    const uint16_t crc = checksum(frame, kind.crc_extra);
    memcpy(frame + HEADER + length, &crc, sizeof crc);
    hinj_link_write(frame, HEADER + length + sizeof crc);
}

/* Whether the frame is a sound one of this kind. If so, fills a struct in wire order from it. */
static bool decode(const uint8_t *frame, struct kind kind, void *into, size_t size) {
    const size_t length = frame[1];
    const uint16_t crc = (uint16_t)(frame[HEADER + length] | frame[HEADER + length + 1] << 8);
    if (frame[7] != kind.id || frame[8] || frame[9] || crc != checksum(frame, kind.crc_extra)) return false;
    memset(into, 0, size);
    memcpy(into, frame + HEADER, length < size ? length : size);
    return true;
}

static void answer_command(const uint8_t *frame) {
    enum { DO_SET_MODE = 176, ARM_DISARM = 400, ACCEPTED = 0, FAILED = 4 };
    struct {
        float params[7];
        uint16_t command;
    } in;
    if (!decode(frame, COMMAND_LONG, &in, sizeof in)) return;
    const bool done = (in.command == DO_SET_MODE && set_mode((unsigned)in.params[1])) ||
                      (in.command == ARM_DISARM && in.params[0] == 1 && arm());
    const uint8_t ack[] = {in.command & 0xFF, in.command >> 8, done ? ACCEPTED : FAILED};
    send_message(COMMAND_ACK, ack, sizeof ack);
}

static void take_mission(const uint8_t *frame) {
    enum { ACCEPTED = 0, UNSUPPORTED = 3, NO_SPACE = 4, ABOVE_HOME = 3, ABOVE_HOME_INT = 6 };
    static unsigned expected;
    struct {
        uint16_t count;
        uint8_t system, component, list;
    } start = {0};
    struct {
        float params[4];
        int32_t latitude_e7, longitude_e7;
        float height_m;
        uint16_t sequence, command;
        uint8_t system, component, frame;
    } in;
    uint8_t result = ACCEPTED;

    if (decode(frame, MISSION_COUNT, &start, sizeof start)) {
        result = start.list != 0 ? UNSUPPORTED : start.count > MOST_ITEMS ? NO_SPACE : ACCEPTED;
        if (result == ACCEPTED) vehicle.item_count = 0;
        expected = result == ACCEPTED ? start.count : 0;
    } else if (decode(frame, MISSION_ITEM_INT, &in, sizeof in) && in.sequence == vehicle.item_count &&
               in.sequence < expected) {
        const bool known =
            in.command == WAYPOINT || (in.command >= RETURN_TO_LAUNCH && in.command <= TAKEOFF);
        result = known && (in.frame == ABOVE_HOME || in.frame == ABOVE_HOME_INT) ? ACCEPTED : UNSUPPORTED;
        const double north_m = (in.latitude_e7 * 1e-7 - vehicle.home[0]) * METRES_PER_DEGREE;
        const double east_m = (in.longitude_e7 * 1e-7 - vehicle.home[1]) * vehicle.metres_per_degree_east;
        if (result == ACCEPTED)
            vehicle.items[vehicle.item_count++] = (struct item){in.command, {north_m, east_m, -in.height_m}};
    } else {
        return;
    }

    const uint8_t system = frame[5], component = frame[6];
    if (result == ACCEPTED && vehicle.item_count < expected) {
        send_message(MISSION_REQUEST_INT, (uint8_t[]){(uint8_t)vehicle.item_count, 0, system, component}, 4);
    } else {
        send_message(MISSION_ACK, (uint8_t[]){system, component, result, start.list}, 4);
    }
}

void link_receive(void) {
    static uint8_t frame[LONGEST];
    static size_t filled;
    while (hinj_link_read(frame + filled, 1) == 1) {
        if (frame[0] != MAGIC || ++filled < HEADER || filled < HEADER + frame[1] + 2u) continue;
        answer_command(frame);
        take_mission(frame);
        filled = 0;
    }
}

void link_report(uint32_t now_ms) {
    enum { QUADROTOR = 2, GENERIC = 0, CUSTOM_MODE = 1, ARMED = 128, ACTIVE = 4, VERSION = 3 };
    const uint8_t flags = CUSTOM_MODE | (vehicle.armed ? ARMED : 0);
    const uint8_t heartbeat[] = {(uint8_t)vehicle.mode, 0, 0, 0, QUADROTOR, GENERIC, flags, ACTIVE, VERSION};
    if (now_ms % 1000 == 0) send_message(HEARTBEAT, heartbeat, sizeof heartbeat);

    if (vehicle.metres_per_degree_east == 0) return;
    const double *position = vehicle.position_ned_m;
    /* The speeds and the heading that follow are left at zero. */
    const int32_t where[] = {
        (int32_t)now_ms, (int32_t)lround((vehicle.home[0] + position[0] / METRES_PER_DEGREE) * 1e7),
        (int32_t)lround((vehicle.home[1] + position[1] / vehicle.metres_per_degree_east) * 1e7),
        (int32_t)lround((vehicle.home[2] - position[2]) * 1000), (int32_t)lround(-position[2] * 1000)};
    send_message(GLOBAL_POSITION_INT, where, sizeof where);
}
