"""The launcher's decisions, with the commands that it would run recorded instead of run."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.paths import ROOT

PROJECT = '[tool.setuptools.package-dir]\n"separatrix.app" = "app"\n'
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system libraries for Qt")


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    monkeypatch.setenv("SEPARATRIX_VENV", str(tmp_path / "venv"))
    spec = importlib.util.spec_from_file_location("environment", ROOT / "scripts" / "environment.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT, module.commands, module.status = tmp_path, [], 0
    module.LINKS = tmp_path / ".packages"
    (tmp_path / "pyproject.toml").write_text(PROJECT)

    def record(command, **_):
        module.commands.append(command)
        python = module.python_in(module.ENVIRONMENT)
        python.parent.mkdir(parents=True, exist_ok=True)
        for tool in (python, python.with_stem("pip")):
            tool.touch()
        return module.status

    monkeypatch.setattr(module.subprocess, "call", record)
    return module


def installs(launcher):
    return [command[-1] for command in launcher.commands if "--editable" in command]


def test_installs_once_and_again_only_for_new_requirements(launcher, tmp_path):
    for extra in ("", "", "test", "", "test"):
        launcher.prepare(extra)
    assert installs(launcher) == [".", ".[test]"]
    (tmp_path / "pyproject.toml").write_text(f"{PROJECT}# edited")
    launcher.prepare("test")
    assert installs(launcher) == [".", ".[test]", ".[test]"]


def test_failed_install_is_tried_again(launcher):
    launcher.create(launcher.ENVIRONMENT)
    launcher.status = 1
    with pytest.raises(SystemExit, match="2"):
        launcher.prepare()
    launcher.status = 0
    launcher.prepare()
    assert installs(launcher) == [".", "."]


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (
            "ERROR: No matching distribution found for llvmlite>=0.45",
            "no ready-made build of llvmlite>=0.45 for Python",
        ),
        ("Retrying after connection broken by ...\nNo matching distribution found for numba", "network"),
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("something else", "pip.log"),
    ],
)
def test_only_wheels_are_taken_and_a_failure_names_its_cause(log, cause, launcher, monkeypatch, capsys):
    def fail(command, **_):
        assert command[command.index("--only-binary") + 1] == ":all:"
        Path(command[command.index("--log") + 1]).write_text(log)
        return 1

    launcher.create(launcher.ENVIRONMENT)
    monkeypatch.setattr(launcher.subprocess, "call", fail)
    with pytest.raises(SystemExit, match="2"):
        launcher.prepare()
    assert cause in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("system", "built_for", "processor", "python", "cause"),
    [
        ("win32", "win-arm64", "ARM64", (3, 13), "CasADi has no build for Windows on ARM"),
        ("win32", "win-amd64", "ARM64", (3, 13), "no ready-made build of some-package"),
        ("darwin", "macosx-10.15-universal2", "x86_64", (3, 14), "numba has no build for an Intel Mac"),
        ("darwin", "macosx-10.15-universal2", "x86_64", (3, 13), "no ready-made build of some-package"),
        ("darwin", "macosx-10.15-universal2", "arm64", (3, 14), "no ready-made build of some-package"),
    ],
)
def test_a_platform_without_wheels_is_named(system, built_for, processor, python, cause, launcher, tmp_path):
    launcher.sys, launcher.machine = SimpleNamespace(platform=system, version_info=python), lambda: processor
    launcher.sysconfig = SimpleNamespace(get_platform=lambda: built_for, get_python_version=lambda: "3")
    (tmp_path / "pip.log").write_text("ERROR: No matching distribution found for some-package")
    assert cause in launcher._why_pip_failed(tmp_path / "pip.log")


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C as a signal")
def test_on_windows_ctrl_c_is_left_to_the_command(tmp_path):
    command = "import os, signal\nos.kill(os.getppid(), signal.SIGINT)\nraise SystemExit(130)"
    (tmp_path / "interrupted.py").write_text(command)
    script = (
        "import environment, sys, types; environment.os = types.SimpleNamespace(name='nt');"
        "environment.hand_over(sys.executable, 'interrupted', [])"
    )
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "scripts"), str(tmp_path)])}
    ended = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (130, "")


def test_an_editor_finds_the_source_under_its_import_name(launcher, tmp_path):
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "cli.py").touch()
    launcher.prepare()
    launcher.prepare()
    (searched,) = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["pyright"]["extraPaths"]
    assert (tmp_path / searched / "separatrix" / "app" / "cli.py").samefile(tmp_path / "app" / "cli.py")


def test_windows_gets_junctions_which_need_no_rights(launcher, tmp_path, monkeypatch):
    made = []
    monkeypatch.setitem(sys.modules, "_winapi", SimpleNamespace(CreateJunction=lambda *paths: made.append(paths)))
    monkeypatch.setattr(launcher, "sys", SimpleNamespace(platform="win32"))
    launcher.link_packages()
    assert made == [(str(tmp_path / "app"), str(launcher.LINKS / "separatrix" / "app"))]


@pytest.fixture
def debian_without_cursor(launcher, monkeypatch):
    """A system that lacks one library until any command has run."""

    def load(library):
        if library == "libxcb-cursor.so.0" and not launcher.commands:
            raise OSError

    monkeypatch.setattr("ctypes.CDLL", load)
    monkeypatch.setattr(shutil, "which", lambda tool: tool == "apt-get")
    monkeypatch.setenv("DEBIAN_FRONTEND", "noninteractive")


@on_linux
@pytest.mark.usefixtures("debian_without_cursor")
def test_root_installs_just_the_missing_library(launcher, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 0)
    launcher.provide_qt_libraries("offscreen")
    assert launcher.commands == []
    launcher.provide_qt_libraries("xcb")
    assert launcher.commands[-1] == ["apt-get", "install", "-y", "--no-install-recommends", "libxcb-cursor0"]


@on_linux
@pytest.mark.usefixtures("debian_without_cursor")
def test_another_user_is_given_the_command(launcher, monkeypatch, capsys):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    with pytest.raises(SystemExit, match="2"):
        launcher.provide_qt_libraries("xcb")
    assert launcher.commands == []
    assert "sudo apt-get install -y --no-install-recommends libxcb-cursor0" in capsys.readouterr().err
