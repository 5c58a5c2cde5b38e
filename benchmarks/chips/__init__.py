"""Builds an export named law.c with Debian's cross-compilers, and runs it on a simulated ATmega328P."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from separatrix.controllers.arrays import Array

HERE = Path(__file__).parent
STRICT = ("-std=c99", "-Os", "-Wall", "-Wextra", "-pedantic", "-Werror")
CLOCK = 16e6  # of an Arduino Uno


@dataclass(frozen=True)
class Chip:
    name: str
    tools: str  # the prefix of gcc and size
    flags: tuple[str, ...]

    def compile(self, folder: Path, *arguments: str) -> None:
        _run(folder, f"{self.tools}gcc", *self.flags, *STRICT, *arguments)

    def flash_and_ram(self, folder: Path) -> tuple[int, int]:
        """Bytes of the export linked by itself, with what it takes from the C library. The RAM is static, not stack."""
        self.compile(folder, "law.c", "-lm", "-nostartfiles", "-Wl,--entry=law_control", "-o", "alone.elf")
        text, data, bss = map(int, _run(folder, f"{self.tools}size", "alone.elf").stdout.splitlines()[1].split()[:3])
        return text + data, data + bss


UNO = Chip("ATmega328P", "avr-", ("-mmcu=atmega328p",))
CORTEX_M4 = Chip(
    "Cortex-M4",
    "arm-none-eabi-",
    ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "--specs=nano.specs"),
)


@dataclass(frozen=True)
class Simulated:
    u: Array  # a row for each call
    cycles: int  # of the longest call
    stack_bytes: int


def build_simulator(folder: Path) -> Path:
    _run(folder, "gcc", "-O1", str(HERE / "simulated_uno.c"), "-lsimavr", "-o", "simulated_uno")
    return folder / "simulated_uno"


def on_an_uno(simulator: Path, folder: Path, call: str, rows: Array, real: str = "float") -> Simulated:
    """Make `call` for each of the rows. It is C, in which the row is `given`, beside `u` and a loop's `memory`."""
    macros = (f"-DCALL={call}", f"-DGIVEN={rows.shape[1]}", f"-DREAL={real}")
    UNO.compile(folder, *macros, "-I.", str(HERE / "firmware.c"), "law.c", "-lm", "-o", "firmware.elf")
    done = _run(folder, str(simulator), "firmware.elf", given=rows.astype("<f4").tobytes())
    cycles, stack_bytes = map(int, done.stderr.splitlines()[-1].split())
    return Simulated(np.frombuffer(done.stdout, "<f4").reshape(len(rows), -1).astype(float), cycles, stack_bytes)


def _run(folder: Path, *command: str, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    done = subprocess.run(command, cwd=folder, input=given, capture_output=True, timeout=600, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stderr.decode(errors='replace')[-3000:]}")
    return done
