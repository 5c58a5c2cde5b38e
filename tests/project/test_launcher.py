"""The launcher's decisions, with the commands that it would run recorded instead of run."""

import importlib.util
import shutil
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]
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
