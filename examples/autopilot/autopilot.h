/* What the flight code (autopilot.c) and the MAVLink code (link.c) share. */
#ifndef AUTOPILOT_H
#define AUTOPILOT_H

#include <stdbool.h>
#include <stdint.h>

#define PI 3.14159265358979323846
#define METRES_PER_DEGREE 111319.0

/* As in autopilot.avis.toml. */
enum mode { GUIDED, MISSION, LAND, MODES };
/* MAVLink's numbers for the mission items that we fly. */
enum command { WAYPOINT = 16, RETURN_TO_LAUNCH = 20, LAND_THERE = 21, TAKEOFF = 22 };
enum { MOST_ITEMS = 64 };

struct item {
    enum command command;
    double ned_m[3];
};

struct vehicle {
    bool armed;
    enum mode mode;
    /* Latitude, longitude and altitude, and the length of a degree of longitude there. */
    double home[3], metres_per_degree_east;
    double roll_rad, pitch_rad, yaw_rad;
    double position_ned_m[3], velocity_ned_mps[3];
    struct item items[MOST_ITEMS];
    unsigned item_count;
};

extern struct vehicle vehicle;

/* Each returns whether it was allowed. */
bool arm(void);
bool set_mode(unsigned mode);

void link_receive(void);
void link_report(uint32_t now_ms);

#endif
