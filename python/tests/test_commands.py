"""The wrappers, on the built-in firmware. They need the `avis` program: see AVIS_PROGRAM."""

from pathlib import Path

import pytest

import avis


class EveryMethod(avis.Target):
    def test(self) -> None:
        self.set_parameters(NO_SUCH_THING=1)
        self.set_limits(height=30, distance=90, tilt=50, touchdown_speed=2, fence_margin=4, milliseconds=4e5)
        self.add_safe_modes("position")
        corners = [(40.0, 40.0), (50.0, 40.0), (50.0, 50.0)]
        self.upload_fence(self.circle_fence(0, 0, 80, keep="in") + self.polygon_fence(corners, keep="out"))
        self.upload_rally([(-70, 0, 10)])
        self.arm_system_completely()
        self.disarm()
        self.arm_system_completely()
        self.takeoff(6)
        self.mark("hover")
        self.send_command(31999, 1)
        self.go_to(latitude=self.home_lati + 1e-4, longitude=self.home_longi)
        self.sticks(500, right=0.5)
        self.steer(north=5, east=0)
        self.upload_mission(
            self.waypoint_mission(20, 0, 12)
            + self.command_mission(16, 1, 0, 0, 0, 0, 0, 14)
            + self.return_mission()
        )
        self.enter_auto_mode()
        self.wait_above(8)
        self.wait_near(20, 0)
        self.wait_waypoint(4)
        self.wait_below(3)
        self.wait_landed()
        self.wait_mission_done()
        self.wait_disarmed()
        self.pass_test()


def test_a_class_flies_and_times_a_fault_from_its_mark() -> None:
    flight = avis.fly("reference-fixed", EveryMethod, fail="gyro:1@hover+1s", params={"NOR_THIS": 2})
    assert flight.safe
    hover = next(one for one in flight.transitions if one.name == "hover")
    assert flight.faults[0].time_s == pytest.approx(hover.time_s + 1)
    assert flight.faults[0].reads_affected > 0
    assert any("NOR_THIS, NO_SUCH_THING" in note for note in flight.raw["notes"])


def test_findings_replay(tmp_path: Path) -> None:
    campaign = avis.check("reference", budget=60, jobs=1, out=tmp_path / "out")
    assert (campaign.passed, campaign.scenarios) == (False, 60)
    again = avis.replay(campaign.findings[0].replay)
    assert (again.matches, again.verdict) == (True, campaign.findings[0].verdict)


def test_a_check_keeps_to_its_targets(tmp_path: Path) -> None:
    campaign = avis.check("reference", budget=8, targets=["gps", "baro"], kinds="stuck", out=tmp_path / "out")
    assert "gyro" in campaign.untried_targets
    assert not {"gps", "baro"} & set(campaign.untried_targets)


def test_several_campaigns_give_causes_and_coverage(tmp_path: Path) -> None:
    vary = {"RTL_HEIGHT": [15, 25]}
    all_four = avis.check("reference", ["box", "takeoff-land"], vary=vary, budget=48, out=tmp_path / "out")
    settings = [(one.workload, one.parameters["RTL_HEIGHT"]) for one in all_four.campaigns]
    assert settings == [("box", 15), ("box", 25), ("takeoff-land", 15), ("takeoff-land", 25)]
    cause = all_four.causes[0]
    assert cause.noticed
    assert avis.replay(cause.replay).matches
    merged = avis.report(sorted((tmp_path / "out").glob("*/campaign.sqlite"))[0].parent, out=tmp_path / "one")
    assert merged.digest == all_four.campaigns[0].digest
    reached = avis.coverage(tmp_path / "out").functions[cause.functions[0]]
    assert reached.blocks >= reached.reached > reached.reached_without_faults


def test_bad_input_raises_with_its_cause() -> None:
    with pytest.raises(avis.InputError, match="sonar"):
        avis.fly("reference", fail="sonar:0@wp1")


class StaysLow(avis.Target):
    def test(self) -> None:
        self.add_rule("climbs", when="airborne", then="height > 3", within="8s", for_="1s")
        self.add_rule("stays-low", always="height < 5", unless="failed('gcs')")
        self.arm_system_completely()
        self.takeoff(8)


def test_rules_come_from_a_workload_and_from_files(tmp_path: Path) -> None:
    file = tmp_path / "rules.toml"
    file.write_text("version = 1\n[[rules]]\nname = 'idle'\nwhen = 'tilt > 80'\nthen = 'false'")
    flight = avis.fly("reference-fixed", StaysLow, rules=file, promises=True)
    assert (flight.verdict, flight.raw["violation"]["rule"]) == ("broken-rule", "stays-low")
    results = [(rule.name, rule.triggered, rule.broken) for rule in flight.rules]
    assert results[:3] == [("idle", False, False), ("climbs", True, False), ("stays-low", True, True)]


def test_diff_compares_two_sets_of_parameters(tmp_path: Path) -> None:
    found = avis.diff("reference-fixed", new_params={"RC_FAILSAFE": 2}, targets="rc", budget=4, out=tmp_path)
    assert (found.passed, found.regressions, found.scenarios) == (True, (), 4)
    assert found.changes[0].faults[0].startswith("rc@")
    assert found.changes[0].replay.exists()
