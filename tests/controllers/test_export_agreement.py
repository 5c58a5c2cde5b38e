"""Every code export computes what the controller computes."""

import numpy as np
import pytest
from export_runners import RUNNERS, assert_agrees, in_c, in_engine
from made_controllers import MADE, every_operation, states_for

from separatrix.controllers.program import BINARY, UNARY


@pytest.mark.parametrize("language", RUNNERS)
@pytest.mark.parametrize("name", MADE)
def test_export_agrees_inside_and_outside_the_region(name, language, tmp_path):
    controller = MADE[name]()
    x = states_for(controller, 100 if name in ("hostile", "every_operation") else 300)
    broken = np.tile(controller.target, (3, 1))
    broken[:, -1] = np.nan, np.inf, -np.inf
    rows = RUNNERS[language](controller, np.vstack([x, broken]), tmp_path)
    assert_agrees(controller, x, rows[:-3])
    assert np.isnan(rows[-3:, :-1]).all()
    assert not rows[-3:, -1].any()


@pytest.mark.parametrize("name", ["polynomial", "patches", "network"])
def test_the_states_reach_both_sides_of_the_limits_and_of_the_region(name):
    controller = MADE[name]()
    u, *_, covered = in_engine(controller, states_for(controller)).T
    for share in ((u == -2).mean(), (u == 2.5).mean(), ((u > -2) & (u < 2.5)).mean(), covered.mean()):
        assert 0.05 < share < 0.9


def test_every_operation_is_tried():
    assert {step[0] for step in every_operation().feedback.steps} >= {*UNARY, *BINARY}


@pytest.mark.parametrize("name", ["polynomial", "patches", "network", "deep_network", "every_operation"])
def test_single_precision_c_uses_no_double_and_stays_close(name, tmp_path):
    controller = MADE[name]()
    x = states_for(controller, 60).astype(np.float32).astype(float)
    assert_agrees(controller, x, in_c(controller, x, tmp_path, single_precision=True), tolerance=2e-4)
