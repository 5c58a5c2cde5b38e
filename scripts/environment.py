"""Preparing a checkout on a machine that has only Python: a virtual environment, and Qt's system libraries."""

import contextlib
import hashlib
import importlib.util
import os
import re
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from platform import machine
from typing import NoReturn

# Checked before anything that an older Python would stumble on.
if sys.version_info[:2] < (3, 11):  # noqa: UP036
    sys.exit(f"Separatrix needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = Path(os.environ.get("SEPARATRIX_VENV") or ROOT / ".venv").absolute()
LINKS = ROOT / ".packages"

# Where a dependency has no wheel: the system and processor, the first Python affected, and what to tell the user.
_WITHOUT_WHEELS = (
    (
        ("win32", "arm64"),
        (3, 11),
        "CasADi has no build for Windows on ARM. Install Python for x64, which Windows emulates",
    ),
    (
        ("darwin", "x86_64"),
        (3, 14),
        "numba has no build for an Intel Mac beyond Python 3.13. Install Python 3.11, 3.12 or 3.13",
    ),
)

_desktop = runpy.run_path(str(ROOT / "app" / "commands" / "desktop.py"))


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(extra: str = "") -> Path:
    """The environment's Python, with the checkout installed in it. Installs again only when pyproject.toml changes."""
    with contextlib.suppress(OSError):  # only editors and type checkers need the links
        link_packages()
    python, record = python_in(ENVIRONMENT), ENVIRONMENT / "separatrix-installed.txt"
    digest = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    # The first line is the digest, and the others are the extras installed.
    installed = record.read_text().split() if record.exists() and python.exists() else []
    extras = set(installed[1:]) if installed[:1] == [digest] else None
    if extras is not None and (not extra or extra in extras):
        return python
    if not python.exists() or not python.with_name("pip.exe" if os.name == "nt" else "pip").exists():
        create(ENVIRONMENT)
    _say(f"Installing Separatrix and its dependencies into {ENVIRONMENT}. This takes a few minutes, once.")
    _install(python, f".[{extra}]" if extra else ".")
    record.write_text("\n".join([digest, *(extras or ()), extra]))
    return python


def _install(python: Path, requirement: str) -> None:
    """Wheels only: where the newest release has none, as llvmlite on an Intel Mac, pip then takes an older one."""
    log = ENVIRONMENT / "pip.log"
    log.unlink(missing_ok=True)
    options = ["--disable-pip-version-check", "--quiet", "--only-binary", ":all:", "--log", str(log)]
    _run([str(python), "-m", "pip", "install", *options, "--editable", requirement], lambda: _why_pip_failed(log))
    log.unlink(missing_ok=True)


def _why_pip_failed(log: Path) -> str:
    text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
    if re.search("No space left|not enough space", text):
        return "The disk is full. Free about 2 GB, or set SEPARATRIX_VENV to a folder on another disk."
    # Without a network pip finds no versions either, so this comes first.
    if re.search("connection broken|ConnectionError|ProxyError|SSLError|TimeoutError", text):
        return "The package index could not be reached. Check the network and any proxy, then run this again."
    if missing := re.search(r"No matching distribution found for (\S+)|ResolutionImpossible", text):
        if cause := known_lack_of_wheels(sys.platform, _processor(), sys.version_info[:2]):
            return f"{cause}. Then delete {ENVIRONMENT}, and run this with that Python."
        system = f"Python {sysconfig.get_python_version()} on {sysconfig.get_platform()}"
        return (
            f"There is no ready-made build of {missing[1] or 'some dependency'} for {system}. "
            f"Delete {ENVIRONMENT}, and run this with an earlier 64-bit Python, 3.11 at the least."
        )
    return f"pip gives the cause above, and more in {log}."


def known_lack_of_wheels(system: str, processor: str, python: tuple[int, int]) -> str:
    """Empty if none is known. It only explains a failure, since the wheels may yet appear."""
    return next(
        (cause for where, since, cause in _WITHOUT_WHEELS if where == (system, processor) and python >= since), ""
    )


def _processor() -> str:
    """That for which Python was built. On Windows, `platform` gives the real one even under emulation."""
    return sysconfig.get_platform().removeprefix("win-") if sys.platform == "win32" else machine()


def link_packages() -> None:
    """Lay out separatrix/ as links to the source folders, since neither pyright nor mypy follows `package-dir`."""
    import tomllib  # not at the top, where an older Python would fail before it is told why

    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for package, folder in settings["tool"]["setuptools"]["package-dir"].items():
        link = LINKS.joinpath(*package.split("."))
        if link.resolve() != (ROOT / folder).resolve():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)  # left by a checkout that has moved
            _link_folder(link, ROOT / folder)


def _link_folder(link: Path, folder: Path) -> None:
    if sys.platform == "win32":  # a symbolic link needs special rights there, and a junction none
        importlib.import_module("_winapi").CreateJunction(str(folder), str(link))
    else:
        link.symlink_to(os.path.relpath(folder, link.parent), target_is_directory=True)


def create(environment: Path) -> None:
    if importlib.util.find_spec("ensurepip") is None and shutil.which("apt-get"):  # Debian splits it off
        commands = [["apt-get", "update"], ["apt-get", "install", "-y", f"python3.{sys.version_info.minor}-venv"]]
        if not _is_root():
            typed = " && ".join(f"sudo {shlex.join(command)}" for command in commands)
            _stop(f"This Python cannot make virtual environments. Install that part with:\n    {typed}")
        _run_as_root(commands)
    _run(
        [sys.executable, "-m", "venv", str(environment)],
        lambda: "Set SEPARATRIX_VENV to a folder that you can write to.",
    )


def window_platform() -> str:
    return str(_desktop["platform"]())


def provide_qt_libraries(platform: str) -> None:
    """Install what is missing if this is root, and otherwise stop with the command that does."""
    missing = _desktop["missing_libraries"](platform)
    if missing and _is_root():
        _say(f"Installing system libraries that Qt needs: {', '.join(missing)}.")
        _run_as_root(_desktop["install_commands"](missing))
        missing = _desktop["missing_libraries"](platform)
    if missing:
        _stop(_desktop["install_advice"](missing))


def hand_over(python: Path, module: str, arguments: list[str]) -> NoReturn:
    """Become `python -m module`. With -P, a control.py in the user's folder cannot pass for python-control."""
    command = [str(python), "-P", "-m", module, *arguments]
    if os.name == "nt":  # where exec would return to the shell at once
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the child too, which decides how to end
        sys.exit(subprocess.call(command))
    os.execv(python, command)


def _is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def _run_as_root(commands: list[list[str]]) -> None:
    os.environ.setdefault("DEBIAN_FRONTEND", "noninteractive")
    for command in commands:
        _run(command, lambda: "Mend what it reports, then run this again.")


def _run(command: list[str], advice: Callable[[], str]) -> None:
    """Its output goes to stderr, since stdout may be on its way into a file or a JSON parser."""
    try:
        status = subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=2)
    except KeyboardInterrupt:
        sys.exit(130)
    if status != 0:
        _stop(f"This failed: {shlex.join(command)}\n{advice()}")


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _stop(message: str) -> NoReturn:
    _say(message)
    sys.exit(2)
