/* Decides when a failure meets a planted bug. */
#ifndef TRIGGERS_H
#define TRIGGERS_H

#include "bugs.h"
#include "sensors.h"

void triggers_plant(uint64_t seed);
void triggers_see_failure(enum hinj_sensor sensor, int instance, enum symptom symptom);
void triggers_see_event(enum event event);

#endif
