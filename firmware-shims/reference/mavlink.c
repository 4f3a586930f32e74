/* Frames MAVLink 2 over libhinj's link. */
#include "link.h"

enum {
    MAGIC = 0xFD,
    HEADER = 10,
    CHECKSUM = 2,
    SIGNATURE = 13,
    LONGEST = HEADER + 255 + CHECKSUM + SIGNATURE
};
enum { OUR_SYSTEM = 1, OUR_COMPONENT = 1, UNKNOWN = -1 };

#define AS_CASE(name, id, crc_extra) \
    case id:                         \
        return crc_extra;

static int crc_extra_of(uint32_t id) {
    switch (id) { MESSAGES(AS_CASE) }
    return UNKNOWN;
}

/* CRC-16/MCRF4XX over the frame after its magic, and then the message's CRC extra. */
static uint16_t checksum(const uint8_t *frame, int crc_extra) {
    const int end = HEADER + frame[1];
    uint16_t crc = 0xFFFF;
    for (int i = 1; i <= end; i++) {
        uint8_t mixed = (uint8_t)((i < end ? frame[i] : crc_extra) ^ crc);
        mixed ^= (uint8_t)(mixed << 4);
        crc = (uint16_t)(crc >> 8 ^ mixed << 8 ^ mixed << 3 ^ mixed >> 4);
    }
    return crc;
}

void mavlink_send(enum message_id id, const void *payload, size_t length) {
    static uint8_t sequence;
    /* Trailing zeros are left out, and with them a struct's padding. */
    while (length > 1 && ((const uint8_t *)payload)[length - 1] == 0) length--;
    uint8_t frame[LONGEST] = {MAGIC,      (uint8_t)length, 0,          0, sequence++,
                              OUR_SYSTEM, OUR_COMPONENT,   (uint8_t)id};
    memcpy(frame + HEADER, payload, length);
    const uint16_t crc = checksum(frame, crc_extra_of(id));
    memcpy(frame + HEADER + length, &crc, CHECKSUM);
    hinj_link_write(frame, HEADER + length + CHECKSUM);
}

/* Handles what starts at `frame`, and returns the bytes used: 0 while the frame is incomplete. */
static size_t take_frame(const uint8_t *frame, size_t available, message_handler *handle) {
    if (frame[0] != MAGIC) return 1;
    if (available < HEADER) return 0;
    const size_t length = frame[1], whole = HEADER + length + CHECKSUM + (frame[2] & 1 ? SIGNATURE : 0);
    if (available < whole) return 0;
    struct message message = {
        .id = frame[7] | frame[8] << 8 | frame[9] << 16, .system = frame[5], .component = frame[6]};
    const int crc_extra = crc_extra_of(message.id);
    if (crc_extra == UNKNOWN) return whole;
    if (checksum(frame, crc_extra) != (frame[HEADER + length] | frame[HEADER + length + 1] << 8)) return 1;
    memcpy(message.payload, frame + HEADER, length);
    handle(&message);
    return whole;
}

void mavlink_receive(message_handler *handle) {
    static uint8_t buffer[4 * LONGEST];
    static size_t filled;
    const size_t arrived = hinj_link_read(buffer + filled, sizeof buffer - filled);
    if (arrived == 0) return;
    filled += arrived;
    size_t done = 0, used = 1;
    while (done < filled && used > 0) {
        used = take_frame(buffer + done, filled - done, handle);
        done += used;
    }
    filled -= done;
    memmove(buffer, buffer + done, filled);
}
