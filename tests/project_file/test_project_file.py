"""The project file without the window: its format, its faults, and the commands that take one."""

import json
import math
import re
import runpy
import zipfile
from dataclasses import replace

import pytest
from support.projects import SAMPLE, gain_for, sample_with

from separatrix.app.cli import main
from separatrix.app.commands.project_file import open_scenario
from separatrix.app.project.file import MOST_TEXT_BYTES, encode_project, read_project
from separatrix.engine import InputError


@pytest.fixture
def path(tmp_path):
    return tmp_path / "work.separatrix"


def gains(project):
    return [float(file.controller([0, 1])[0]) for file in project.designs.files]


def manifest_with(**values):
    return {"project.json": lambda old: json.dumps(json.loads(old) | values)}


def test_the_sample_of_format_1_opens_whole_and_is_written_back_with_the_same_members(path):
    project, faults = read_project(SAMPLE)
    assert not faults and "m = 3  # kilograms" in project.text and project.view["experiment"] == "experiment1"
    assert [each[1:] for each in project.designs.kept] == [("Light", 0, False), ("Heavy", 2, True)]
    assert gains(project) == pytest.approx([gain_for(3), gain_for(1), gain_for(2)])
    assert all(file.controller.report["passed"] for file in project.designs.files)
    path.write_bytes(encode_project(project))
    with zipfile.ZipFile(path) as new, zipfile.ZipFile(SAMPLE) as old:
        assert {name: new.read(name) for name in new.namelist()} == {name: old.read(name) for name in old.namelist()}
    with pytest.raises(InputError, match="can contain a scenario of 5 MB"):
        encode_project(replace(project, text=" " * (MOST_TEXT_BYTES + 1)))


@pytest.mark.parametrize(
    ("changes", "fault", "masses"),
    [
        ({"designs/2.json": lambda old: old[:999]}, "“Light” cannot be read: the file is truncated", [3, 2]),
        ({"designs/1.json": None}, "The current design is missing", [1, 2]),
        ({"scenario.toml": lambda _: bytes(MOST_TEXT_BYTES + 1)}, "The scenario is larger than 5 MB", [3, 1, 2]),
        ({"project.json": lambda _: "[1]"}, "project.json, which names the designs, is damaged", [3, 1, 2]),
        (manifest_with(format=2), "A newer Separatrix wrote this project in format 2", [3, 1, 2]),
        (manifest_with(kept=[7, {"file": "designs/3.json", "colour": "red"}]), "“Design 1” is missing", [3, 2]),
    ],
)
def test_a_fault_is_named_and_the_rest_is_read(path, changes, fault, masses):
    path.write_bytes(sample_with(changes))
    project, faults = read_project(path)
    assert fault in faults[0] and "m = 3" in project.text
    assert gains(project) == pytest.approx(list(map(gain_for, masses)))


@pytest.mark.parametrize("compress", [True, False])
def test_a_file_that_is_cut_or_has_a_wrong_byte_gives_what_is_whole(path, compress):
    data = encode_project(read_project(SAMPLE)[0], compress=compress)
    middle = len(data) // 2  # within the second design
    for damaged, masses in (
        (data[:-5], [3, 1, 2]),
        (data[:middle], [3]),
        (data[:2000], []),
        (data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :], [3, 2]),
    ):
        path.write_bytes(damaged)
        project, faults = read_project(path)
        assert faults and "# kilograms" in project.text and gains(project) == pytest.approx(list(map(gain_for, masses)))


def test_a_file_that_holds_no_project_is_refused(path):
    for data, reason in (
        (b"", "is empty"),
        (b"[states]", "not a project"),
        (sample_with({"project.json": None, "scenario.toml": None}), "not a project"),
        (SAMPLE.read_bytes()[:60], "cut short.*Nothing in it can be read"),
    ):
        path.write_bytes(data)
        with pytest.raises(InputError, match=f"work.separatrix: .*{reason}"):
            read_project(path)


def test_commands_take_the_current_design_with_todays_experiments(path, tmp_path, capsys):
    path.write_bytes(sample_with({"scenario.toml": lambda old: old.replace(b"experiment1", b"added_later")}))
    assert main(["simulate", str(path), "--experiment", "added_later", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(math.sqrt(7), rel=1e-4)
    assert main(["export", str(path), "-o", str(law := tmp_path / "law.py")]) == 0
    assert runpy.run_path(str(law))["control"]([0, 1]) == pytest.approx([gain_for(3)])
    assert "changed since" not in law.read_text() and open_scenario(str(path)).parameters["m"] == 3


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"scenario.toml": lambda old: old.replace(b"m = 3", b"m = 4")}, "stale: parameters.m changed.* design "),
        (manifest_with(current=None), "no current design.* design "),
        (manifest_with(format=2), "newer Separatrix.*The window offers"),
    ],
)
def test_commands_refuse_a_project_without_a_design_of_its_problem(path, tmp_path, capsys, changes, reason):
    path.write_bytes(sample_with(changes))
    assert main(["export", str(path), "-o", str(tmp_path / "law.c")]) == 2
    assert re.search(reason, capsys.readouterr().err) and not (tmp_path / "law.c").exists()
