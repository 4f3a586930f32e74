"""A user's script, written against release 0.1.0. It uses every public name of the package."""

from pathlib import Path

import avis
from avis import workload_framework

HERE = Path(__file__).parent


class Errand(workload_framework.Target):
    home = (46.5, 7.5, 600.0)

    def test(self) -> None:
        self.set_parameters({"SINK_SPEED": 1.8}, CLIMB_SPEED=2)
        self.set_limits(height=30, distance=90, tilt=50, touchdown_speed=2, fence_margin=4, milliseconds=6e5)
        self.add_safe_modes("position")
        pond = self.polygon_fence([(-40, 40), (-50, 40), (-50, 50)], keep="out")
        self.upload_fence(pond + self.circle_fence(0, 0, 85, keep="in"))
        self.upload_rally([(0, -70, 10)])
        self.upload_mission(
            self.takeoff_mission(8, self.cur_lati, self.cur_longi, self.home_alti)
            + self.waypoint_mission(north=12, east=0, height=8)
            + self.command_mission(178, 1, 3, frame=3)
            + self.waypoint_mission(latitude=self.home_lati, longitude=self.home_longi)
            + self.land_mission()
        )
        self.arm_system_completely()
        self.enter_auto_mode()
        self.wait_above(3)
        self.wait_altitude(8)
        self.wait_waypoint(1)
        self.wait_near(0, 0, height=8)
        self.wait_below(2)
        self.wait_landed()
        self.wait_mission_done()
        self.wait_disarmed()
        self.enter_mode("guided")
        self.arm_system_completely()
        self.takeoff(5)
        self.mark("aloft")
        self.wait_time(1500)
        self.send_command(31999, 1, frame=None)
        self.go_to(north=6, east=0, height=6)
        self.sticks(400, forward=0.2, right=0.2, up=0, turn=0.1)
        self.steer(north=6, east=6, height=6)
        self.return_home()
        self.pass_test()


class Hop(avis.Target):
    def test(self) -> None:
        self.upload_mission(self.takeoff_mission(5) + self.return_mission())
        self.arm_system_completely()
        self.disarm()
        self.arm_system_completely()
        self.enter_auto_mode()
        self.wait_above(4)
        self.land()
        self.wait_message("Landed")


class Peeking(avis.Target):
    def test(self) -> None:
        if self.takeoff(5):
            self.land()


def fly() -> None:
    flight: avis.Flight = avis.fly("reference-fixed", Errand, fail="gyro:1@aloft+1s", params={"A_GAIN": 1})
    assert (flight.safe, flight.verdict, flight.digest) == (True, "safe", flight.raw["digest"])
    assert flight.sim_seconds > flight.cpu_seconds >= 0
    aloft: avis.Transition = next(one for one in flight.transitions if one.name == "aloft")
    fault: avis.Fault = flight.faults[0]
    assert fault.spec == "gyro:1@aloft+1s"
    assert fault.reads_affected > 0
    assert round((fault.time_s or 0) - aloft.time_s, 3) == 1
    assert "arm" in Hop().record()["steps"]
    assert avis.fly(
        firmware="reference-fixed",
        workload="box",
        fail=["baro:1@wp1", "gps:1@wp2"],
        params=[HERE / "settings.parm"],
        fence=HERE / "field.fen",
        vehicle=HERE / "vehicle.toml",
        world=HERE / "world.toml",
        seed=3,
        extra=["--monitor", "default"],
    ).safe


def check() -> None:
    campaign: avis.Campaign = avis.check("reference", budget=24, strategy="adaptive", jobs=1, out="out")
    assert (campaign.passed, campaign.scenarios, campaign.digest) == (False, 24, campaign.raw["digest"])
    assert 0 < campaign.unsafe <= campaign.scenarios >= campaign.flown
    assert min(campaign.wall_seconds, campaign.cpu_seconds, campaign.triage_cpu_seconds) >= 0
    finding: avis.Finding = campaign.findings[0]
    again: avis.Replay = avis.replay(finding.replay, firmware="reference", extra=[])
    assert (again.matches, again.verdict, len(again.faults)) == (True, finding.verdict, len(finding.faults))
    accepted = HERE / "baseline.txt"
    assert avis.check("reference-fixed", "box", budget=2, time=None, out="fixed", baseline=accepted).passed


def refusal(workload: type[avis.Target], fail: list[str]) -> type[Exception] | None:
    try:
        avis.fly("reference", workload, fail=fail)
    except (avis.AvisError, avis.LiveStateError) as error:
        return type(error)
    return None


fly()
check()
assert refusal(Hop, ["sonar:0@wp1"]) is avis.InputError
assert refusal(Peeking, []) is avis.LiveStateError
