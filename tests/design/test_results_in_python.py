"""What a program may pass to the API, and what it may do with a design."""

import dataclasses
import pickle

import numpy as np
import pytest
from support.designs import quickly, shipped
from support.paths import CONTROLLER_SAMPLES
from support.plants import plant_of, state

from separatrix.controllers import SetpointWarning, load_controller
from separatrix.controllers.exports.header import header_lines
from separatrix.engine import InputError, design, load_scenario, restore


def test_a_name_or_a_path_stands_for_its_scenario_or_controller(tmp_path):
    shipped("exact").controller.save(tmp_path / "c.json")
    assert design("exact").controller.report == shipped("exact").controller.report
    for given in (tmp_path / "c.json", str(tmp_path / "c.json"), shipped("exact")):
        assert restore(given).report == shipped("exact").report


@pytest.mark.parametrize(
    ("call", "given", "advice"),
    [
        (design, {"states": {}}, "build_scenario"),
        (design, "exakt", "Did you mean `exact`"),
        (restore, "exact", r"design\(scenario\)"),
        (restore, load_scenario("exact"), r"design\(scenario\)"),
    ],
)
def test_anything_else_is_told_the_right_call(call, given, advice):
    with pytest.raises(InputError, match=advice):
        call(given)


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple | list):
        for item in value:
            yield from arrays_in(item)
    elif dataclasses.is_dataclass(value):
        yield from arrays_in([getattr(value, field.name) for field in dataclasses.fields(value)])


@pytest.mark.parametrize("name", ["exact", "paper", "pendulum", "lane", "format-2-scheduled.json"])
def test_no_array_of_a_design_can_be_written(name):
    result = restore(CONTROLLER_SAMPLES / name) if name.endswith(".json") else shipped(name)
    for each in (result, pickle.loads(pickle.dumps(result))):
        arrays = list(arrays_in([each.controller, each.lqr, each.diagnostics, each.curves]))
        assert len(arrays) > 5 * len(each.curves) > 0
        assert not any(array.flags.writeable for array in arrays)
    with pytest.raises(ValueError, match="read-only"):
        result.curves[0].x[0] = 0


@pytest.mark.parametrize(
    "use",
    [
        lambda result, aim: result.controller([1, 0], [aim]),
        lambda result, aim: result.controller.costate([[1, 0]] * 2, [[1], [aim]]),
        lambda result, aim: result.controller.at({"aim": aim})([1, 0]),
        lambda result, aim: result.controller.regulator().step([1], [aim]),
        lambda result, aim: result.scenario.at_setpoints([aim]).states[0].target,
        lambda result, aim: result.simulate([1, 0], setpoints={"aim": aim}, duration=0.2).u[0],
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_set_point_outside_its_range_is_clamped_with_a_warning_at_the_callers_line(use):
    result = restore(CONTROLLER_SAMPLES / "format-2-scheduled.json")
    with pytest.warns(SetpointWarning, match=r"aim was clamped to its range \[0.7, 1.3\]") as caught:
        clamped = use(result, 2.0)
    assert {warning.filename for warning in caught} == {__file__}
    np.testing.assert_allclose(clamped, use(result, 1.3 + 1e-15))


def test_states_are_printed_with_digits_that_suit_their_ranges(tmp_path):
    pressure = state("u + 0.01*(p - 101325)^2", 101275, 101375, target=101325)
    scenario = plant_of({"p": pressure}, cost="(p - 101325)^2 + u^2", initial_states=[[101370.5]])
    result = quickly(scenario, curves=20)
    result.controller.save(tmp_path / "c.json")
    text = "\n".join(restore(tmp_path / "c.json").report.lines())
    printed = float(text.split("worst")[1].split("from (")[1].split(")")[0])
    assert printed == pytest.approx(result.report.controller.worst_start[0], abs=0.05)
    assert "From (101370.5) it works" in text
    assert "p = 10137" in result.simulate([101375], duration=1e-3).reason
    narrow = dataclasses.replace(load_controller(tmp_path / "c.json"), ranges=[[1e7 - 1, 1e7 + 1]], target=[1e7 + 0.5])
    assert "  1. p: target 10000000.5, range 9999999 to 10000001" in header_lines(narrow)
