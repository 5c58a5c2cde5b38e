"""Design with the oldest versions of the dependencies that pyproject.toml allows: python3 scripts/check_floors.py

Run it with the oldest Python that is allowed, since those versions have no wheels for the newest.
"""

import os
import re
import tempfile
import tomllib
from pathlib import Path

import environment
from check_install import check_command, run
from environment import ROOT

_LOOP = ROOT / "tests" / "scenario" / "samples" / "format_2_loop.toml"  # set-points, an estimator and offset removal


def floors() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line.replace(">=", "==") for line in project["dependencies"] if re.match(r"[\w-]+>=", line)]


def main() -> None:
    environment.provide_qt_libraries("offscreen")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["SEPARATRIX_CACHE"] = str(folder / "kernels")
        environment.create(folder / "venv")
        python = environment.python_in(folder / "venv")
        run(folder, "git", "clone", "--quiet", ROOT, "clone")
        print(f"Installing {', '.join(floors())}", flush=True)
        run(folder, python, "-m", "pip", "install", "--only-binary", ":all:", folder / "clone", *floors())
        check_command(python, folder / "work")
        run(folder, python.with_name("separatrix"), "design", _LOOP, "-o", "loop.json")
    print("The oldest versions work.")


if __name__ == "__main__":
    main()
