"""Workloads for Avis in Python, and its commands as functions with typed results."""

from . import workload_framework
from .commands import AvisError, InputError, check, fly, replay
from .results import Campaign, Fault, Finding, Flight, Replay, Transition
from .workload_framework import LiveStateError, Target

__all__ = [
    "AvisError",
    "Campaign",
    "Fault",
    "Finding",
    "Flight",
    "InputError",
    "LiveStateError",
    "Replay",
    "Target",
    "Transition",
    "check",
    "fly",
    "replay",
    "workload_framework",
]
