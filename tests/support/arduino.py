"""An exported Arduino library, built as the IDE builds it, with its example running on a simulated Uno."""

import re
import subprocess
import zipfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import chips
import numpy as np
from chips.in_the_loop import piped

from support.tools import tool

FLAGS = ("late", "rejected", "lost_track", "extrapolates")

_FUNCTION = re.compile(r"^(?:float|void) (\w+)\(.*?^}\n", re.MULTILINE | re.DOTALL)
_REPORT = f"void report({', '.join(f'bool {flag}' for flag in FLAGS)})"
_simulator = []  # built once, in the folder of the first test that needs it


class Sample(NamedTuple):
    u: np.ndarray
    flags: set[str]
    time: float  # seconds since `setup`


def unpacked(archive, folder):
    """The library's folder and its example's text."""
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)
        [name] = {entry.split("/")[0] for entry in opened.namelist()}
    return folder / name, (folder / name / "examples" / name / f"{name}.ino").read_text(encoding="utf-8")


def filled_in(sketch, functions):
    """With each function of this text in the place of the sketch's own."""
    ours = {found[1]: found[0] for found in _FUNCTION.finditer(functions)}
    assert ours.keys() <= set(_FUNCTION.findall(sketch))
    return _FUNCTION.sub(lambda found: ours.get(found[1], found[0]), sketch)


def build(library, sketch, tick=1000):
    """The firmware. A call of micros() takes `tick` microseconds."""
    flags = [*chips.UNO.flags, "-Os", "-Wall", "-Wextra", "-Werror", "-Isrc", "-ffunction-sections", "-fdata-sections"]
    (library / "sketch.cpp").write_text(sketch, encoding="utf-8")
    core = [f"-DTICK={tick}UL", "-include", Path(__file__).with_name("Arduino.h")]
    compiling = [tool("avr-gcc"), *flags, "-std=gnu11", "-c", f"src/{library.name}.c", "-o", "law.o"]
    linking = [tool("avr-g++"), *flags, "-std=gnu++11", *core, "sketch.cpp", "law.o", "-lm", "-Wl,--gc-sections"]
    for command in (compiling, [*linking, "-o", "sketch.elf"]):
        subprocess.run(command, cwd=library, check=True)
    return library / "sketch.elf"


def on_an_uno(firmware, count):
    """A context manager for the running chip, which answers each row of numbers with `count` of them."""
    tool("simavr"), tool("gcc")
    if not _simulator:
        _simulator.append(chips.build_simulator(firmware.parent))
    return piped([*_simulator, firmware], firmware.parent, count, "<f4")


@contextmanager
def running_example(archive, folder, tick=1000):
    """Gives a function from one sample's readings, followed by its set-points, to its `Sample`."""
    library, sketch = unpacked(archive, folder)
    names = _FUNCTION.findall(sketch)
    drives = [name for name in names if name.startswith("drive_")]
    wired = [f"float {name}() {{ return receive();\n}}\n" for name in names if name.startswith(("read_", "setpoint_"))]
    wired += [f"void {name}(float value) {{ send(value);\n}}\n" for name in drives]
    wired += [f"{_REPORT} {{ {''.join(f'send({each});' for each in (*FLAGS, 'ticks - 1'))}\n}}\n"]
    with on_an_uno(build(library, filled_in(sketch, "".join(wired)), tick), len(drives) + len(FLAGS) + 1) as board:

        def step(given):
            u, flags, [ticks] = np.split(board(given), [len(drives), -1])
            return Sample(u, {name for name, is_set in zip(FLAGS, flags, strict=True) if is_set}, ticks * tick * 1e-6)

        yield step
