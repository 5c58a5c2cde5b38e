"""The exported C of each shipped scenario: time per call and bytes, in double and in float. Needs gcc and `size`."""

from collections.abc import Iterator

import numpy as np
from harness.choosing import chosen
from harness.designs import designed
from harness.exports import exported_python, timed_c
from harness.tables import print_table
from harness.timing import best_seconds

from separatrix import scenarios
from separatrix.controllers.laws import form_of

STATES, PYTHON_STATES = 1000, 100  # drawn throughout the ranges

_FIGURES = "a call | tables, bytes | in all, bytes"
_HEADER = f"scenario | law | double: {_FIGURES} | float: {_FIGURES} | .py: a call"


def cells(name: str) -> Iterator[str]:
    controller = designed(scenarios.text(name)).result.controller
    states = np.random.default_rng(0).uniform(*controller.ranges.T, (STATES, len(controller.states)))
    yield from (name, form_of(controller.law).kind)
    for real in ("double", "float"):
        build = timed_c(controller, states, real)
        yield from (f"{build.seconds * 1e6:.3g} µs", f"{build.table_bytes:,}", f"{build.object_bytes:,}")
    law = exported_python(controller).control
    seconds = best_seconds(lambda: [law(x) for x in states[:PYTHON_STATES]], repeats=3) / PYTHON_STATES
    yield f"{seconds * 1e6:.0f} µs"


if __name__ == "__main__":
    print_table(_HEADER, map(cells, chosen(scenarios.names(), __doc__)))
