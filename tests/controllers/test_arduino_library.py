"""The Arduino library: its layout, and its example's numbers and timing on a simulated Uno."""

import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from made_controllers import hostile, linear, scheduled, states_for
from support.arduino import build, running_example, unpacked
from support.estimated_plants import estimated
from support.sampled_plants import TANK, sampled

from separatrix.controllers import ExportError
from separatrix.controllers.verdict import with_digest


def advising(controller, sample_time):
    return replace(controller, report=controller.report | {"hardware": {"rate": {"sample_time": sample_time}}})


def exported(controller, folder, name="law"):
    return controller.export(folder / f"{name}.zip").paths[0]


def test_it_has_the_layout_and_the_keys_that_the_ide_needs(tmp_path):
    controller = sampled(TANK)[1]
    archive = exported(controller, tmp_path, "2-tank ctrl")
    name, (library, sketch) = "controller_2_tank_ctrl", unpacked(archive, tmp_path)
    files = ["keywords.txt", "library.properties", f"src/{name}.c", f"src/{name}.h", f"examples/{name}/{name}.ino"]
    with zipfile.ZipFile(archive) as opened:
        assert {each.filename for each in opened.infolist() if not each.is_dir()} == {
            f"{name}/{each}" for each in files
        }
        assert {each.date_time for each in opened.infolist()} == {(1980, 1, 1, 0, 0, 0)}
    keys = dict(line.split("=", 1) for line in (library / "library.properties").read_text().splitlines())
    assert keys.keys() >= {"name", "version", "author", "maintainer", "sentence", "paragraph", "category", "url"}
    assert (keys["name"], keys["includes"]) == (name, f"{name}.h")
    keywords = (library / "keywords.txt").read_text().splitlines()
    assert {f"{name}_memory\tKEYWORD1", f"{name}_step\tKEYWORD2", f"{name.upper()}_INPUTS\tLITERAL1"} <= {*keywords}
    for path in controller.export(tmp_path / f"{name}.c", single_precision=True).paths:
        assert (library / "src" / path.name).read_bytes() == path.read_bytes()
    assert "float read_h()" in sketch and "from 0.4 to 1.6.\nfloat setpoint_level() {\n  return 1.0f;" in sketch


@pytest.mark.parametrize(
    ("stem", "name"), [("Servo", "Servo_law"), ("math", "math_law"), ("time", "time_law"), ("é" * 80, "e" * 59)]
)
def test_a_name_that_is_too_long_or_would_hide_a_header_is_changed(stem, name, tmp_path):
    summary = linear().export(tmp_path / f"{stem}.zip")
    assert unpacked(summary.paths[0], tmp_path)[0].name == name and f"Examples > {name}," in str(summary)


def test_the_example_builds_as_it_comes_whatever_the_names(tmp_path):
    library, sketch = unpacked(exported(hostile(), tmp_path), tmp_path)
    assert build(library, sketch).is_file() and "float read_u03b8()" in sketch and "void drive_end(" in sketch
    assert len((library / "library.properties").read_text(encoding="utf-8").splitlines()) == 10


def test_a_continuous_law_runs_at_its_advised_rate_and_holds_its_inputs_without_a_reading(tmp_path):
    controller = advising(replace(scheduled(), sample_time=None), 1 / 30_000)
    x, setpoints = states_for(controller, 40), [(each.low + 2 * each.high) / 3 for each in controller.setpoints]
    with running_example(exported(controller, tmp_path), tmp_path, tick=4) as step:
        samples = [step([*each, *setpoints]) for each in x]
        blind = step([np.nan, *x[0, 1:], *setpoints])
    np.testing.assert_allclose([each.u for each in samples], controller(x, setpoints), rtol=1e-3, atol=1e-3)
    assert [each.flags for each in samples] == [{"extrapolates"} if out else set() for out in ~controller.covers(x)]
    assert [each.time for each in samples] == pytest.approx(np.arange(40) / 30_000 + 2e-6, abs=2.01e-6)
    assert (blind.u == samples[-1].u).all() and blind.flags >= {"rejected", "lost_track"}


@pytest.mark.parametrize("make", [lambda: sampled(TANK)[1], lambda: estimated()[2]], ids=["an estimator", "MPC"])
def test_the_example_runs_the_controllers_own_loop(make, tmp_path):
    controller = make()
    loop, h = controller.regulator(), controller.sample_time
    with running_example(exported(controller, tmp_path), tmp_path, tick=round(1e5 * h)) as step:
        for k in range(30):
            y, r = np.nan if k == 20 else 0.9 + 0.001 * k, 0.6 + 0.3 * (k > 10)
            sample = step([y, r])
            assert sample.u == pytest.approx(loop.step([y], [r]), abs=1e-4)
            flags = {"rejected": loop.rejected.any(), "lost_track": loop.lost_track, "extrapolates": not loop.covered}
            assert sample.flags == {name for name, is_set in flags.items() if is_set}
            assert sample.time == pytest.approx(max(k, 0.1) * h) and ("rejected" in sample.flags or k != 20)


@pytest.mark.parametrize(
    ("period", "tick", "seconds", "late"),
    [
        (7200, 10**9, [8000, 15000, 22000, 29000, 36000], False),
        (0.001, 2500, [0.005, 0.0075, 0.01, 0.0125, 0.015], True),
    ],
    ids=["longer than micros() counts", "shorter than a step"],
)
def test_samples_keep_to_the_clock_and_a_missed_one_is_reported(period, tick, seconds, late, tmp_path):
    controller = advising(linear(), period)
    with running_example(exported(controller, tmp_path), tmp_path, tick) as step:
        _, *samples = (step(controller.target) for _ in range(6))
    assert [each.time for each in samples] == pytest.approx(seconds)
    assert {"late" in each.flags for each in samples} == {late}


def test_doubts_reach_the_sketch_and_the_summary(tmp_path):
    edited = replace(with_digest(advising(linear(), 1e-5)), target=linear().target + 1)
    summary = edited.export(tmp_path / "law.zip")
    library, sketch = unpacked(summary.paths[0], tmp_path)
    sketch = re.sub(r"\n// ", " ", sketch)
    assert all(
        "changed since it was verified" in text for text in (sketch, (library / "library.properties").read_text())
    )
    assert "use a faster board" in sketch and "use a faster board" in str(summary) and not summary.warnings
    assert "is a guess" in linear().export(tmp_path / "law.zip").warnings[0]
    far = replace(linear(), target=linear().target + 1e7, ranges=linear().ranges + 1e7)
    for controller, words in ((far, "single precision"), (advising(linear(), 1e12), "cannot keep a sample time")):
        with pytest.raises(ExportError, match=words):
            controller.export(tmp_path / "law.zip")
