"""A controller's exports, ready to be called or timed. Those in C need gcc and `size`."""

import runpy
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from separatrix.controllers import Controller
from separatrix.engine.basics.arrays import Array

TIMER = Path(__file__).with_name("time_export.c")


class Build(NamedTuple):
    seconds: float  # a call, averaged over the states
    table_bytes: int
    object_bytes: int  # code and constants


def exported_python(controller: Controller) -> SimpleNamespace:
    """The names in the .py export."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "law.py")
        controller.export(path)
        return SimpleNamespace(**runpy.run_path(str(path)))


def timed_c(controller: Controller, states: Array, real: str) -> Build:
    """`real` is "double" or "float"."""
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
