"""The results of the commands. Each keeps its whole JSON document in `raw`."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Transition:
    """A moment at which the firmware starts to do something else."""

    name: str
    time_s: float


@dataclass(frozen=True)
class Fault:
    """A fault of a flight. It has no time if its transition never came."""

    spec: str
    time_s: float | None
    reads_affected: int


@dataclass(frozen=True)
class Rule:
    """A user's rule or a firmware's promise, as one flight met it."""

    name: str
    triggered: bool
    margin: float
    broken: bool


@dataclass(frozen=True)
class Flight:
    """One flight."""

    verdict: str
    digest: str
    sim_seconds: float
    cpu_seconds: float
    transitions: tuple[Transition, ...]
    faults: tuple[Fault, ...]
    raw: dict[str, Any] = field(repr=False, compare=False)

    @property
    def safe(self) -> bool:
        """Whether no rule was broken."""
        return self.verdict == "safe"

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The user's rules and the firmware's promises."""
        return tuple(
            Rule(it["name"], it["triggered"], it["margin"], it["broken"]) for it in self.raw["rules"]
        )


@dataclass(frozen=True)
class Replay(Flight):
    """A flight from a replay file."""

    matches: bool


@dataclass(frozen=True)
class Finding:
    """An unsafe scenario, with the file that replays it."""

    verdict: str
    faults: tuple[str, ...]
    replay: Path


@dataclass(frozen=True)
class Cause:
    """Groups of findings that are probably one bug, and what the firmware did in their example."""

    title: str
    groups: tuple[str, ...]
    scenarios: int
    functions: tuple[str, ...]
    noticed: bool | None
    campaigns: tuple[str, ...]
    replay: Path


@dataclass(frozen=True)
class Combination:
    """The campaign of one workload under one value of each varied parameter."""

    name: str
    workload: str
    parameters: dict[str, float]
    digest: str


@dataclass(frozen=True)
class Reached:
    """The blocks of a function or a file, and how many of them ran."""

    name: str
    blocks: int
    reached: int
    reached_without_faults: int


@dataclass(frozen=True)
class Coverage:
    """The firmware's code, by name. It has files only with debug information."""

    functions: dict[str, Reached]
    files: dict[str, Reached]
    never_entered: tuple[str, ...]
    raw: dict[str, Any] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Campaign:
    """A search. `passed` is true where the command line exits with 0."""

    passed: bool
    scenarios: int
    flown: int
    unsafe: int
    digest: str
    wall_seconds: float
    cpu_seconds: float
    triage_cpu_seconds: float
    findings: tuple[Finding, ...]
    raw: dict[str, Any] = field(repr=False, compare=False)

    @property
    def untried_targets(self) -> tuple[str, ...]:
        """The targets that the firmware and the vehicle offer and the search left alone."""
        return tuple(self.raw["untried_targets"])

    @property
    def causes(self) -> tuple[Cause, ...]:
        """The most harmful first."""
        return tuple(
            Cause(
                title=one["title"],
                groups=tuple(one["groups"]),
                scenarios=one["scenarios"],
                functions=tuple(one["functions"]),
                noticed=one["noticed"],
                campaigns=tuple(one["campaigns"]),
                replay=Path(one["replay"]).absolute(),
            )
            for one in self.raw["causes"]
        )

    @property
    def campaigns(self) -> tuple[Combination, ...]:
        """One for each workload and combination of values."""
        return tuple(
            Combination(one["name"], one["workload"], one["parameters"], one["digest"])
            for one in self.raw["campaigns"]
        )


def code_coverage(raw: dict[str, Any]) -> Coverage:
    """Reads the JSON of `coverage`."""
    counts = ("name", "blocks", "reached", "reached_without_faults")
    functions, files = (
        {one["name"]: Reached(*(one[count] for count in counts)) for one in raw[parts]}
        for parts in ("functions", "files")
    )
    return Coverage(functions, files, tuple(raw["never_entered"]), raw)


def flight_fields(raw: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Flight`, from the JSON of `fly` or `replay`."""
    return {
        **{name: raw[name] for name in ("verdict", "digest", "sim_seconds", "cpu_seconds")},
        "transitions": tuple(Transition(one["name"], one["time_s"]) for one in raw["transitions"]),
        "faults": tuple(Fault(one["spec"], one["time_s"], one["reads_affected"]) for one in raw["faults"]),
        "raw": raw,
    }


def campaign(raw: dict[str, Any], passed: bool) -> Campaign:
    """Reads the JSON of `check`."""
    plain = ("scenarios", "flown", "unsafe", "digest", "wall_seconds", "cpu_seconds", "triage_cpu_seconds")
    findings = tuple(
        Finding(one["verdict"], tuple(one["faults"]), Path(one["replay"]).absolute())
        for one in raw["findings"]
    )
    return Campaign(passed=passed, findings=findings, raw=raw, **{name: raw[name] for name in plain})


@dataclass(frozen=True)
class Difference:
    """Faults after which two builds part, with the file that replays the worse flight."""

    faults: tuple[str, ...]
    old_verdict: str
    new_verdict: str
    replay: Path


@dataclass(frozen=True)
class Diff:
    """A comparison of two builds. `passed` is true where the command line exits with 0."""

    passed: bool
    scenarios: int
    regressions: tuple[Difference, ...]
    fixes: tuple[Difference, ...]
    changes: tuple[Difference, ...]
    changed_functions: tuple[str, ...]
    raw: dict[str, Any] = field(repr=False, compare=False)


def comparison(raw: dict[str, Any], passed: bool) -> Diff:
    """Reads the JSON of `diff`."""

    def listed(name: str) -> tuple[Difference, ...]:
        return tuple(
            Difference(
                tuple(it["faults"]), it["old_verdict"], it["new_verdict"], Path(it["replay"]).absolute()
            )
            for it in raw[name]
        )

    functions = tuple(raw["changed_functions"])
    return Diff(
        passed, raw["scenarios"], listed("regressions"), listed("fixes"), listed("changes"), functions, raw
    )
