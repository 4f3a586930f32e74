/* Finds the fields of uORB topics. */
#include "topics.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void (*real_print)(const struct orb_metadata *, const void *, bool);
void (*real_log)(int, const char *, ...);

static char printed[8192];
static bool is_capturing;

void hook_log(int level, const char *format, ...) {
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (is_capturing) {
        strncat(printed, text, sizeof printed - strlen(printed) - 1);
    } else {
        real_log(level, "%s", text);
    }
}

/* What the firmware prints as the value of a field, or NULL. */
static const char *printed_value(const struct orb_metadata *topic, const void *message, const char *field) {
    printed[0] = '\0';
    is_capturing = true;
    real_print(topic, message, false);
    is_capturing = false;
    char label[64];
    snprintf(label, sizeof label, " %s: ", field);
    const char *line = strstr(printed, label);
    return line ? line + strlen(label) : NULL;
}

/* A flag prints only as true or false, so set one byte at a time. */
static int flag_offset_by_printing(const struct orb_metadata *topic, const char *field) {
    for (int offset = 0; offset < topic->size; offset++) {
        _Alignas(uint64_t) uint8_t message[LARGEST_TOPIC] = {0};
        message[offset] = 1;
        const char *value = printed_value(topic, message, field);
        if (value && *value == 'T') {
            return offset;
        }
    }
    return NO_FIELD;
}

/* Newer releases keep the layout compressed, but can print a message. So print one in which
 * every field holds its own offset. */
static int offset_by_printing(const struct orb_metadata *topic, const char *field, enum field_type type) {
    union {
        uint8_t bytes[LARGEST_TOPIC];
        float floats[LARGEST_TOPIC / sizeof(float)];
        uint64_t alignment;
    } message;
    for (unsigned offset = 0; offset < LARGEST_TOPIC; offset++) {
        if (type == FLOAT_FIELD) {
            message.floats[offset / sizeof(float)] = (float)(offset - offset % sizeof(float));
        } else {
            message.bytes[offset] = (uint8_t)offset;
        }
    }
    const char *value = printed_value(topic, &message, field);
    return value ? (int)(strtoul(value, NULL, 10) & 0xFF) : NO_FIELD;
}

/* Older ones list the fields in order, padding included: "uint64_t timestamp;float[4] q;". */
static int offset_by_list(const struct orb_metadata *topic, const char *field) {
    int offset = 0;
    char type[32], name[64];
    for (const char *entry = topic->fields; sscanf(entry, "%31s %63[^;]", type, name) == 2; entry = strchr(entry, ';') + 1) {
        if (strcmp(name, field) == 0) {
            return offset;
        }
        const char *bits = strpbrk(type, "0123456789[");
        const char *length = strchr(type, '[');
        int size = bits && bits != length ? atoi(bits) / 8 : type[0] == 'd' ? 8 : type[0] == 'f' ? 4 : 1;
        offset += size * (length ? atoi(length + 1) : 1);
    }
    return NO_FIELD;
}

int field_offset(const struct orb_metadata *topic, const char *field, enum field_type type) {
    if (topic->size > LARGEST_TOPIC) {
        return NO_FIELD;
    }
    if (!real_print) {
        return offset_by_list(topic, field);
    }
    return type == BOOL_FIELD ? flag_offset_by_printing(topic, field) : offset_by_printing(topic, field, type);
}
