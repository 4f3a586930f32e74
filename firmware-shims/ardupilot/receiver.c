/* Lets the transmitter be lost. The simulated receiver would repeat its last frame for ever. */
#include "../common/shim.h"

bool (*real_receiver)(void *);

bool hook_receiver(void *self) {
    return real_receiver(self) && hinj_parameter("RECEIVER_HEARS", 1);
}
