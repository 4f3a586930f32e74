"""Reads the firmware's own logs, and finds each lie there with the size that was asked for.

Usage: lies.py AVIS FIRMWARE sensors|kinds
"""

import bisect
import json
import statistics
import subprocess
import sys

AVIS, FIRMWARE, WHAT = sys.argv[1:]
IS_PX4 = "px4" in FIRMWARE.rsplit("/", 1)[-1]
PASCALS_PER_METRE = -11.3
METRES_PER_DEGREE = 111_320

# For each lie: its size, and where ArduCopter and PX4 log it, with the factor to the lie's unit.
BIASES = {
    "gyro:1@{}=bias:0.05,axis=z": (0.05, ("IMU", 1, "GyrZ", 1), ("sensor_gyro", 1, "z", 1)),
    "accel:1@{}=bias:0.5,axis=x": (0.5, ("IMU", 1, "AccX", 1), ("sensor_accel", 1, "x", 1)),
    "compass:1@{}=bias:0.05,axis=y": (0.05, ("MAG", 1, "MagY", 1e-3), ("sensor_mag", 1, "y", 1)),
    "battery:0@{}=bias:-0.5": (-0.5, ("BAT", 0, "Volt", 1), ("battery_status", 0, "voltage_v", 1)),
    "gps:0@{}=bias:4,axis=north": (
        4,
        ("GPS", 0, "Lat", METRES_PER_DEGREE),
        ("sensor_gps", 0, "latitude_deg", METRES_PER_DEGREE),
    ),
    "baro:all@{}=bias:4": (
        4,
        ("BARO", 0, "Press", 1 / PASCALS_PER_METRE),
        ("sensor_baro", 0, "pressure", 1 / PASCALS_PER_METRE),
    ),
}


def fly(name, faults):
    """Returns the times of the faults, and a function that reads one series of the log."""
    failing = [word for fault in faults for word in ("--fail", fault)]
    command = [AVIS, "fly", "--json", "--firmware", FIRMWARE, "--save", f"{name}.json", *failing]
    flown = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    command = [AVIS, "replay", "--json", f"{name}.json", "--log", f"{name}.bin"]
    assert json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["matches"]
    return [fault["time_s"] for fault in flown["faults"]], (ulog if IS_PX4 else dataflash)(f"{name}.bin")


def dataflash(path):
    from pymavlink import mavutil

    log = mavutil.mavlink_connection(path)
    types = ["IMU", "IMU2", "MAG", "MAG2", "BAT", "GPS", "BARO"]
    rows = [row.to_dict() for row in iter(lambda: log.recv_match(type=types), None)]

    def series(name, instance, field, factor):
        def is_wanted(row):
            # Older releases give each instance a message of its own.
            if "I" in row:
                return row["mavpackettype"] == name and row["I"] == instance
            return row["mavpackettype"] == (f"{name}{instance + 1}" if instance else name)

        return [(row["TimeUS"] / 1e6, row[field] * factor) for row in rows if is_wanted(row)]

    return series


def ulog(path):
    import pyulog

    log = pyulog.ULog(path, [px4[0] for _, _, px4 in BIASES.values()])

    def series(name, instance, field, factor):
        data = log.get_dataset(name, instance).data
        return list(zip((data["timestamp"] / 1e6).tolist(), (data[field] * factor).tolist(), strict=True))

    return series


def at(series, time):
    index = bisect.bisect(series, (time,))
    return min(series[max(index - 1, 0) : index + 1], key=lambda sample: abs(sample[0] - time))[1]


def near(name, value, expected, share):
    assert abs(value - expected) <= share * abs(expected), f"{name}: {value}, not {expected}"
    print(f"{name}: asked for {expected}, logged {value:.4g}")


def sensors():
    faults = [spec.format(f"liftoff+{3 + 3 * index}s") + ",for=1.5s" for index, spec in enumerate(BIASES)]
    (_, honest), (starts, lying) = fly("honest", []), fly("lying", faults)
    for fault, start, (size, *places) in zip(faults, starts, BIASES.values(), strict=True):
        truth, told = honest(*places[IS_PX4]), lying(*places[IS_PX4])
        errors = [value - at(truth, time) for time, value in told if start + 0.3 < time < start + 1.4]
        near(fault, statistics.median(errors), size, 0.2)


def kinds():
    """A backup compass steers nothing, so the flight is the same and the lies stand out exactly."""
    lies = [
        "stuck",
        "delay:0.5",
        "bias:0.05",
        "drift:0.02",
        "scale:0.5",
        "noise:0.02",
        "spike:0.1",
        "dropout:3",
    ]
    # The first two need a field that changes, so they fall on the turns at two waypoints.
    times = ["wp1", "wp2", *(f"wp3+{4 * index}s" for index in range(6))]
    faults = [f"compass:1@{time}={lie},for=3s" for time, lie in zip(times, lies, strict=True)]
    (_, honest), (starts, lying) = fly("honest", []), fly("lying", faults)
    truth, told = honest("MAG", 1, "MagZ", 1e-3), lying("MAG", 1, "MagZ", 1e-3)
    windows = [[(time, value) for time, value in told if start + 0.15 < time < start + 3] for start in starts]
    stuck, delay, bias, drift, scale, noise, spike, dropout = windows

    def errors(window, late=0):
        return [value - at(truth, time - late) for time, value in window]

    assert len({value for _, value in stuck}) == 1 < max(map(abs, errors(stuck))) / 0.02
    lateness = min(
        (tenths / 10 for tenths in range(11)), key=lambda late: sum(map(abs, errors(delay[10:], late)))
    )
    near("delay", lateness, 0.5, 0.01)
    near("bias", statistics.mean(errors(bias)), 0.05, 0.05)
    near("drift", statistics.linear_regression([time for time, _ in drift], errors(drift)).slope, 0.02, 0.05)
    near("scale", statistics.mean(value / at(truth, time) for time, value in scale), 0.5, 0.05)
    near("noise", statistics.stdev(errors(noise)), 0.02, 0.3)
    spikes = [error for error in errors(spike) if abs(error) > 0.02]
    assert len(spikes) == 2
    near("spike", statistics.mean(spikes), 0.1, 0.05)
    health = lying("MAG", 1, "Health", 1)
    assert len({value for _, value in dropout}) == 1
    assert [at(health, starts[-1] + after) for after in (-0.5, 2.5, 4)] == [1, 0, 1]


{"sensors": sensors, "kinds": kinds}[WHAT]()
