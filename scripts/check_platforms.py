"""Check that the dependencies have wheels for Windows and both kinds of Mac: python3 scripts/check_platforms.py

This downloads them, and runs none. The versions that pip would take are printed.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import environment
from environment import ROOT

_PYTHONS = ("3.11", "3.13")
# By wheel tag, what a dependency's marker would see. pip takes wheels for any earlier macOS too.
_PLATFORMS = {
    "win_amd64": {"sys_platform": "win32", "platform_machine": "AMD64"},
    "macosx_14_0_arm64": {"sys_platform": "darwin", "platform_machine": "arm64"},
    "macosx_14_0_x86_64": {"sys_platform": "darwin", "platform_machine": "x86_64"},
}


def requirements(platform: str) -> list[str]:
    """pip judges markers by this machine, whatever `--platform` says. Ours are `name == 'value'`, joined by `and`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    true = {f"{name} == '{value}'" for name, value in _PLATFORMS[platform].items()}
    lines = (line.partition("; ") for line in project["dependencies"])
    return [wanted for wanted, _, marker in lines if not marker or true.issuperset(marker.split(" and "))]


def main() -> int:
    failures = 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment.create(folder / "venv")
        download = [str(environment.python_in(folder / "venv")), "-m", "pip", "download", "--disable-pip-version-check"]
        for platform in _PLATFORMS:
            for python in _PYTHONS:
                wheels = folder / f"{platform}-{python}"
                options = ["--quiet", "--only-binary", ":all:", "--platform", platform, "--python-version", python]
                failed = subprocess.call([*download, *options, "--dest", wheels, *requirements(platform)]) != 0
                versions = sorted(" ".join(wheel.name.split("-")[:2]) for wheel in wheels.glob("*.whl"))
                print(f"{platform}, Python {python}: {'no wheels' if failed else ', '.join(versions)}", flush=True)
                failures += failed
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
