"""Runs the fenced examples of the README and of docs/, each page in an empty folder and from top to bottom.

    python          is executed, in one namespace for the page
    sh, bash        each line must exit with 0, and a window that it opens must come to show a design
    toml            must be TOML, and must load if it is a whole scenario
    matlab          is run in Octave
    text, json      and every other language, are not run

After the language, `file=NAME` writes the block to that file for later blocks to use. `skip` leaves it out, and is only
for the scripts that install the checkout, run these tests or run the benchmarks.
"""

import contextlib
import gc
import os
import re
import shlex
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest
from manual import FENCE, PAGES
from support.paths import ROOT
from support.tools import tool
from tutorial_sketch import try_the_sketch
from window_user import User

from separatrix import engine
from separatrix.app import cli
from separatrix.engine import parse_scenario
from separatrix.engine.delivery.restoring import scenario_of

pytestmark = pytest.mark.usefixtures("brief_effort")

OPTIONAL_TOOLS = ("gcc", "octave-cli")


class Reader:
    """Does what a page tells its reader to do."""

    def __init__(self):
        self.namespace = {"__name__": "__main__"}

    def follow(self, language, options, code):
        if options == ["skip"]:
            for line in code.splitlines():
                assert re.match(r"python3? (scripts|benchmarks)/", line) and (ROOT / line.split()[1]).exists(), line
            return
        if language == "toml":
            self.toml(code)
        if options:
            [option] = options
            assert option.startswith("file="), f"unknown option {option}"
            Path(option.removeprefix("file=")).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, "<example>", "exec"), self.namespace)
        elif language in ("sh", "bash"):
            for line in code.replace("\\\n", " ").splitlines():
                self.command(line)
        elif language == "matlab":
            self.command(shlex.join(["octave-cli", "--norc", "--quiet", "--eval", code]))
        else:
            assert language != "c", "give a C block a file= for a later command to compile"

    def toml(self, code):
        if {"states", "inputs", "cost"} <= tomllib.loads(code).keys():
            parse_scenario(code)

    def command(self, line):
        words = shlex.split(line, comments=True)
        if not words:
            return
        status = self.separatrix(words[1:]) if words[0] == "separatrix" else self.program(words[0], line)
        assert status == 0, line

    def separatrix(self, arguments):
        """In this process, which has the engine loaded already."""
        if arguments[-2:-1] != [">"]:
            return cli.main(arguments)
        with open(arguments[-1], "w", encoding="utf-8") as output, contextlib.redirect_stdout(output):
            return cli.main(arguments[:-2])

    def program(self, name, line):
        if name in OPTIONAL_TOOLS:
            tool(name)
        assert name not in ("pip", "pytest") and "-m pip" not in line, "an example may not install or test"
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        return subprocess.run(line, shell=True, timeout=120, env=os.environ | {"PATH": path}).returncode


@pytest.fixture(scope="module")
def shared_design():
    """Several pages design the same scenario."""
    designs, design = {}, engine.design

    def remembered(scenario, **options):
        scenario = scenario_of(scenario)
        if scenario.text not in designs:
            designs[scenario.text] = design(scenario, **options)
        return designs[scenario.text]

    return remembered


@pytest.fixture
def brief_window(qtbot):
    """In place of the command's own loop of events, which would wait for a user."""

    def show(path):
        gc.disable()  # as in the product, only this thread may free Qt objects
        user = User(qtbot, path, to_the_pixel=False)
        try:
            user.wait()
            return 0 if user.session.design is not None else 1
        finally:
            user.leave()
            gc.collect(1)
            gc.enable()

    return show


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_of_a_page_work(page, tmp_path, monkeypatch, shared_design, brief_window):
    monkeypatch.setattr("separatrix.engine.design", shared_design, raising=False)
    monkeypatch.setattr("separatrix.app.window.comparison_figure._PRINT_SCALE", 1.25)  # in a tenth of the time
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("separatrix.app.window.launch.run_window", brief_window)
    text, reader = page.read_text(encoding="utf-8"), Reader()
    blocks = list(FENCE.finditer(text))
    assert 2 * len(blocks) == len(re.findall(r"^ *```", text, re.MULTILINE)), "a block is not closed"
    for block in blocks:
        try:
            reader.follow(block[2], block[3].split(), textwrap.dedent(block[4]))
        except Exception as error:
            error.add_note(f"in the block at {page.name}:{len(text[: block.end(2)].splitlines())}")
            raise
    if page.stem == "tutorial":
        try_the_sketch(tmp_path)


@pytest.mark.parametrize(
    ("language", "code"),
    [("python", "assert False"), ("sh", "exit 1"), ("sh", "separatrix export absent.json -o a.c"), ("toml", "a =")],
)
def test_a_broken_example_is_noticed(language, code):
    with pytest.raises((AssertionError, tomllib.TOMLDecodeError)):
        Reader().follow(language, [], code)
