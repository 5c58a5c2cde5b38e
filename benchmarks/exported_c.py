"""The exported C of each shipped scenario: time per call and bytes, in double and in float. Needs gcc and `size`."""

import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from choosing import chosen
from designs import designed, exported_python
from measuring import best_seconds

from separatrix import scenarios
from separatrix.controllers import Controller
from separatrix.controllers.laws import form_of
from separatrix.engine.basics.arrays import Array

STATES = 1000
TIMER = Path(__file__).with_name("time_export.c")


@dataclass(frozen=True)
class Build:
    seconds: float  # a call, averaged over states throughout the ranges
    table_bytes: int
    object_bytes: int  # code and constants


@dataclass(frozen=True)
class Footprint:
    scenario: str
    law: str
    double: Build
    single: Build
    python_seconds: float  # a call of the .py export


def measure(names: Sequence[str] = ()) -> list[Footprint]:
    return [_footprint(name) for name in names or scenarios.names()]


def table(rows: list[Footprint]) -> str:
    figures = "a call | tables, bytes | in all, bytes"
    lines = [f"| scenario | law | double: {figures} | float: {figures} | .py: a call |", "|---" * 9 + "|"]
    for row in rows:
        builds = (
            f"{c.seconds * 1e6:.3g} µs | {c.table_bytes:,} | {c.object_bytes:,}" for c in (row.double, row.single)
        )
        lines.append(f"| {row.scenario} | {row.law} | {' | '.join(builds)} | {row.python_seconds * 1e6:.0f} µs |")
    return "\n".join(lines)


def _footprint(name: str) -> Footprint:
    controller = designed(name).controller
    states = np.random.default_rng(0).uniform(*controller.ranges.T, (STATES, len(controller.states)))
    law = exported_python(controller)
    python_seconds = best_seconds(lambda: [law(x) for x in states[:100]], repeats=3) / 100
    kind = form_of(controller.law).kind
    return Footprint(
        name, kind, build(controller, states, "double"), build(controller, states, "float"), python_seconds
    )


def build(controller: Controller, states: Array, real: str) -> Build:
    with tempfile.TemporaryDirectory() as folder:

        def run(*command: str, given: str = "") -> str:
            return subprocess.run(
                command, cwd=folder, input=given, stdout=subprocess.PIPE, text=True, check=True
            ).stdout

        summary = controller.export(Path(folder, "law.c"), single_precision=real == "float")
        run("gcc", "-std=c99", "-O2", "-c", "law.c")
        run("gcc", "-O2", "-I.", f"-DREAL={real}", f"-DCOUNT={len(states)}", str(TIMER), "law.o", "-lm", "-o", "timer")
        seconds = float(run("./timer", given=" ".join(map(repr, states.ravel().tolist()))))
        text, data, *_ = run("size", "law.o").splitlines()[1].split()
    return Build(seconds, summary.table_bytes, int(text) + int(data))


if __name__ == "__main__":
    print(table(measure(chosen(scenarios.names(), __doc__))))
