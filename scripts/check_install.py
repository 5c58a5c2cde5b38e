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
