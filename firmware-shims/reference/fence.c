/* The geometry of inclusion and exclusion fences, as polygons and circles. */
#include "flight.h"
#include "sensors.h"

static struct item storage[256];
struct items fence = {storage, COUNT(storage), 0};

/* A path is walked in steps no shorter than this, and must keep as much room. */
#define PATH_ROOM_M 0.5
#define PATH_STEPS 4096

bool fence_accepts(uint16_t command) {
    return command >= FENCE_RETURN_POINT && command <= FENCE_CIRCLE_EXCLUSION;
}

static Vec offset_to(const struct item *item, Vec from_ned_m) {
    return flat(sub(place_to_ned(item->latitude_e7 * 1e-7, item->longitude_e7 * 1e-7, 0), from_ned_m));
}

/* The distance to the polygon's edge; negative outside. */
static double depth_in_polygon_m(const struct item *corners, int count, Vec ned_m) {
    double nearest_m = INFINITY;
    bool inside = false;
    Vec a = offset_to(&corners[count - 1], ned_m);
    for (int i = 0; i < count; i++) {
        const Vec b = offset_to(&corners[i], ned_m), edge = sub(b, a);
        nearest_m =
            least(nearest_m, length(blend(a, b, clamp(-dot(a, edge) / most(dot(edge, edge), 1e-9), 0, 1))));
        if ((a.y > 0) != (b.y > 0) && a.x - a.y * edge.x / edge.y > 0) inside = !inside;
        a = b;
    }
    return inside ? nearest_m : -nearest_m;
}

double fence_room_m(Vec ned_m) {
    double room_m = INFINITY;
    for (int i = 0, used; i < fence.count; i += used) {
        const struct item *item = &storage[i];
        const uint16_t command = item->command;
        const bool is_polygon = command == FENCE_POLYGON_INCLUSION || command == FENCE_POLYGON_EXCLUSION;
        used = is_polygon ? (int)clamp(item->param1, 1, fence.count - i) : 1;
        if (command == FENCE_RETURN_POINT) continue;
        const double depth_m = is_polygon ? depth_in_polygon_m(item, used, ned_m)
                                          : item->param1 - length(offset_to(item, ned_m));
        const bool includes = command == FENCE_POLYGON_INCLUSION || command == FENCE_CIRCLE_INCLUSION;
        room_m = least(room_m, includes ? depth_m : -depth_m);
    }
    return room_m;
}

bool fence_allows_path(Vec from_ned_m, Vec to_ned_m) {
    for (int i = 0; i < PATH_STEPS; i++) {
        const Vec to_go = flat(sub(to_ned_m, from_ned_m));
        const double room_m = fence_room_m(from_ned_m);
        if (room_m >= length(to_go)) return true;
        if (room_m < PATH_ROOM_M) return false;
        from_ned_m = add(from_ned_m, limit(to_go, room_m));
    }
    return false;
}
