/* The ground station: what it asks (station.c), its uploads (upload.c), and what the vehicle tells it
 * unasked (telemetry.c). */
#ifndef STATION_H
#define STATION_H

#include "link.h"

void station_handle(const struct message *message);
void upload_begin(const struct message *message);
void upload_item(const struct message *message);

/* Every slow cycle. */
void telemetry_update(void);

#endif
