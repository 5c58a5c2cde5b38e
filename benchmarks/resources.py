"""The first run after installing, peak memory, and how time and memory grow with the number of curves."""

import os
import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness.choosing import chosen
from harness.designs import designed
from harness.fresh_process import design_alone
from harness.tables import Reading, print_readings
from harness.timing import best_seconds

from separatrix import scenarios
from separatrix.engine import Scenario, design, load_scenario

MEGABYTE = 1e6


def first_run(name: str = "f8") -> Iterator[Reading]:
    """Whole commands, from starting Python to its exit. The first finds the kernel cache empty."""
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"SEPARATRIX_CACHE": folder}

        def seconds(*arguments: str, repeats: int) -> float:
            command = [sys.executable, "-m", "separatrix.app", *arguments]
            run = partial(subprocess.run, command, cwd=folder, env=variables, capture_output=True, check=True)
            return min(timeit.repeat(run, number=1, repeat=repeats))

        cold, warm = (seconds("design", name, "-o", "c.json", repeats=repeats) for repeats in (1, 3))
        exporting = seconds("export", "c.json", "-o", "c.c", repeats=3)
    yield Reading(f"first `design {name}` after installing", cold, 30, "s")
    yield Reading(f"a later `design {name}`", warm, 2.5, "s")
    yield Reading("`export` to C", exporting, 1, "s")


def peak_memory() -> Iterator[Reading]:
    with tempfile.TemporaryDirectory() as folder:
        usage = design_alone(scenarios.text("f8"), Path(folder, "c.json"), kernel_cache=Path(folder, "kernels"))
    yield Reading("peak memory while every kernel compiles", usage.peak_bytes / MEGABYTE, 1000, "MB")
    for name in scenarios.names():
        yield Reading(f"peak memory, {name}", designed(scenarios.text(name)).usage.peak_bytes / MEGABYTE, 1000, "MB")


def growth() -> Iterator[Reading]:
    for name in ("paper", "cart_pole"):
        yield from _more_curves(name)


def _more_curves(name: str) -> list[Reading]:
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


PARTS = {"first_run": first_run, "growth": growth, "memory": peak_memory}

if __name__ == "__main__":
    parts = chosen(PARTS, __doc__)
    print_readings(reading for part in parts for reading in PARTS[part]())
