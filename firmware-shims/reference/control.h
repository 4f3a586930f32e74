/* The cascade from a wanted velocity to the motors: velocity, attitude, rates, mixer. */
#ifndef CONTROL_H
#define CONTROL_H

#include "base.h"

struct control {
    /* The thrust asked of the rotors; 1 is the hover. */
    double thrust;
    /* The rotors carry the vehicle. */
    bool airborne;
    /* The ground has begun to carry it. */
    bool touching;
    /* The ground has carried it for long enough to be sure. */
    bool landed;
};

extern struct control control;

/* Every navigation cycle, one of these three. */
void control_stop(void);
void control_idle(void);
void control_velocity(Vec wanted_ned_mps, double yaw_rate_radps);

/* Every tick. */
void control_motors(void);

#endif
