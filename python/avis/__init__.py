"""Workloads for Avis in Python, and its commands as functions with typed results."""

from . import workload_framework
from .commands import AvisError, InputError, check, coverage, diff, fly, replay, report
from .results import (
    Campaign,
    Cause,
    Combination,
    Coverage,
    Diff,
    Difference,
    Fault,
    Finding,
    Flight,
    Reached,
    Replay,
    Rule,
    Transition,
)
from .workload_framework import LiveStateError, Target

__all__ = [
    "AvisError",
    "Campaign",
    "Cause",
    "Combination",
    "Coverage",
    "Diff",
    "Difference",
    "Fault",
    "Finding",
    "Flight",
    "InputError",
    "LiveStateError",
    "Reached",
    "Replay",
    "Rule",
    "Target",
    "Transition",
    "check",
    "coverage",
    "diff",
    "fly",
    "replay",
    "report",
    "workload_framework",
]
