/* The sensors that look at the ground: a range finder and an optical flow sensor. Both speak MAVLink. */
#ifndef GROUND_H
#define GROUND_H

#include "link.h"

struct ground {
    /* Which of the readings below came in this slow cycle, and passed its checks. */
    bool has_clearance, has_velocity;
    /* How far it is straight down to the ground or a roof. */
    double clearance_m;
    /* What the sensors say less what the estimate says. */
    double down_error_m;
    Vec velocity_error_ned_mps;
    double velocity_deviation_mps;
};

extern struct ground ground;

void ground_hear_range(const struct message *message);
void ground_hear_flow(const struct message *message);
/* Every slow cycle, before the estimate is corrected. */
void ground_update(void);
/* Whether each sensor that the parameters ask for works. */
bool ground_all_healthy(void);

#endif
