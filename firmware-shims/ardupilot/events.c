/* Reports ArduCopter's modes, arming and mission items in the step in which they happen. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/shim.h"

bool (*real_mode)(void *, uint32_t, uint32_t);
bool (*real_mission_item)(void *, const uint16_t *);
void (*real_armed)(void *, bool);

/* The mode is a byte in some releases and an int in others. */
bool hook_mode(void *self, uint32_t mode, uint32_t reason) {
    bool is_set = real_mode(self, mode, reason);
    if (is_set) {
        hinj_mode(mode & 0xFF);
    }
    return is_set;
}

/* A Mission_Command starts with its index. */
bool hook_mission_item(void *self, const uint16_t *command) {
    hinj_mission_item(*command);
    return real_mission_item(self, command);
}

void hook_armed(void *self, bool is_armed) {
    real_armed(self, is_armed);
    hinj_armed(is_armed);
}

/* The firmware's own would print and then spin, which takes seconds to tell from a long step. */
void hook_panic(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("PANIC: ", stderr);
    vfprintf(stderr, format, arguments);
    fputs("\n", stderr);
    va_end(arguments);
    abort();
}
