"""What `avis --workload mine.py` runs: finds the workload's class and records its steps."""

from __future__ import annotations

import json
import sys
import traceback
import types
from pathlib import Path

from . import workload_framework
from .workload_framework import Target

# Not `__main__`, so that a script's own entry point does not run.
_MODULE = "avis_workload"


def to_json(workload: Target) -> str:
    """Records a workload, as the text of a file that Avis reads."""
    return json.dumps(workload.record(), allow_nan=False)


def _load(path: str, source: str) -> Target:
    module = types.ModuleType(_MODULE)
    module.__file__ = path
    sys.modules[_MODULE] = module
    sys.modules.setdefault("workload_framework", workload_framework)
    sys.path.insert(1, str(Path(path).resolve().parent))
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    classes = {
        value
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Target)
        and value.__module__ == _MODULE
        and value.test is not Target.test
    }
    leaves = [one for one in classes if not any(one in other.__mro__[1:] for other in classes)]
    if len(leaves) != 1:
        found = ", ".join(sorted(leaf.__name__ for leaf in leaves)) or "none"
        raise LookupError(
            f"define one class that derives from avis.Target and has a `test` method; found {found}"
        )
    return leaves[0]()


def _describe(error: BaseException, path: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == path]
    place = f"line {lines[-1]}: " if lines else ""
    return f"{place}{type(error).__name__}: {error}"


def main(path: str, source_file: str, steps_file: str, problem_file: str) -> None:
    """Writes the steps of the script at `path`, whose text is in `source_file`, or what went wrong."""
    try:
        steps = to_json(_load(path, Path(source_file).read_text(encoding="utf-8")))
    except (Exception, SystemExit) as error:
        Path(problem_file).write_text(_describe(error, path), encoding="utf-8", errors="replace")
    else:
        Path(steps_file).write_text(steps, encoding="utf-8")
