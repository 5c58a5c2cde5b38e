"""Designed controllers, and files that earlier versions wrote, through the file and every export."""

import json
import random

import numpy as np
import pytest
from damaged_files import damage
from export_runners import RUNNERS, assert_agrees, from_tables
from made_controllers import assert_same, states_for
from write_samples import SAMPLES, designed

from separatrix.controllers import ControllerFileError, load_controller
from separatrix.controllers.laws import FORMS, form_of
from separatrix.engine import InputError, restore


@pytest.mark.parametrize("law", FORMS)
def test_a_design_survives_its_file(law, tmp_path):
    controller = designed(law).controller
    assert form_of(controller.law).kind == law
    controller.save(tmp_path / "c.json")
    assert_same(load_controller(tmp_path / "c.json"), controller)


@pytest.mark.parametrize("language", RUNNERS)
@pytest.mark.parametrize("law", FORMS)
def test_exports_agree_with_the_simulators_compiled_law(law, language, tmp_path):
    result = designed(law)
    x = states_for(result.controller)
    rows = RUNNERS[language](result.controller, x, tmp_path)
    np.testing.assert_allclose(rows[:, :1], result.loop.inputs(x), rtol=0, atol=1e-9 * 0.8)
    assert_agrees(result.controller, x, rows)
    assert 0.2 < rows[:, -1].mean() < 0.9


@pytest.mark.parametrize("law", FORMS)
def test_the_csv_rebuilds_a_design(law, tmp_path):
    controller = designed(law).controller
    x = states_for(controller, 200)
    assert_agrees(controller, x, from_tables(controller, x, tmp_path / "law.csv"))


@pytest.mark.parametrize("law", FORMS)
def test_a_damaged_design_is_refused_or_simulates(law, tmp_path):
    path, rng, outcomes = tmp_path / "c.json", random.Random(2), []
    text = (SAMPLES / f"format-1-{law}.json").read_text(encoding="utf-8")
    for _ in range(60):
        path.write_bytes(damage(text, rng))
        try:
            outcomes.append(restore(load_controller(path)).simulate([1.2, 0.3], duration=1).outcome)
        except (ControllerFileError, InputError):
            outcomes.append("refused")
    assert {"refused", "out of time"} <= set(outcomes)


@pytest.mark.parametrize("law", ["polynomial", "local"])
def test_format_1_files_keep_their_meaning(law):
    controller = load_controller(SAMPLES / f"format-1-{law}.json")
    recorded = json.loads((SAMPLES / f"format-1-{law}.recorded.json").read_text())
    np.testing.assert_allclose(controller(recorded["x"]), recorded["u"], rtol=0, atol=1e-9)
    assert controller.covers(recorded["x"]).tolist() == recorded["covered"]
    assert restore(controller).simulate(recorded["x"][3]).cost == pytest.approx(recorded["cost"], rel=1e-5)
