"""Each command as a user types it: its status, what it prints and the files that it leaves."""

import csv
import dataclasses
import json
import math
import os
import runpy
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.paths import CONTROLLER_SAMPLES
from support.small_plants import SOFT_SPRING

from separatrix import engine, scenarios
from separatrix.app.cli import main
from separatrix.controllers import load_controller
from separatrix.controllers.verdict import with_digest

pytestmark = pytest.mark.usefixtures("brief_effort")

# With H = p(ax + u + w) + x² + u² − 4w², the Riccati equation is 1 + 2aP − 3P²/4 = 0, and u = −Px.
PLANT = """
[parameters]
a = 1
[states]
x = { rate = "a*x + u + w", range = [-2, 2], unit = "µm" }
y = { rate = "-y", range = [-1, 1] }
[inputs]
u = {}
[disturbances]
w = {}
[cost]
running = "x^2 + y^2 + u^2 - 4*w^2"
[experiments."<b>push"]
start = [0, 0]
duration = 20
loads = { u = "step(t - 1)" }
"""
P = (2 + math.sqrt(7)) / 1.5


def cost_without_disturbance(x, y, a=1):
    return (1 + P**2) * x**2 / (2 * (P - a)) + y**2 / 2


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("designed")
    (folder / "plant.toml").write_text(PLANT, encoding="utf-8")
    assert main(["design", str(folder / "plant.toml"), "-o", str(folder / "c.json")]) == 0
    return folder


@pytest.fixture
def separatrix(designed, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with plant.toml and c.json, and gives its status, stdout and stderr."""
    shutil.copytree(designed, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_design_reports_on_stdout_and_records_its_options(separatrix):
    status, out, _ = separatrix("design plant.toml -o d.json --json --seed 7 --accuracy 1/2 --time-budget 60")
    report = json.loads(out, parse_constant=pytest.fail)
    assert (status, report["passed"], report["operating_point"]) == (0, True, {"x": 0, "y": 0, "u": 0})
    assert [report["settings"][key] for key in ("seed", "accuracy", "time_budget")] == [7, 0.5, 60]
    assert engine.parse_scenario(load_controller("d.json").scenario).settings.seed == 7


def test_design_continues_from_its_own_output_and_from_no_other_plants(separatrix):
    Path("spring.toml").write_text(SOFT_SPRING)
    status, _, error = separatrix("design spring.toml -o s.json --continue-from c.json")
    assert status == 2 and "--continue-from" in error and "the states (x, y)" in error
    assert separatrix("design spring.toml -o s.json --continue-from s.json")[0] == 2
    assert separatrix("design spring.toml -o s.json")[0] == 0
    status, report, _ = separatrix("design spring.toml -o s.json --continue-from s.json")
    assert status == 0 and "continues an earlier one" in report


def test_design_that_falls_short_is_written_and_exits_with_3(separatrix):
    weak = '[states]\nx = {rate = "x + u", range = [-1, 1.2]}\n[inputs]\nu = {limits = [-1, 1]}\n[cost]\nQ = 1\nR = 1'
    Path("weak.toml").write_text(weak + "\n[design]\ncurves = 20")
    status, out, err = separatrix("design weak.toml -o weak.json --json --verification-starts 10 --law polynomial")
    assert "best so far: extra cost" in err
    assert (status, json.loads(out, parse_constant=pytest.fail)["passed"]) == (3, False)
    assert "Outcome: settled" in separatrix("simulate weak.json --from 0.8")[1]
    out = separatrix("simulate weak.json --from -2")[1]
    assert "Outcome: escaped" in out and "Cost until the run stopped" in out
    assert "fell short" in separatrix("export weak.json -o weak.py")[1]


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ("--from -1,-0.5", cost_without_disturbance(1, 0.5)),
        ("--from=-1,0.5 --lqr", cost_without_disturbance(1, 0.5)),
        ("--from -pi/2, max(0,a)", cost_without_disturbance(math.pi / 2, 1)),
        ("--from [−1;1]", cost_without_disturbance(1, 1)),
        ("--from (1,1) --set a=-2*a", cost_without_disturbance(1, 1, a=-2)),
        ("--from 1,0 --disturbance worst", P),
        ("--from 1,0 --disturbance worst --lqr", P),
        ("--from 0,1 --duration 1/2", (1 - math.exp(-1)) / 2),
    ],
)
def test_simulate_gives_the_closed_form_cost(separatrix, options, cost):
    status, out, _ = separatrix(f"simulate c.json --json {options}")
    assert (status, json.loads(out)["cost"]) == (0, pytest.approx(cost, rel=1e-5))


def test_simulate_holds_the_input_against_a_signal_and_writes_the_run(separatrix):
    line = "simulate c.json --from 1,0 --sample-time 0.2 --duration 100ms --disturbance -step(t) -o run.csv"
    assert separatrix(line)[0] == 0
    with open("run.csv", encoding="utf-8") as file:
        *_, last = csv.DictReader(file)
    assert (float(last["u"]), float(last["w"])) == pytest.approx((-P, -1))
    assert float(last["x"]) == pytest.approx(P + 1 - P * math.exp(0.1))


def test_simulate_runs_an_experiment_that_was_saved_with_the_design_or_since(separatrix):
    result = json.loads(separatrix("simulate c.json --experiment <b>push --json")[1])
    assert (result["outcome"], result["final_state"]["x"]) == ("steady offset", pytest.approx(1 / (P - 1)))
    Path("later.toml").write_text(PLANT.replace("step(t - 1)", "2"), encoding="utf-8")
    result = json.loads(separatrix("simulate c.json --experiment <b>push --scenario later.toml --set a=0 --json")[1])
    assert result["final_state"]["x"] == pytest.approx(2 / P)


def test_simulate_follows_setpoints_under_the_law_and_under_lqr(separatrix):
    tank = '[setpoints]\nr = {value = 1, range = [0, 2]}\n[states]\nh = {rate = "q - h", range = [-1, 3], target = "r"}'
    Path("tank.toml").write_text(tank + "\n[inputs]\nq = {}\n[cost]\nQ = 3\nR = 1")
    assert separatrix("design tank.toml -o tank.json --verification-starts 5")[0] == 0
    for options in ("--from 1 --setpoints 1.5", "--setpoints r=1+step(t-1)/2 --lqr"):
        result = json.loads(separatrix(f"simulate tank.json --json {options}")[1])
        # The Riccati equation is 3 − 2P − P² = 0.
        assert (result["final_state"]["h"], result["cost"]) == pytest.approx((1.5, 0.25), rel=1e-3)
    assert "Did you mean `r`" in separatrix("simulate tank.json --setpoints R=1")[2]


def test_report_is_one_file_with_the_problem_the_verdict_and_the_experiments(separatrix):
    assert separatrix("report c.json -o r.html")[0] == 0
    page = Path("r.html").read_text(encoding="utf-8")
    body = ElementTree.fromstring(page[page.index("<body>") : page.index("</html>")])
    words = " ".join(body.itertext())
    facts = ("a*x + u + w", "x = 0 µm", "Verification passed", "Experiment: <b>push", f"Steady error {1 / (P - 1):.3g}")
    assert [fact for fact in facts if fact not in words] == []
    assert not any(word in page for word in ("<b>", "src=", "href=", "url(", "nan"))
    frame = next(svg for svg in body.iter("svg") if svg.get("aria-label") == "y against x (µm)")
    assert frame.find(".//path[@class='line design']").get("d").count("M") == 12


@pytest.mark.parametrize("option", ["", "--lqr"])
def test_simulate_names_the_limit_that_a_run_broke(separatrix, option):
    shutil.copy(CONTROLLER_SAMPLES / "format-2-network.json", "arm.json")
    status, out, _ = separatrix(f"simulate arm.json --from 1,1.25 {option}")
    assert (status, out.startswith("Outcome: broke a limit. Broke the limit omega <= 1 by 0.25")) == (0, True)


def test_a_provisional_controller_is_called_so(separatrix):
    controller = load_controller("c.json")
    unfinished = dataclasses.replace(controller, report=controller.report | {"provisional": True, "passed": False})
    with_digest(unfinished).save("c.json")
    assert "provisional" in separatrix("export c.json -o law.py")[1]
    assert "provisional" in separatrix("simulate c.json --from 1,1")[2]


def test_export_writes_the_law(separatrix):
    assert separatrix("export c.json -o law.py")[0] == 0
    assert runpy.run_path("law.py")["control"]([1.5, 1]) == pytest.approx([-1.5 * P])
    assert "bytes" in separatrix("export c.json -o law.c --float")[1]
    assert "const float *x" in Path("law.h").read_text(encoding="utf-8")


def test_compare_prints_a_table_and_draws_a_figure(separatrix, qapp, monkeypatch):
    monkeypatch.setattr("separatrix.app.window.comparison_figure._PRINT_SCALE", 1.25)  # in a tenth of the time
    status, out, _ = separatrix("compare exponential -o figure.png")
    assert (status, "RK45" in out) == (0, True)
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


def test_scenarios_lists_all_and_prints_one(separatrix):
    listing = separatrix("scenarios")[1]
    assert [line.split()[0] for line in listing.splitlines() if line[0] != " "] == scenarios.names()
    assert separatrix("scenarios paper") == (0, scenarios.text("paper"), "")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("desing paper -o d.json", "Did you mean `design`"),
        ("paper design", "A command comes first"),
        ("design papre -o d.json", "Did you mean `paper`"),
        ("design paper", "required: -o"),
        ("design c.json -o d.json", "controller file"),
        ("design paper -o nowhere/d.json", "does not exist"),
        ("design paper -o c.json/d.json", "does not exist"),
        ("design paper -o " + "d" * 300, "too long"),
        ("design paper -o .", "folder"),
        ("design plant.toml -o ./plant.toml", "replace the input"),
        ("design paper -o law.c", "export"),
        ("design paper -o d.json --seed -1", "--seed: Give a whole number"),
        ("design paper -o d.json --accuracy 0,5", "--accuracy: `0,5` looks like a decimal comma"),
        ("design paper -o d.json --law spline", "network"),
        ("simulate missing.json --from 1,1", "missing.json"),
        ("simulate plant.toml --from 1,1", "scenario"),
        ("simulate c.json --from 1", "--from: Give one value for each of (x, y)"),
        ("simulate c.json --from 1,nan", "--from y"),
        ("simulate c.json --from 1,1 --duration -1", "--duration: "),
        ("simulate c.json --from 1,1 --sample-time 0", "--sample-time: "),
        ("simulate c.json --from 1,1 --set a", "--set: Write NAME=VALUE"),
        ("simulate c.json --from 1,1 --set A=2", "Did you mean `a`"),
        ("simulate c.json --from 1,1 --disturbance 2t", "`2*t`"),
        ("simulate c.json --from 1,1 -o c.json", "replace the input"),
        ("simulate c.json --from 1,1 -o run.xlsx", "CSV"),
        ("simulate c.json", "--from: Give the initial condition"),
        ("simulate c.json --experiment psuh", "It has `<b>push`"),
        ("simulate c.json --experiment <b>push --set A=2", "Did you mean `a`"),
        ("simulate c.json --experiment <b>push --scenario paper", "not the problem"),
        ("simulate c.json --setpoints 1", "--setpoints: The scenario has no [setpoints]"),
        ("report c.json -o r.pdf", "HTML"),
        ("report plant.toml -o r.html", "scenario"),
        ("export c.json -o law.rs", ".py"),
        ("export c.json -o law.py --float", "only for C"),
        ("compare paper -o figure.doc", ".png"),
        ("scenarios f9", "`f8`"),
    ],
    ids=lambda text: text[:50],
)
def test_bad_input_gives_status_2_before_any_work(separatrix, line, words):
    before = {file: file.read_bytes() for file in Path().iterdir()}
    status, out, err = separatrix(line)
    assert (status, out, words in err, " %  " in err) == (2, "", True, False), err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_damaged_scenario_in_a_controller_file_names_that_file(separatrix):
    dataclasses.replace(load_controller("c.json"), scenario=PLANT.replace("a*x", "b*x")).save("c.json")
    status, _, err = separatrix("simulate c.json --from 1,1")
    assert (status, "c.json" in err) == (2, True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_full_disk_is_one_line(separatrix):
    assert separatrix("simulate c.json --from 1,1 -o /dev/full") == (
        2,
        "",
        "separatrix: /dev/full: No space left on device.\n",
    )


def test_interrupt_stops_the_design_and_keeps_the_earlier_file(separatrix, monkeypatch):
    earlier = Path("c.json").read_bytes()
    monkeypatch.setattr("separatrix.app.commands.terminal._describe", lambda _: signal.raise_signal(signal.SIGINT))
    assert separatrix("design paper -o c.json") == (130, "", "Interrupted.\n")
    assert Path("c.json").read_bytes() == earlier


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_window_without_a_display_points_to_design(separatrix, monkeypatch):
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(variable, raising=False)
    status, _, err = separatrix("f8")
    assert (status, "no display" in err, "separatrix design f8" in err) == (2, True, True)


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--version", {"numpy", "PySide6"}),
        ("scenarios", {"numpy", "PySide6"}),
        ("export c.json -o law.m", {"casadi", "numba", "control", "PySide6"}),
        ("report c.json -o r.html", {"PySide6", "pyqtgraph"}),
        ("simulate c.json --from 1,1", {"PySide6", "pyqtgraph"}),
    ],
)
def test_commands_load_only_what_they_need_in_an_ascii_locale(separatrix, line, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "separatrix.app", *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "separatrix.app.cli" in loaded, loaded & unwanted) == (0, True, set())
