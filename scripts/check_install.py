"""Check that a wheel and a git URL each install a working command: python3 scripts/check_install.py

Both are made from the last commit, and run in a clean environment outside the checkout.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import environment
from environment import ROOT

_IMPORT_EVERYTHING = """
import importlib, importlib.metadata, pkgutil, separatrix
top_level = {file.parts[0] for file in importlib.metadata.files("separatrix") if file.suffix in (".py", ".toml")}
assert top_level == {"separatrix"}, top_level
for module in pkgutil.walk_packages(separatrix.__path__, "separatrix."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
"""

# Format 3: a table from a file, a cost on moves, and a horizon.
_VALVE = "opening,flow\n0,0\n50,0.2\n100,1\n"
_TANK = """
tables.valve = { file = "valve.csv", smooth = true }
states.level = { next = "0.8*level + valve(opening)", range = [0, 4] }
inputs.opening = { limits = [0, 100] }
cost = { stage = "(level - 2)^2 + 1e-3*change(opening)^2", horizon = 8 }
hardware.sample_time = 1
"""
_RUN_THE_EXPORT = """
import tank_law
from scipy.interpolate import PchipInterpolator
valve, loop, level = PchipInterpolator([0, 50, 100], [0, 0.2, 1]), tank_law.Regulator(), 0.5
for _ in range(60):
    level = 0.8 * level + valve(loop.step([level])[0])
assert abs(level - 2) < 0.02, level
"""
_FIGURES = ("hamiltonian", "domains", "trajectories")


def run(folder: Path, *command: str | Path) -> None:
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables |= {"PIP_DISABLE_PIP_VERSION_CHECK": "1", "PIP_QUIET": "1", "QT_QPA_PLATFORM": "offscreen"}
    subprocess.run(command, cwd=folder, env=variables, check=True)


def check_command(python: Path, folder: Path) -> None:
    folder.mkdir()
    separatrix = python.with_name("separatrix")
    run(folder, python, "-c", _IMPORT_EVERYTHING)
    run(folder, separatrix, "design", "paper", "-o", "c.json")
    run(folder, separatrix, "simulate", "c.json", "--from", "-5,4")
    run(folder, separatrix, "export", "c.json", "-o", "c.c")
    check_figures(separatrix, folder)
    check_problem_with_a_table(python, separatrix, folder)


def check_figures(separatrix: Path, folder: Path) -> None:
    run(folder, separatrix, "figures", "paper", "-o", "figures")
    for name in _FIGURES:
        picture, rows = (
            (folder / "figures" / f"{name}.png").read_bytes(),
            (folder / "figures" / f"{name}.csv").read_bytes(),
        )
        if not picture.startswith(b"\x89PNG") or rows.count(b"\n") < 100:
            raise SystemExit(f"The figure {name} was not drawn.")


def check_problem_with_a_table(python: Path, separatrix: Path, folder: Path) -> None:
    (folder / "tank.toml").write_text(_TANK)
    (folder / "valve.csv").write_text(_VALVE)
    run(folder, separatrix, "design", "tank.toml", "-o", "tank.json")
    (folder / "valve.csv").unlink()  # a saved controller holds its tables
    run(folder, separatrix, "simulate", "tank.json", "--from", "0.5")
    for name in ("tank_law.c", "tank_law.py"):
        run(folder, separatrix, "export", "tank.json", "-o", name)
    run(folder, python, "-c", _RUN_THE_EXPORT)


def main() -> None:
    environment.provide_qt_libraries("offscreen")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment.create(folder / "venv")
        python = environment.python_in(folder / "venv")
        pip = (python, "-m", "pip")
        # A clone, so that no stale build folder or untracked file can make up for something missing.
        run(folder, "git", "clone", "--quiet", ROOT, "clone")
        run(folder, *pip, "wheel", "--no-deps", "--wheel-dir", "wheels", folder / "clone")
        sources = {"wheel": str(next((folder / "wheels").glob("*.whl"))), "git": f"git+{ROOT.as_uri()}"}
        for kind, source in sources.items():
            print(f"Installing from {source}", flush=True)
            run(folder, *pip, "install", source)
            check_command(python, folder / f"from_{kind}")
            run(folder, *pip, "uninstall", "--yes", "separatrix")
    print("Both installations work.")


if __name__ == "__main__":
    main()
