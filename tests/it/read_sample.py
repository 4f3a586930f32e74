"""Reads users' files without Avis, by pymavlink, and prints what they hold as JSON.

Positions come out as metres north and east of home, and up.
"""

import json
import math
import os
import struct
import sys
from pathlib import Path

# pymavlink chooses its protocol when it is imported, and fence lists need version 2.
os.environ["MAVLINK20"] = "1"

from pymavlink import mavextra, mavparm, mavutil, mavwp

MOVES = (16, 19)


def offset(home: tuple[float, float], latitude: float, longitude: float) -> list[float]:
    across = mavextra.distance_lat_lon(*home, home[0], longitude)
    along = mavextra.distance_lat_lon(*home, latitude, home[1])
    # mavextra's Earth is 0.1% smaller than the one that the firmwares navigate by.
    return [
        math.copysign(along, latitude - home[0]) * 1.0011,
        math.copysign(across, longitude - home[1]) * 1.0011,
    ]


def mission(path: str) -> list[list[float]]:
    """The waypoints. pymavlink has no reader for plans, whose JSON says it all."""
    if path.endswith(".plan"):
        plan = json.loads(Path(path).read_text())["mission"]
        home = tuple(plan["plannedHomePosition"][:2])
        nested = (item.get("TransectStyleComplexItem", {}).get("Items", [item]) for item in plan["items"])
        items = [
            (item["command"], *item["params"][4:]) for items in nested for item in items if "command" in item
        ]
    else:
        loader = mavwp.MAVWPLoader()
        loader.load(path)
        home = (loader.wp(0).x, loader.wp(0).y)
        items = [(item.command, item.x, item.y, item.z) for item in loader.wpoints[1:]]
    points, at = [], [0.0, 0.0, 0.0]
    for command, latitude, longitude, height in items:
        if command in (*MOVES, 22):
            at = [*(offset(home, latitude, longitude) if latitude else at[:2]), height or at[2]]
        if command in MOVES:
            points.append(at)
    return points


def points(path: str, latitude: str, longitude: str) -> list[list[float]]:
    """A fence's corners, or rally points, from the given home."""
    if Path(path).read_text().startswith("QGC"):
        loader = mavwp.MissionItemProtocol_Rally() if "rally" in path else mavwp.MissionItemProtocol_Fence()
        loader.load(path)
        # Some releases of pymavlink hold these as integers.
        found = [(item.x, item.y) for item in loader.wpoints if item.command in (5001, 5100)]
        found = [(x / 1e7, y / 1e7) if abs(x) > 90 else (x, y) for x, y in found]
    else:
        loader = mavwp.MAVFenceLoader()
        loader.load(path)
        found = loader.polygon()
    return [offset((float(latitude), float(longitude)), *place) for place in found]


def parameters(path: str, tlog: str) -> dict[str, list[float | None]]:
    """For each name, the file's value and the first that the firmware sent, which it booted with."""
    is_px4 = path.endswith(".params")
    if is_px4:
        rows = (line.split() for line in Path(path).read_text().splitlines() if not line.startswith("#"))
        wanted = {row[2]: float(row[3]) for row in rows}
    else:
        wanted = mavparm.MAVParmDict()
        wanted.load(path, use_excludes=False)
    held = {}
    log = mavutil.mavlink_connection(tlog)
    while message := log.recv_match(type="PARAM_VALUE"):
        # The value is the payload's first field, and pymavlink's float would not keep an integer's bits.
        bits = bytes(message.get_msgbuf()[10:14])
        (value,) = struct.unpack("<i" if is_px4 and message.param_type != 9 else "<f", bits)
        held.setdefault(message.param_id, value)
    return {name: [value, held.get(name)] for name, value in wanted.items()}


if __name__ == "__main__":
    result = {"mission": mission, "points": points, "parameters": parameters}[sys.argv[1]](*sys.argv[2:])
    print("\n" + json.dumps(result))
