/* Makes the time at which a port sends independent of how much it has sent before.
 *
 * A driver sends only as far as the end of its ring buffer, and the rest in its next turn. Where that end
 * falls depends on every earlier byte, so writing a log, which changes some, would change the flight. */
#include <stdbool.h>
#include <stdint.h>

static bool has_found_output;

const uint8_t *(*real_peek_buffer)(void *, uint32_t *);
void (*real_serve_port)(void *);

const uint8_t *hook_peek_buffer(void *self, uint32_t *length) {
    const uint8_t *bytes = real_peek_buffer(self, length);
    has_found_output |= bytes != 0;
    return bytes;
}

void hook_serve_port(void *self) {
    has_found_output = false;
    real_serve_port(self);
    if (has_found_output) {
        real_serve_port(self);
    }
}

/* Avis takes what a port sends at once. */
long hook_unsent_bytes(void *self) {
    (void)self;
    return 0;
}
