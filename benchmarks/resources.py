"""The first run after installing, peak memory, and how time and memory grow with the number of curves."""

import os
import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fresh_process import design_alone
from measuring import best_seconds

from separatrix import scenarios
from separatrix.engine import Scenario, design, load_scenario

MEGABYTE = 1e6


@dataclass(frozen=True)
class Reading:
    what: str
    value: float
    limit: float
    unit: str
    note: str = ""

    @property
    def met(self) -> bool:
        return self.value <= self.limit


def measure() -> list[Reading]:
    return [*first_run(), *peak_memory(), *more_curves("paper"), *more_curves("cart_pole")]


def table(rows: list[Reading]) -> str:
    lines = ["| what | measured | limit | met | note |", "|---" * 5 + "|"]
    for row in rows:
        figures = f"{row.value:.3g} {row.unit} | {row.limit:g} {row.unit} | {'yes' if row.met else 'no'}"
        lines.append(f"| {row.what} | {figures} | {row.note} |")
    return "\n".join(lines)


def first_run(name: str = "f8") -> list[Reading]:
    """Whole commands, from starting Python to its exit. The first finds the kernel cache empty."""
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"SEPARATRIX_CACHE": folder}

        def seconds(*arguments: str, repeats: int) -> float:
            command = [sys.executable, "-m", "separatrix.app", *arguments]
            run = partial(subprocess.run, command, cwd=folder, env=variables, capture_output=True, check=True)
            return min(timeit.repeat(run, number=1, repeat=repeats))

        cold, warm = (seconds("design", name, "-o", "c.json", repeats=repeats) for repeats in (1, 3))
        exporting = seconds("export", "c.json", "-o", "c.c", repeats=3)
    with tempfile.TemporaryDirectory() as cache:
        everything = design_alone(scenarios.text(name), cache=Path(cache))
    return [
        Reading(f"first `design {name}` after installing", cold, 30, "s"),
        Reading(
            f"a later `design {name}`", warm, 2.5, "s", f"the design itself takes {everything.design_seconds:.2g} s"
        ),
        Reading("`export` to C", exporting, 1, "s"),
        Reading("peak memory while every kernel compiles", everything.peak_bytes / MEGABYTE, 1000, "MB"),
    ]


def peak_memory(names: Sequence[str] = ()) -> list[Reading]:
    return [
        Reading(f"peak memory, {name}", design_alone(scenarios.text(name)).peak_bytes / MEGABYTE, 1000, "MB")
        for name in names or scenarios.names()
    ]


def more_curves(name: str) -> list[Reading]:
    """Memory is what the design itself allocates: the libraries' fixed share would flatter the ratio."""
    scenario = load_scenario(name)
    count = len(design(scenario).curves)
    (few, *small), (many, *large) = (_cost(scenario.with_settings(curves=factor * count)) for factor in (1, 10))
    curves = f"{few} and {many} curves"
    time_note = f"{small[0]:.2g} and {large[0]:.2g} s for {curves}"
    memory_note = f"{small[1] / MEGABYTE:.3g} and {large[1] / MEGABYTE:.3g} MB for {curves}"
    return [
        Reading(f"time for ten times the curves, {name}", large[0] / small[0], 12, "times", time_note),
        Reading(f"memory for ten times the curves, {name}", large[1] / small[1], 12, "times", memory_note),
    ]


def _cost(scenario: Scenario) -> tuple[int, float, float]:
    """The curves made, the seconds and the peak bytes."""
    seconds = best_seconds(lambda: design(scenario), repeats=2)
    tracemalloc.start()
    try:
        return len(design(scenario).curves), seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


if __name__ == "__main__":
    print(table(measure()))
