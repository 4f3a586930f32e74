/* What the vehicle tells the ground station unasked. */
#include "estimator.h"
#include "flight.h"
#include "sensors.h"
#include "station.h"

enum { QUADROTOR = 2, GENERIC_AUTOPILOT = 0, CUSTOM_MODE = 1, ARMED = 128, MAVLINK_VERSION = 3 };
enum { CALIBRATING = 2, STANDBY = 3, ACTIVE = 4, IN_FAILSAFE = 5 };

static void send_heartbeat(void) {
    const uint8_t on_ground = estimate.aligned ? STANDBY : CALIBRATING,
                  in_flight = commander.failsafe ? IN_FAILSAFE : ACTIVE;
    const struct __attribute__((packed)) {
        uint32_t custom_mode;
        uint8_t type, autopilot, base_mode, status, version;
    } out = {commander.mode,
             QUADROTOR,
             GENERIC_AUTOPILOT,
             CUSTOM_MODE | (commander.armed ? ARMED : 0),
             commander.armed ? in_flight : on_ground,
             MAVLINK_VERSION};
    SEND(HEARTBEAT, out);
}

static int32_t whole(double value) { return (int32_t)clamp(value, -2e9, 2e9); }
static int16_t centi(double value) { return (int16_t)clamp(value * 100, INT16_MIN, INT16_MAX); }

static void send_position(void) {
    const Vec position = estimate.position_ned_m, velocity = estimate.velocity_ned_mps;
    const Vec nose = rotate(estimate.attitude, (Vec){1, 0, 0});
    double latitude_deg, longitude_deg;
    ned_to_place(position, &latitude_deg, &longitude_deg);
    const struct {
        uint32_t time_ms;
        int32_t latitude_e7, longitude_e7, altitude_mm, height_mm;
        int16_t velocity_cmps[3];
        uint16_t heading_cdeg;
    } out = {now_ms,
             whole(latitude_deg * 1e7),
             whole(longitude_deg * 1e7),
             whole((aids.origin_altitude_m - position.z) * 1000),
             whole((commander.home_ned_m.z - position.z) * 1000),
             {centi(velocity.x), centi(velocity.y), centi(velocity.z)},
             (uint16_t)(whole(atan2(nose.y, nose.x) * 18000 / PI + 36000) % 36000)};
    SEND(GLOBAL_POSITION_INT, out);
}

void telemetry_update(void) {
    if (now_ms % 500 == 0) send_heartbeat();
    if (now_ms % 200 == 0 && estimate.aligned) send_position();
}
