"""Recording, which needs no flight."""

import math
from collections.abc import Callable

import pytest

import avis


def record(steps: Callable[[avis.Target], object]) -> dict[str, object]:
    class Workload(avis.Target):
        def test(self) -> None:
            steps(self)

    return Workload().record()


def test_steps_are_recorded_in_order_and_need_no_home() -> None:
    workload = record(
        lambda w: (w.arm_system_completely(), w.send_command(115, 90, math.nan), w.wait_time(1500))
    )
    command = {"id": 115, "params": [90.0, None], "frame": None}
    assert workload["steps"] == ["arm", {"command": command}, {"wait": "1500ms"}]
    assert workload["home"] is None


def test_a_takeoffs_position_is_home() -> None:
    workload = record(lambda w: w.takeoff_mission(20, 47.0, 8.0, 400.0))
    assert workload["home"] == {"latitude": 47.0, "longitude": 8.0, "altitude": 400.0}


@pytest.mark.parametrize(
    "live",
    [
        lambda w: w.altitude > 10,
        lambda w: w.position(),
        lambda w: hasattr(w, "armed"),
        lambda w: bool(w.wait_altitude(20)),
        lambda w: w.takeoff(5) == 0,
        lambda w: (w.arm_system_completely(), w.cur_lati),
    ],
)
def test_live_state_points_to_waiting(live: Callable[[avis.Target], object]) -> None:
    with pytest.raises(avis.LiveStateError, match="Wait on a condition"):
        record(live)


def test_an_endless_loop_of_steps_is_stopped() -> None:
    def poll(workload: avis.Target) -> None:
        while True:
            workload.wait_time(100)

    with pytest.raises(RuntimeError, match="wait on a condition"):
        record(poll)
