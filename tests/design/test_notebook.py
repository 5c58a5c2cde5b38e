"""What a notebook asks of a design: grids, the optimal trajectory, plots and HTML."""

import sys
from dataclasses import replace
from xml.etree import ElementTree

import casadi
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from support.designs import shipped
from support.small_plants import DOUBLE_INTEGRATOR

from separatrix.controllers.controller import Signal
from separatrix.engine import InputError, Outcome, design, parse_scenario


@pytest.fixture
def pyplot():
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


def test_the_law_its_costate_and_its_value_take_a_mesh_grid():
    result = shipped("paper")
    grid = np.stack(np.meshgrid([-1.0, 0.5, 2], [0.3, 1.5, -2, 3]), axis=-1)
    for function, shape in ((result.controller, (2,)), (result.controller.costate, (2,)), (result.value, ())):
        values = function(grid)
        assert values.shape == (4, 3, *shape)
        np.testing.assert_allclose(values[1, 2], function([2, 1.5]).reshape(shape), rtol=1e-12)
    with pytest.raises(ValueError, match="meshgrid"):
        result.value(np.moveaxis(grid, -1, 0))


@pytest.mark.parametrize(
    ("start", "cost", "costate"), [([4, 3.6], 20.62880, [7.98760, 8.95405]), ([-5, 4], 19.66261, [-5.49825, 6.67723])]
)
def test_the_optimal_run_is_that_of_an_independent_solver(start, cost, costate):
    run = shipped("paper").optimal_run(start)
    assert run.outcome is Outcome.SETTLED and run.x[0].tolist() == start
    np.testing.assert_allclose([run.cost, run.accumulated_cost[-1], *run.costate[0]], [cost, cost, *costate], rtol=3e-6)
    np.testing.assert_allclose(run.u, -run.costate, atol=0.02)


@pytest.mark.parametrize(("name", "start"), [("pendulum", [3 + 2 * np.pi, 0.5]), ("buck", [0.3, 0.6])])
def test_the_optimal_run_obeys_the_plant_across_turns_and_along_a_limit(name, start):
    result = shipped(name)
    run, plant = result.optimal_run(start), result.scenario.equations
    field = casadi.Function("field", [plant.x, plant.u], [casadi.vertcat(plant.rates, plant.running)])
    integrals = cumulative_trapezoid(field(run.x.T, run.u.T).full().T, run.t, axis=0, initial=0)
    errors = np.column_stack([run.x - start, run.accumulated_cost]) - integrals
    assert np.abs(errors / [*result.controller.scale, run.cost]).max() < 2e-3
    assert run.cost <= 1.0001 * result.simulate(start).cost


def test_a_linear_plant_s_optimal_run_and_its_display():
    result = design(parse_scenario(DOUBLE_INTEGRATOR))
    run = result.optimal_run([1, 0])
    assert run.cost == pytest.approx(3**0.5) and result.optimal_run([np.nan, 0]) is None
    assert repr(result).endswith("; passed>")
    odd = replace(result.controller, name="<b>&", states=(Signal("a<b", "m"), Signal("v")))
    shown = [ElementTree.fromstring(f"<p>{each._repr_html_()}</p>") for each in (result, odd, run)]
    of_design, of_controller, of_run = (" ".join(each.itertext()) for each in shown)
    assert all(line.rstrip(":") in " ".join(of_design.split()) for line in result.report.lines())
    assert "twice the S of control.lqr" in of_design
    assert "<b>&" in of_controller and "u = -a<b - 1.732*v" in of_controller and "was changed" in of_controller
    assert "x1 (m) 1 " in of_run and "cost 1.73205" in of_run


def test_runs_share_axes_that_have_names_and_units(pyplot):
    result = shipped("pendulum")
    ours, lqr = result.simulate([0.3, 0]), result.simulate([0.3, 0], lqr=True)
    axes = lqr.plot(ours.plot(label="law"), label="LQR")
    assert [each.get_ylabel() for each in axes] == ["theta (rad)", "omega (rad/s)", "u"]
    assert [line.get_ydata().tolist() for line in axes[2].lines] == [ours.u[:, 0].tolist(), lqr.u[:, 0].tolist()]
    assert [text.get_text() for text in axes[0].get_legend().texts] == ["law", "LQR"]
    with pytest.raises(InputError, match="for each of"):
        ours.plot(axes[0])


def test_the_manifold_is_plotted_in_any_components(pyplot):
    result = shipped("exact")  # V = x1²/2 + x2², and u = −(cos 2x1 + 2) x2
    x2, p2 = result.plot("x2", "p_x2").lines[0].get_data()
    assert np.isfinite(x2).sum() > 100 and np.nanmax(np.abs(p2 - 2 * x2)) < 0.02
    x1, x2, u = result.plot("x1", "x2", "u").lines[0].get_data_3d()
    assert np.nanmax(np.abs(u + (np.cos(2 * x1) + 2) * x2)) < 0.03
    run = result.simulate([1, 1])
    plane, space = result.plot(runs={"law": run})
    assert plane.collections and space.get_zlabel() == "p_x1"
    np.testing.assert_allclose(plane.lines[-1].get_xydata()[:-1], run.x, atol=1e-12)
    with pytest.raises(InputError, match="x1, x2, p_x1, p_x2, u, V, H, t"):
        result.plot("x1", "p1")


def test_without_matplotlib_a_plot_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        shipped("exact").plot()
