"""A designed controller of each kind, through the file and the exports."""

import numpy as np
import pytest
from arm_designs import designed
from export_runners import RUNNERS, assert_agrees, from_tables
from made_controllers import assert_same, states_for

from separatrix.controllers import load_controller
from separatrix.controllers.laws import FORMS, form_of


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
    x = states_for(result.controller, 300)
    rows = RUNNERS[language](result.controller, x, tmp_path)
    np.testing.assert_allclose(rows[:, :1], result.loop.inputs(x), rtol=0, atol=1e-9 * 0.8)
    assert_agrees(result.controller, x, rows)
    assert 0.2 < rows[:, -1].mean() < 0.9


@pytest.mark.parametrize("law", FORMS)
def test_the_csv_rebuilds_a_design(law, tmp_path):
    controller = designed(law).controller
    x = states_for(controller, 200)
    assert_agrees(controller, x, from_tables(controller, x, tmp_path / "law.csv"))
