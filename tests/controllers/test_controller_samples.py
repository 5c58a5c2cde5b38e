"""Controller files that each version of the format wrote."""

import json
import random

import numpy as np
import pytest
from arm_designs import loop_inputs
from damaged_files import damage
from support.paths import CONTROLLER_SAMPLES

from separatrix.controllers import ControllerFileError, load_controller
from separatrix.controllers.file.document import FORMAT
from separatrix.controllers.laws import STORED_FORMS
from separatrix.engine import InputError, restore

SAMPLE_NAMES = ["format-1-polynomial", "format-1-local", "format-2-network", "format-2-scheduled"]


@pytest.mark.parametrize("path", sorted(CONTROLLER_SAMPLES.glob("*.recorded.json")), ids=lambda path: path.name)
def test_every_sample_opens_and_is_saved_again_with_the_same_inputs(path, tmp_path):
    recorded = json.loads(path.read_text())
    given = [recorded[key] for key in ("x", "setpoints", "previous") if key in recorded]
    load_controller(path.with_name(path.name.replace(".recorded", ""))).save(tmp_path / "again.json")
    np.testing.assert_allclose(load_controller(tmp_path / "again.json")(*given), recorded["u"], rtol=0, atol=1e-9)


def test_every_format_and_every_kind_of_law_has_a_sample():
    files = [json.loads(path.read_text()) for path in CONTROLLER_SAMPLES.glob("*.json") if "recorded" not in path.name]
    assert {file["format"] for file in files} == set(range(1, FORMAT + 1))
    assert {file["law"]["kind"] for file in files} == set(STORED_FORMS)


@pytest.mark.parametrize("sample", [*SAMPLE_NAMES, "format-3-loop"])
def test_files_of_released_formats_keep_their_meaning(sample):
    controller = load_controller(CONTROLLER_SAMPLES / f"{sample}.json")
    recorded = json.loads((CONTROLLER_SAMPLES / f"{sample}.recorded.json").read_text())
    np.testing.assert_allclose(controller(recorded["x"]), recorded["u"], rtol=0, atol=1e-9)
    assert controller.covers(recorded["x"]).tolist() == recorded["covered"]
    assert restore(controller).simulate(recorded["x"][3]).cost == pytest.approx(recorded["cost"], rel=1e-5)
    if "loop" in recorded:
        np.testing.assert_allclose(loop_inputs(controller), recorded["loop"], rtol=0, atol=1e-8)


def test_a_report_of_either_format_is_restored_as_it_was_written():
    old, new = (restore(load_controller(CONTROLLER_SAMPLES / f"{sample}.json")).report for sample in SAMPLE_NAMES[1:3])
    assert (old.verdict, old.lost, old.initial_states) == ("Verification passed.", None, ())
    assert new.verdict == new.headline and new.findings and 0 < new.failure_bound < 1
    assert new.controller.settled + new.lost + new.marginal + new.no_way == new.starts
    assert [(each.state, each.works) for each in new.initial_states] == [((1.5, 0), True)]


@pytest.mark.parametrize("sample", SAMPLE_NAMES)
def test_a_damaged_design_is_refused_or_simulates(sample, tmp_path):
    path, rng, outcomes = tmp_path / "c.json", random.Random(2), []
    text = (CONTROLLER_SAMPLES / f"{sample}.json").read_text(encoding="utf-8")
    for _ in range(40):
        path.write_bytes(damage(text, rng))
        try:
            outcomes.append(restore(load_controller(path)).simulate([1.2, 0.3], duration=1).outcome)
        except (ControllerFileError, InputError):
            outcomes.append("refused")
    assert {"refused", "out of time"} <= set(outcomes)
