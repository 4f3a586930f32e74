"""The commands of Avis, each of which runs the `avis` program once."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._record import to_json
from .results import (
    Campaign,
    Coverage,
    Diff,
    Flight,
    Replay,
    campaign,
    code_coverage,
    comparison,
    flight_fields,
)
from .workload_framework import Target

File = str | os.PathLike[str]
Workload = File | Target | type[Target]
Parameters = File | Mapping[str, float] | Sequence[File]

_EXIT_UNSAFE = 1
_EXIT_BAD_INPUT = 2


class AvisError(RuntimeError):
    """Avis could not do its job. An unsafe flight is a result, never an error."""


class InputError(AvisError):
    """The input is wrong. The text gives the cause and the remedy."""


def _program() -> str:
    # A wheel puts the program among the scripts of its environment, which need not be on the PATH.
    found = (
        os.environ.get("AVIS_PROGRAM")
        or shutil.which("avis", path=sysconfig.get_path("scripts"))
        or shutil.which("avis")
    )
    if not found:
        raise AvisError("the `avis` program is not on the PATH; install it, or set AVIS_PROGRAM")
    return found


def _run(command: str, arguments: Iterable[str]) -> tuple[dict[str, Any], int]:
    """The command's JSON and its exit status."""
    program = _program()
    try:
        done = subprocess.run(
            [program, command, "--json", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise AvisError(f"cannot run {program}: {error}") from error
    problem = done.stderr.strip() or f"avis ended with status {done.returncode}"
    if done.returncode == _EXIT_BAD_INPUT:
        raise InputError(problem)
    try:
        document: dict[str, Any] = json.loads(done.stdout)
    except ValueError:
        raise AvisError(problem) from None
    # A replay that should match and does not has a result all the same.
    if done.returncode not in (0, _EXIT_UNSAFE) and "matches" not in document:
        raise AvisError(problem)
    return document, done.returncode


def _flags(**values: File | float | None) -> list[str]:
    """`--name=value` keeps a value that starts with a hyphen from being read as a flag."""
    return [
        f"--{name}={os.fspath(value) if isinstance(value, os.PathLike) else value}"
        for name, value in values.items()
        if value is not None
    ]


def _listed(names: str | Iterable[str] | None) -> str | None:
    return names if names is None or isinstance(names, str) else ",".join(names)


def _rule_flags(rules: File | Sequence[File], promises: bool) -> list[str]:
    files = [rules] if isinstance(rules, str | os.PathLike) else rules
    return [flag for file in files for flag in _flags(rules=file)] + ["--promises"] * promises


@contextmanager
def _input_flags(workload: Workload | Sequence[Workload] | None, params: Parameters) -> Iterator[list[str]]:
    """Flags for inputs that may be objects, which are in temporary files meanwhile."""
    with tempfile.TemporaryDirectory(prefix="avis-") as folder:
        several = workload if isinstance(workload, Sequence) and not isinstance(workload, str) else [workload]
        flags = []
        for number, one in enumerate(several):
            if isinstance(one, type):
                one = one()
            if isinstance(one, Target):
                steps = Path(folder, str(number), f"{type(one).__name__}.json")
                steps.parent.mkdir()
                steps.write_text(to_json(one), encoding="utf-8")
                one = steps
            flags += _flags(workload=one)
        if isinstance(params, Mapping):
            values = Path(folder, "params.parm")
            lines = [f"{name} {float(value)}\n" for name, value in params.items()]
            values.write_text("".join(lines), encoding="utf-8")
            params = [values] if lines else []
        files = [params] if isinstance(params, str | os.PathLike) else params
        yield flags + [flag for file in files for flag in _flags(params=file)]


def fly(
    firmware: File,
    workload: Workload | None = None,
    *,
    fail: str | Iterable[str] = (),
    params: Parameters = (),
    fence: File | None = None,
    home: tuple[float, float, float] | None = None,
    vehicle: File | None = None,
    world: File | None = None,
    seed: int | None = None,
    rules: File | Sequence[File] = (),
    promises: bool = False,
    extra: Sequence[str] = (),
) -> Flight:
    """Flies once, with faults such as "gyro:0@wp2". `extra` is any further flags."""
    specs = [fail] if isinstance(fail, str) else fail
    flags = _flags(firmware=firmware, fence=fence, vehicle=vehicle, world=world, seed=seed)
    flags += _flags(home=home and ",".join(map(str, home))) + _rule_flags(rules, promises)
    flags += [flag for spec in specs for flag in _flags(fail=spec)]
    with _input_flags(workload, params) as inputs:
        document, _ = _run("fly", [*flags, *inputs, *extra])
    return Flight(**flight_fields(document))


def check(
    firmware: File,
    workload: Workload | Sequence[Workload] | None = None,
    *,
    vary: Mapping[str, Iterable[float]] | None = None,
    budget: int | None = None,
    time: str | None = None,
    strategy: str | None = None,
    targets: str | Iterable[str] | None = None,
    kinds: str | Iterable[str] | None = None,
    jobs: int | None = None,
    out: File | None = None,
    baseline: File | None = None,
    params: Parameters = (),
    fence: File | None = None,
    home: tuple[float, float, float] | None = None,
    vehicle: File | None = None,
    world: File | None = None,
    seed: int | None = None,
    rules: File | Sequence[File] = (),
    promises: bool = False,
    extra: Sequence[str] = (),
) -> Campaign:
    """Searches for unsafe scenarios, on each workload under each combination of the values in `vary`.

    Without `out`, the campaigns are kept in a new temporary folder.
    """
    flags = _flags(firmware=firmware, fence=fence, vehicle=vehicle, world=world, seed=seed)
    flags += _flags(home=home and ",".join(map(str, home))) + _rule_flags(rules, promises)
    flags += _flags(budget=budget, time=time, strategy=strategy, jobs=jobs, baseline=baseline)
    flags += _flags(targets=_listed(targets), kinds=_listed(kinds))
    flags += [f"--vary={name}={_listed(map(str, values))}" for name, values in (vary or {}).items()]
    with _input_flags(workload, params) as inputs:
        folder = tempfile.mkdtemp(prefix="avis-campaign-") if out is None else out
        document, status = _run("check", [*flags, *inputs, *_flags(out=folder), *extra])
    return campaign(document, passed=status == 0)


def diff(
    old: File,
    new: File | None = None,
    workload: Workload | Sequence[Workload] | None = None,
    *,
    old_params: Parameters = (),
    new_params: Parameters = (),
    params: Parameters = (),
    budget: int | None = None,
    time: str | None = None,
    targets: str | Iterable[str] | None = None,
    kinds: str | Iterable[str] | None = None,
    jobs: int | None = None,
    out: File | None = None,
    baseline: File | None = None,
    vehicle: File | None = None,
    world: File | None = None,
    seed: int | None = None,
    rules: File | Sequence[File] = (),
    extra: Sequence[str] = (),
) -> Diff:
    """Flies the same scenarios on two builds, or on one under `old_params` and `new_params`."""
    flags = _flags(budget=budget, time=time, jobs=jobs, baseline=baseline, vehicle=vehicle, world=world)
    flags += _flags(seed=seed, targets=_listed(targets), kinds=_listed(kinds)) + _rule_flags(rules, False)
    builds = [os.fspath(build) for build in (old, new) if build is not None]
    with (
        _input_flags(workload, params) as inputs,
        _input_flags(None, old_params) as of_old,
        _input_flags(None, new_params) as of_new,
    ):
        flags += [f"--old-{flag[2:]}" for flag in of_old] + [f"--new-{flag[2:]}" for flag in of_new]
        folder = tempfile.mkdtemp(prefix="avis-diff-") if out is None else out
        document, status = _run("diff", [*flags, *inputs, *_flags(out=folder), *extra, "--", *builds])
    return comparison(document, passed=status == 0)


def _folders(folders: File | Iterable[File]) -> list[str]:
    several = [folders] if isinstance(folders, str | os.PathLike) else folders
    return ["--", *(os.fspath(folder) for folder in several)]


def report(
    folders: File | Iterable[File], *, out: File | None = None, baseline: File | None = None
) -> Campaign:
    """Writes the reports of a campaign again, or merges several into `out`."""
    document, _ = _run("report", [*_flags(out=out, baseline=baseline), *_folders(folders)])
    is_known = all(group["accepted"] for group in document["groups"])
    return campaign(document, passed=is_known if baseline is not None else document["unsafe"] == 0)


def coverage(
    folders: File | Iterable[File], *, lcov: File | None = None, firmware: File | None = None
) -> Coverage:
    """Tells which of the firmware's code the flights of some campaigns reached."""
    document, _ = _run("coverage", [*_flags(lcov=lcov, firmware=firmware), *_folders(folders)])
    return code_coverage(document)


def replay(file: File, firmware: File | None = None, *, extra: Sequence[str] = ()) -> Replay:
    """Flies a replay file again, on its own firmware or on another."""
    document, _ = _run("replay", [*_flags(firmware=firmware), *extra, "--", os.fspath(file)])
    return Replay(matches=document["matches"], **flight_fields(document))
