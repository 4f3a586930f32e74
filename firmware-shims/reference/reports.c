/* Status texts and the mission's progress. */
#include "link.h"

void say(enum severity severity, const char *text) {
    uint8_t out[51] = {severity};
    memcpy(out + 1, text, (size_t)least(strlen(text), sizeof out - 1));
    SEND(STATUSTEXT, out);
}

void send_mission_current(uint16_t sequence) { SEND(MISSION_CURRENT, sequence); }
void send_mission_reached(uint16_t sequence) { SEND(MISSION_ITEM_REACHED, sequence); }
