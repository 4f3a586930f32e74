/* The layout of uORB topics, asked of the firmware itself because it changes with every release. */
#ifndef TOPICS_H
#define TOPICS_H

#include "../common/shim.h"

enum { LARGEST_TOPIC = 256, NO_FIELD = -1 };

/* `fields` is there only in releases that lack orb_print_message_internal. */
struct orb_metadata {
    const char *name;
    uint16_t size;
    uint16_t size_without_padding;
    const char *fields;
};

enum field_type { UNSIGNED_FIELD, FLOAT_FIELD, BOOL_FIELD };

/* The offset of a field in a topic's messages, or NO_FIELD. */
int field_offset(const struct orb_metadata *topic, const char *field, enum field_type type);

#endif
