"""Workloads as Python classes.

Avis calls `test` once, before any flight. Each method only records a step, and the steps are then
flown without Python. Lengths are in metres, and north, east and height count from home.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

__all__ = ["Item", "LiveStateError", "Recorded", "Target", "Zone"]

Item = dict[str, Any]
"""One item of a mission."""
Zone = dict[str, Any]
"""One part of a fence."""

_FORMAT_VERSION = 1
_MAX_STEPS = 10_000
# ArduPilot's test field, for a workload that asks where home is without having set it.
_DEFAULT_HOME = (-35.363261, 149.165230, 584.0)
_ABOVE_HOME = 3
_LIVE_WORDS = (
    "alt",
    "height",
    "pos",
    "location",
    "vel",
    "speed",
    "armed",
    "mode",
    "time",
    "batt",
    "att",
    "mav",
)


class LiveStateError(RuntimeError):
    """The workload asked for something that exists only in flight."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} is not known here: `test` runs once, before any flight, and only records steps. "
            "Wait on a condition in its place, with wait_altitude, wait_above, wait_below, wait_near, "
            "wait_waypoint, wait_message, wait_mission_done, wait_landed or wait_disarmed"
        )


class Recorded:
    """What a step returns. The step has not been flown yet, so it has no result to branch on."""

    def _refuse(self, *_: object) -> NoReturn:
        raise LiveStateError("The result of a step")

    __bool__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __float__ = _refuse


def _given(**values: float | None) -> dict[str, float]:
    return {name: float(value) for name, value in values.items() if value is not None}


def _command(command: int, params: Sequence[float], frame: int | None) -> dict[str, Any]:
    values = [None if math.isnan(value) else float(value) for value in params]
    return {"id": int(command), "params": values, "frame": frame}


class Target:
    """Derive from this, and write the flight in `test`."""

    home: tuple[float, float, float] | None = None
    """Latitude, longitude and altitude above sea level. Without it, the flight starts anywhere."""

    _steps: list[Any]
    _limits: dict[str, float | str]
    _safe_modes: list[str]
    _rules: list[dict[str, str]]
    _has_armed: bool
    _passed: bool

    def test(self) -> None:
        """Records the flight."""
        raise NotImplementedError(f"{type(self).__name__} has no `test` method")

    def record(self) -> dict[str, Any]:
        """Runs `test`, and returns the workload as the JSON form of a workload file."""
        self._steps, self._limits, self._safe_modes, self._rules = [], {}, [], []
        self._has_armed = self._passed = False
        self.test()
        home = self.home and dict(zip(("latitude", "longitude", "altitude"), self.home, strict=True))
        return {
            "version": _FORMAT_VERSION,
            "name": type(self).__name__,
            "home": home,
            "limits": self._limits,
            "safe-modes": self._safe_modes,
            "steps": self._steps,
            **({"rules": self._rules} if self._rules else {}),
        }

    def _add(self, step: object) -> Recorded:
        if self._passed:
            raise RuntimeError("a step follows pass_test, which ends the workload; move it up")
        if len(self._steps) >= _MAX_STEPS:
            raise RuntimeError(
                f"more than {_MAX_STEPS} steps; a loop cannot watch the flight, so wait on a condition"
            )
        self._steps.append(step)
        return Recorded()

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            is_step = name.startswith(("_", "wait_", "enter_", "set_"))
            if not is_step and any(word in name for word in _LIVE_WORDS):
                raise LiveStateError(f"`{name}`")
            raise AttributeError(f"a workload has no `{name}`; help(avis.Target) lists what it has")

    # Where the flight starts.

    def _home(self) -> tuple[float, float, float]:
        self.home = self.home or _DEFAULT_HOME
        return self.home

    def _start(self, name: str) -> tuple[float, float, float]:
        if self._has_armed:
            raise LiveStateError(f"After arming, `{name}`")
        return self._home()

    @property
    def cur_lati(self) -> float:
        """The vehicle's latitude, until it is armed."""
        return self._start("cur_lati")[0]

    @property
    def cur_longi(self) -> float:
        """The vehicle's longitude, until it is armed."""
        return self._start("cur_longi")[1]

    @property
    def home_lati(self) -> float:
        """Home's latitude."""
        return self._home()[0]

    @property
    def home_longi(self) -> float:
        """Home's longitude."""
        return self._home()[1]

    @property
    def home_alti(self) -> float:
        """Home's altitude above sea level."""
        return self._home()[2]

    # Missions are lists, to be joined with +.

    def takeoff_mission(
        self,
        altitude: float,
        latitude: float | None = None,
        longitude: float | None = None,
        home_altitude: float | None = None,
    ) -> list[Item]:
        """A takeoff to a height. A position, if given, is where the flight starts."""
        if latitude is not None and longitude is not None and not self._has_armed:
            ground = self.home_alti if home_altitude is None else home_altitude
            self.home = (float(latitude), float(longitude), float(ground))
        return [{"takeoff": float(altitude)}]

    def waypoint_mission(
        self,
        north: float | None = None,
        east: float | None = None,
        height: float | None = None,
        *,
        latitude: float | None = None,
        longitude: float | None = None,
    ) -> list[Item]:
        """A waypoint. What is left out stays as it was."""
        point = _given(north=north, east=east, height=height, latitude=latitude, longitude=longitude)
        return [{"waypoint": point}]

    def command_mission(self, command: int, *params: float, frame: int = _ABOVE_HOME) -> list[Item]:
        """Any mission item, by its MAV_CMD number. A jump counts the items from 1."""
        return [{"command": _command(command, params, frame)}]

    def return_mission(self) -> list[Item]:
        """A return to home, with its landing."""
        return [{"return": None}]

    def land_mission(self) -> list[Item]:
        """A landing where the vehicle is."""
        return [{"land": None}]

    def polygon_fence(self, corners: Iterable[tuple[float, float]], *, keep: str) -> list[Zone]:
        """A polygon of (north, east) corners to keep "in" or "out" of."""
        return [{"keep": keep, "corners": [_given(north=north, east=east) for north, east in corners]}]

    def circle_fence(self, north: float, east: float, radius: float, *, keep: str) -> list[Zone]:
        """A circle to keep "in" or "out" of."""
        return [{"keep": keep, "centre": _given(north=north, east=east), "radius": float(radius)}]

    # Steps.

    def set_parameters(self, values: Mapping[str, float] | None = None, **more: float) -> Recorded:
        """Sets parameters. Those set before the first arming are there when the firmware boots."""
        return self._add({"parameters": _given(**{**(values or {}), **more})})

    def upload_mission(self, items: Iterable[Item]) -> Recorded:
        """Uploads a mission, which enter_auto_mode starts."""
        return self._add({"mission": list(items)})

    def upload_fence(self, zones: Iterable[Zone]) -> Recorded:
        """Uploads the fence and turns it on. Do it before arming."""
        return self._add({"fence": list(zones)})

    def upload_rally(self, points: Iterable[tuple[float, float, float]]) -> Recorded:
        """Uploads rally points, each (north, east, height). Do it before arming."""
        return self._add({"rally": [_given(north=n, east=e, height=h) for n, e, h in points]})

    def arm_system_completely(self) -> Recorded:
        """Arms, as soon as the firmware is willing."""
        self._has_armed = True
        return self._add("arm")

    def disarm(self) -> Recorded:
        """Disarms a vehicle on the ground."""
        return self._add("disarm")

    def enter_mode(self, mode: str) -> Recorded:
        """Enters a mode, given by its role or by the firmware's name for it."""
        return self._add({"mode": mode})

    def enter_auto_mode(self) -> Recorded:
        """Starts the mission."""
        return self.enter_mode("mission")

    def takeoff(self, height: float) -> Recorded:
        """Takes off without a mission, and waits for the height."""
        return self._add({"takeoff": float(height)})

    def go_to(
        self,
        north: float | None = None,
        east: float | None = None,
        height: float | None = None,
        *,
        latitude: float | None = None,
        longitude: float | None = None,
    ) -> Recorded:
        """Sends the vehicle to a point, and waits until it is there."""
        point = _given(north=north, east=east, height=height, latitude=latitude, longitude=longitude)
        return self._add({"go-to": point})

    def steer(
        self, north: float | None = None, east: float | None = None, height: float | None = None
    ) -> Recorded:
        """Flies to a point by the sticks, in the mode that holds position."""
        return self._add({"steer": _given(north=north, east=east, height=height)})

    def sticks(
        self, milliseconds: float, *, forward: float = 0, right: float = 0, up: float = 0, turn: float = 0
    ) -> Recorded:
        """Holds the sticks, each from -1 to 1, and then lets them go."""
        axes = _given(forward=forward, right=right, up=up, turn=turn)
        return self._add({"sticks": {**axes, "time": f"{milliseconds}ms"}})

    def send_command(self, command: int, *params: float, frame: int | None = None) -> Recorded:
        """Sends any MAVLink command. With a frame, parameters 5 to 7 are a position."""
        return self._add({"command": _command(command, params, frame)})

    def return_home(self) -> Recorded:
        """Returns, lands, and waits for the firmware to disarm."""
        return self._add("return")

    def land(self) -> Recorded:
        """Lands where the vehicle is, and waits for the firmware to disarm."""
        return self._add("land")

    def mark(self, name: str) -> Recorded:
        """Names this moment, so that faults can be timed from it."""
        return self._add({"mark": name})

    def pass_test(self) -> None:
        """Ends the workload. A vehicle that is still flying is brought down first."""
        self._passed = True

    # Waits.

    def wait_time(self, milliseconds: float) -> Recorded:
        """Waits for a span of simulated time."""
        return self._add({"wait": f"{milliseconds}ms"})

    def wait_altitude(self, height: float) -> Recorded:
        """Waits until the vehicle is within 2 m of a height above home."""
        return self._add({"wait-until": {"height": float(height)}})

    def wait_above(self, height: float) -> Recorded:
        """Waits until the vehicle is at or above a height."""
        return self._add({"wait-until": {"above": float(height)}})

    def wait_below(self, height: float) -> Recorded:
        """Waits until the vehicle is at or below a height."""
        return self._add({"wait-until": {"below": float(height)}})

    def wait_near(self, north: float, east: float, height: float | None = None) -> Recorded:
        """Waits until the vehicle is within 2 m of a point."""
        return self._add({"wait-until": {"near": _given(north=north, east=east, height=height)}})

    def wait_waypoint(self, number: int) -> Recorded:
        """Waits until the transition wpN has passed."""
        return self._add({"wait-until": {"waypoint": number}})

    def wait_message(self, text: str) -> Recorded:
        """Waits for a status text of the firmware that holds this text."""
        return self._add({"wait-until": {"message": text}})

    def wait_mission_done(self) -> Recorded:
        """Waits for the mission's end."""
        return self._add({"wait-until": "mission-done"})

    def wait_landed(self) -> Recorded:
        """Waits until the vehicle is back on the ground."""
        return self._add({"wait-until": "landed"})

    def wait_disarmed(self) -> Recorded:
        """Waits for the firmware to disarm."""
        return self._add({"wait-until": "disarmed"})

    # What counts as safe, for the whole flight.

    def set_limits(
        self,
        *,
        height: float | None = None,
        distance: float | None = None,
        tilt: float | None = None,
        touchdown_speed: float | None = None,
        fence_margin: float | None = None,
        milliseconds: float | None = None,
    ) -> None:
        """Sets limits in metres, degrees and m/s, and the time limit from power-on."""
        limits = _given(
            height=height,
            distance=distance,
            tilt=tilt,
            touchdown_speed=touchdown_speed,
            fence_margin=fence_margin,
        )
        self._limits.update({name.replace("_", "-"): value for name, value in limits.items()})
        if milliseconds is not None:
            self._limits["time"] = f"{milliseconds}ms"

    def add_rule(
        self,
        name: str,
        *,
        always: str | None = None,
        when: str | None = None,
        then: str | None = None,
        within: str | None = None,
        for_: str | None = None,
        until: str | None = None,
        unless: str | None = None,
        description: str | None = None,
    ) -> None:
        """Adds a rule, with the keys of a rules file. `for` is a word of Python's, so it is `for_` here."""
        keys = {"name": name, "always": always, "when": when, "then": then, "within": within, "for": for_}
        keys |= {"until": until, "unless": unless, "description": description}
        self._rules.append({key: text for key, text in keys.items() if text is not None})

    def add_safe_modes(self, *modes: str) -> None:
        """Declares modes that the firmware may enter by itself, each by its role or its name."""
        self._safe_modes.extend(modes)
