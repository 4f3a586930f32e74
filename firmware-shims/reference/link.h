/* MAVLink 2: frames (mavlink.c), and what any part of the firmware may report (reports.c). */
#ifndef LINK_H
#define LINK_H

#include "base.h"

/* The name, id and CRC extra of each message that we send or understand. */
#define MESSAGES(X)                           \
    X(HEARTBEAT, 0, 50)                       \
    X(PARAM_REQUEST_READ, 20, 214)            \
    X(PARAM_REQUEST_LIST, 21, 159)            \
    X(PARAM_VALUE, 22, 220)                   \
    X(PARAM_SET, 23, 168)                     \
    X(GLOBAL_POSITION_INT, 33, 104)           \
    X(MISSION_CURRENT, 42, 28)                \
    X(MISSION_COUNT, 44, 221)                 \
    X(MISSION_ITEM_REACHED, 46, 11)           \
    X(MISSION_ACK, 47, 153)                   \
    X(MISSION_REQUEST_INT, 51, 196)           \
    X(MANUAL_CONTROL, 69, 243)                \
    X(MISSION_ITEM_INT, 73, 38)               \
    X(COMMAND_LONG, 76, 152)                  \
    X(COMMAND_ACK, 77, 143)                   \
    X(SET_POSITION_TARGET_LOCAL_NED, 84, 143) \
    X(OPTICAL_FLOW_RAD, 106, 138)             \
    X(DISTANCE_SENSOR, 132, 85)               \
    X(STATUSTEXT, 253, 83)

#define AS_ID(name, id, crc_extra) name = id,
enum message_id { MESSAGES(AS_ID) };

/* Payloads are structs in wire order. MAVLink sorts fields by size, so they have no padding inside. */
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "MAVLink is little-endian");

struct message {
    uint32_t id;
    uint8_t system, component;
    /* Zero past the end of what was sent. */
    uint8_t payload[255];
};

typedef void message_handler(const struct message *message);

/* Hands over each valid frame that has arrived. */
void mavlink_receive(message_handler *handle);
void mavlink_send(enum message_id id, const void *payload, size_t length);

#define SEND(id, payload) mavlink_send(id, &(payload), sizeof(payload))
#define DECODE(message, into) memcpy(&(into), (message)->payload, sizeof(into))

enum severity { CRITICAL = 2, WARNING = 4, INFO = 6 };

void say(enum severity severity, const char *text);
void send_mission_current(uint16_t sequence);
void send_mission_reached(uint16_t sequence);

#endif
