"""A verdict belongs to one law and one problem: controller files that were edited, taken apart, or never verified."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat
from support.paths import CONTROLLER_SAMPLES

from separatrix.app.cli import main
from separatrix.controllers import load_controller
from separatrix.controllers.exports import FORMATS
from separatrix.controllers.exports.header import header_lines
from separatrix.controllers.verdict import with_same_problem
from separatrix.engine import InputError, Outcome, design, parse_scenario, restore

pytestmark = pytest.mark.usefixtures("brief_effort")

PASSED, CHANGED = "Verification passed", "changed since it was verified"
PLANT = """\
[states]
x = { rate = "v", range = [-1, 1] }
v = { rate = "x + u", range = [-1, 1] }
[inputs]
u = {}
[cost]
running = "x^2 + v^2 + u^2"
[hardware]
sample_time = 0.1
[simulation]
starts = [[0.5, 0]]
"""
# With set-points, an estimator and offset removal. It was written once, so that no release disowns its digest.
WITH_DIGEST = CONTROLLER_SAMPLES / "format-2-digest.json"


@pytest.fixture(scope="module")
def result():
    return design(parse_scenario(PLANT))


@pytest.fixture
def path(result, tmp_path):
    result.controller.save(tmp_path / "c.json")
    return tmp_path / "c.json"


def edit(path, *keys, by):
    data = holder = json.loads(path.read_text(encoding="utf-8"))
    for key in keys[:-1]:
        holder = holder[key]
    holder[keys[-1]] = by(holder[keys[-1]])
    path.write_text(json.dumps(data))


def retyped(old, new):
    return lambda lines: "\n".join(lines).replace(old, new).split("\n")


def exported(path, suffix):
    output = path.with_name("law" + suffix)
    assert main(["export", str(path), "-o", str(output)]) == 0
    if suffix == ".mat":
        return str(loadmat(output)["about"].tolist())
    return "".join(file.read_text("utf-8", "replace") for file in path.parent.glob("law.*") if file.suffix != ".mat")


EDITS = {
    "law": (("law", "coefficients", 0, 0), lambda value: value * (1 + 1e-12)),
    "states": (("states", 0, "target"), lambda value: value + 0.01),
    "sample_time": (("sample_time",), lambda value: 2 * value),
    "scenario": (("scenario",), retyped("x + u", "3*x + u")),
    "report": (("report", "starts"), lambda value: 100 * value),
}


@pytest.mark.parametrize("part", EDITS)
def test_an_edited_file_opens_and_everything_made_from_it_says_so(part, path, capsys):
    edit(path, *EDITS[part][0], by=EDITS[part][1])
    controller, report = load_controller(path), restore(path).report
    assert (controller.report["passed"], report.passed) == (False, False)
    assert controller.report["summary"] == [report.verdict] and "opening" not in controller.report
    assert report.lines()[0] == f"Does it work? Not known. {report.verdict}" and len(report.lines()) == 3
    assert f"{CHANGED}, in its {part}." in report.verdict

    assert main(["report", str(path), "-o", str(path.with_suffix(".html"))]) == 0
    assert main(["simulate", str(path), "--from", "0.5,0"]) == 0
    texts = [capsys.readouterr().err, path.with_suffix(".html").read_text(encoding="utf-8")]
    for suffix in FORMATS:
        texts += [exported(path, suffix), capsys.readouterr().out]
        for file in path.parent.glob("law*"):
            file.unlink()
    assert all(CHANGED in text and PASSED not in text for text in texts)

    controller.save(path)
    assert load_controller(path).report["summary"] == [report.verdict]


def leaves(value, keys=()):
    if not isinstance(value, dict | list):
        yield keys, value
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield from leaves(item, (*keys, key))


def test_no_number_that_the_loop_uses_can_be_edited_unnoticed(tmp_path):
    """One from each table or list of the file."""
    text, path = WITH_DIGEST.read_text(encoding="utf-8"), tmp_path / "c.json"
    numbers = {
        tuple(key for key in keys if isinstance(key, str)): keys
        for keys, value in leaves(json.loads(text))
        if isinstance(value, float) and keys[0] not in ("settings", "evidence", "report")
    }
    assert {keys[0] for keys in numbers} >= {
        "states",
        "inputs",
        "feedback",
        "schedule",
        "regulation",
        "law",
        "coverage",
    }
    for keys in numbers.values():
        path.write_text(text, encoding="utf-8")
        edit(path, *keys, by=lambda value: value + 1e-11 * max(abs(value), 1e-3))
        assert f"in its {keys[0]}." in load_controller(path).report["headline"], keys


@pytest.mark.parametrize("sample", ["own", WITH_DIGEST])
def test_a_file_that_another_program_only_laid_out_anew_keeps_its_verdict(sample, path):
    def as_whole(text):
        return int(number) if (number := float(text)).is_integer() and abs(number) < 1e15 else number

    data = json.loads((path if sample == "own" else sample).read_text(encoding="utf-8"), parse_float=as_whole)
    text = json.dumps(data | {"name": "Renamed", "remark": "unknown keys are ignored"}, sort_keys=True, indent=3)
    path.write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert restore(path).report.verdict == data["report"]["headline"]
    assert PASSED in exported(path, ".py")


def test_a_controller_that_was_changed_in_python_is_unverified_too(result):
    doubled = replace(result.controller.law, coefficients=2 * result.controller.law.coefficients)
    for changed in (
        replace(result.controller, law=doubled),
        replace(result.lqr, report=result.controller.report, scale=[2, 2]),
    ):
        assert CHANGED in restore(changed).report.verdict
        assert CHANGED in "\n".join(header_lines(changed))


def test_another_text_of_the_same_problem_keeps_a_verdict_but_mends_none(result):
    text = "# A comment\n" + PLANT
    assert restore(with_same_problem(result.controller, text)).report == result.report
    assert CHANGED in restore(with_same_problem(replace(result.controller, sample_time=1), text)).report.verdict


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        ("[inputs]", 'y = { rate = "-y", range = [-1, 1] }\n[inputs]', "states are (x, v, y)"),
        ("u = {}", "u = {}\nw = { limits = [-1, 1] }", "inputs are (u, w)"),
        (
            'x = { rate = "v", range = [-1, 1] }\nv = { rate = "x + u"',
            'v = { rate = "x + u", range = [-1, 1] }\nx = { rate = "v"',
            "states are (v, x)",
        ),
    ],
)
def test_a_scenario_with_other_signals_than_the_law_is_refused_in_words(old, new, kind, path, capsys):
    edit(path, "scenario", by=retyped(old, new))
    edit(path, "scenario", by=retyped('running = "x^2 + v^2 + u^2"', "Q = 1\nR = 1"))
    edit(path, "scenario", by=retyped("starts = [[0.5, 0]]", ""))
    for command in (["report", "-o", str(path.with_suffix(".html"))], ["simulate", "--from", "0,0"]):
        assert main([command[0], str(path), *command[1:]]) == 2
        assert f"scenario was changed: its {kind}" in capsys.readouterr().err
    assert CHANGED in exported(path, ".py")


def test_a_scenario_with_other_sensors_than_the_estimator_is_refused():
    controller = load_controller(WITH_DIGEST)
    text = controller.scenario.replace("[hardware]", 'speed = { value = "omega" }\n[hardware]')
    with pytest.raises(InputError, match=r"measurements are \(angle, speed\), and the law was made for \(angle\)"):
        restore(replace(controller, scenario=text))


@pytest.mark.parametrize("sample", [WITH_DIGEST, CONTROLLER_SAMPLES / "format-2-scheduled.json"])
def test_the_header_of_a_plain_feedback_describes_nothing_else(sample, tmp_path):
    whole = load_controller(sample)
    whole.at([1.2]).save(tmp_path / "c.json")
    assert "Kalman" in "\n".join(header_lines(whole))
    for part in (whole.at([1.2]), load_controller(tmp_path / "c.json")):
        about, scenario = "\n".join(header_lines(part)).split("Scenario of the larger controller:")
        assert "only the state feedback of a larger controller, at aim = 1.2." in about
        assert not any(word in about for word in ("estimat", "Kalman", "offset_free", "load", PASSED, CHANGED))
        assert "[setpoints]" in scenario


def test_a_saved_lqr_runs_as_a_law_that_was_not_verified(result, tmp_path, capsys):
    result.lqr.save(path := tmp_path / "lqr.json")
    restored = restore(path)
    run = restored.simulate([0.5, 0])
    assert (restored.report.passed, restored.report.opening().works) == (
        False,
        "Not known. This controller was not verified.",
    )
    assert run.outcome is Outcome.SETTLED
    assert run.cost == pytest.approx(result.simulate([0.5, 0], lqr=True).cost, rel=1e-6)
    assert restored.optimal_cost([0.5, 0]) == pytest.approx(run.cost, rel=1e-3)
    np.testing.assert_allclose(restored.diagnostics.gain, result.diagnostics.gain)
    assert main(["simulate", str(path), "--from", "0.5,0"]) == 0
    assert "not verified" in capsys.readouterr().err
    assert main(["report", str(path), "-o", str(tmp_path / "lqr.html")]) == 0
    assert "not verified" in (tmp_path / "lqr.html").read_text(encoding="utf-8")
