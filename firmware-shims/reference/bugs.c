#include "bugs.h"

uint32_t bugs_met;
struct victim bug_victims[BUG_COUNT];
void (*event_noticed)(enum event event);
