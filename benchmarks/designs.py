"""Designs and exports that several benchmarks use but do not time."""

import runpy
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from separatrix.controllers import Controller
from separatrix.engine import Design, design, load_scenario
from separatrix.engine.basics.arrays import Array


@cache
def designed(name: str) -> Design:
    """The automatic design of a shipped scenario."""
    return design(load_scenario(name))


def exported_python(controller: Controller) -> Callable[[Array], Array]:
    """`control` of the controller's .py export."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "law.py")
        controller.export(path)
        return runpy.run_path(str(path))["control"]
