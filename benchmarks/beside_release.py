"""This checkout beside an earlier commit: a design, a click, a step in C, and the flash of an ATmega328P.

The two take turns, and each figure is the best of its turns. Both export the controllers that the earlier one designed.
With --plants, it gives only the time, peak memory and verdict of their designs. Each run first compiles both versions'
kernels, which takes some minutes.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import chips
import numpy as np
from harness.exports import seconds_in_c
from harness.fresh_process import design_alone
from harness.references import text_of
from harness.tables import print_table
from microcontrollers import small_scenarios

from separatrix import scenarios
from separatrix.controllers import Controller, load_controller
from separatrix.engine import restore

ROOT = Path(__file__).parents[1]
RELEASE = "d392ec7"
NAMES = ("exponential", "f8", "cart_pole", "satellite", "pendulum", "buck", "reactor_setpoint")  # each kind of law
TURNS, CALLS = 3, 1000
UNO_FLASH = 32_768


def packages_of(commit: str | None, folder: Path) -> Path:
    """A folder for PYTHONPATH."""
    (folder / "separatrix").mkdir(parents=True)
    if commit:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for name in ("app", "controllers", "engine", "scenarios"):
        (folder / "separatrix" / name).symlink_to((folder if commit else ROOT) / name)
    return folder


def ask(packages: Path, work: str, designs: Path) -> str:
    command = [sys.executable, "-P", str(ROOT / "benchmarks" / "harness" / "either_version.py"), work, str(designs)]
    environment = os.environ | {"PYTHONPATH": str(packages)}
    return subprocess.run(command, cwd=packages, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def in_c(controller: Controller, folder: Path) -> dict[str, float]:
    """A loop is given noisy readings of its target, and a plain law states throughout the ranges."""
    rng, figures = np.random.default_rng(0), {}
    given = rng.uniform(*controller.ranges.T, (CALLS, len(controller.states)))
    if controller.regulation:
        estimator = controller.regulation.estimator
        readings = estimator.sensors(controller.target[None]).reshape(len(estimator.noise), -1)[:, -1]
        given = rng.normal(readings, estimator.noise, (CALLS, len(readings)))
    seconds = seconds_in_c(folder, given, "float", is_loop=bool(controller.sample_time))
    figures[f"a step of {folder.name} in C, µs"] = 1e6 * seconds
    if controller.export(folder / "probe.c").footprint.flash_bytes < UNO_FLASH:
        figures[f"{folder.name} on an ATmega328P, bytes"] = chips.UNO.flash_and_ram(folder)[0]
    return figures


def print_everything(commit: str, versions: list[Path], designs: Path, turns: int) -> None:
    best = defaultdict(lambda: [np.inf, np.inf])
    for name, text in ({name: scenarios.text(name) for name in NAMES} | small_scenarios()).items():
        (designs / f"{name}.toml").write_text(text, encoding="utf-8")
    for turn in range(turns):
        for column, packages in enumerate(versions):
            figures = {f"{what}, ms": 1e3 * s for what, s in json.loads(ask(packages, "design", designs)).items()}
            if not turn:
                ask(packages, "export", designs)
            for saved in designs.glob("*.json"):
                figures |= in_c(load_controller(saved), packages / saved.stem)
            for what, figure in figures.items():
                best[what][column] = min(best[what][column], figure)
    rows = sorted(best.items(), key=lambda row: (row[0].endswith("bytes"), row[0]))
    print_table(
        f"what | {commit} | now | ratio", ([what, f"{a:,.5g}", f"{b:,.5g}", f"{b / a:.2f}"] for what, (a, b) in rows)
    )


def print_plants(commit: str, versions: list[Path], texts: dict[str, str], turns: int) -> None:
    for packages in versions:
        # Designs nothing, but compiles the kernels, or the first design's peak memory would be the compiler's.
        ask(packages, "design", packages / "separatrix")
    header = f"plant | {commit}: design | peak memory | verdict | now: design | peak memory | verdict | ratio of times"
    print_table(header, ([plant, *_design_cells(text, versions, turns)] for plant, text in texts.items()))


def _design_cells(text: str, versions: list[Path], turns: int) -> Iterator[str]:
    usages = {packages: [] for packages in versions}
    for packages in versions * turns:
        with contextlib.suppress(subprocess.CalledProcessError):
            usages[packages].append(design_alone(text, packages / "controller.json", packages=packages))
    for packages, found in usages.items():
        if len(found) < turns:
            yield from ("**no design**: see the error above", "", "")
            continue
        yield from (f"{min(found).seconds:.3g} s", f"{min(found).peak_bytes / 1e6:.0f} MB")
        yield "passed" if restore(packages / "controller.json").report.passed else "fell short"
    earlier, now = usages.values()
    yield f"{min(now).seconds / min(earlier).seconds:.2f}" if len(earlier) == len(now) == turns else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE)
    parser.add_argument("--plants", nargs="+", default=[], metavar="NAME", help="any that another benchmark takes")
    parser.add_argument("--turns", type=int, default=TURNS, help="for each version (default: %(default)s)")
    arguments = parser.parse_args()
    if arguments.turns < 1:
        parser.error("--turns must be at least 1.")
    try:
        texts = {plant: text_of(plant) for plant in arguments.plants}
    except KeyError as error:
        parser.error(error.args[0])
    with tempfile.TemporaryDirectory() as scratch:
        versions = [packages_of(arguments.commit, Path(scratch, "earlier")), packages_of(None, Path(scratch, "now"))]
        if texts:
            print_plants(arguments.commit, versions, texts, arguments.turns)
        else:
            print_everything(arguments.commit, versions, Path(scratch), arguments.turns)


if __name__ == "__main__":
    main()
