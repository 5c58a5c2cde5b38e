"""Check that the dependencies have wheels for Windows and both kinds of Mac: python3 scripts/check_platforms.py

This downloads them, and runs none. The versions that pip would take are printed. It also fails where wheels have
appeared that the launcher and the README say are missing.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import environment
from environment import ROOT

_PYTHONS = ("3.11", "3.13", "3.14")
# By wheel tag, what a dependency's marker would see. pip takes wheels for any earlier macOS too.
_PLATFORMS = {
    "win_amd64": {"sys_platform": "win32", "platform_machine": "AMD64"},
    "win_arm64": {"sys_platform": "win32", "platform_machine": "ARM64"},
    "macosx_14_0_arm64": {"sys_platform": "darwin", "platform_machine": "arm64"},
    "macosx_14_0_x86_64": {"sys_platform": "darwin", "platform_machine": "x86_64"},
}


def requirements(platform: str) -> list[str]:
    """pip judges markers by this machine, whatever `--platform` says. Ours are `name == 'value'`, joined by `and`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    true = {f"{name} == '{value}'" for name, value in _PLATFORMS[platform].items()}
    lines = (line.partition("; ") for line in project["dependencies"])
    return [wanted for wanted, _, marker in lines if not marker or true.issuperset(marker.split(" and "))]


def known_lack(platform: str, python: str) -> str:
    (system, processor), (major, minor) = _PLATFORMS[platform].values(), map(int, python.split("."))
    return environment.known_lack_of_wheels(system, processor.lower(), (major, minor))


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
                known = known_lack(platform, python)
                print(
                    f"{platform}, Python {python}: {'no wheels' if failed else ', '.join(versions)}. {known}",
                    flush=True,
                )
                failures += failed != bool(known)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
