"""What shows that a design of the pendulum in features.py has honoured each feature, and that it can be delivered."""

import ctypes
import subprocess
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import numpy as np

from harness import features as pendulum
from harness.exports import exported_python
from separatrix.controllers import Controller, load_controller
from separatrix.controllers.exports import table_bytes
from separatrix.controllers.exports.signals import measurements_of
from separatrix.engine import Design, Experiment, Outcome, Run, restore
from separatrix.engine.basics.arrays import Array

Step = Callable[[Array, Array], Array]  # the measurements and the set-points -> the inputs

_DURATION, _PUSH = 12.0, 0.3
_GOOD_ENDS = (Outcome.SETTLED, Outcome.NEAR_TARGET, Outcome.COMPLETED)


def reopened(made: Design, folder: Path) -> Design:
    made.controller.save(folder / "controller.json")
    return restore(load_controller(folder / "controller.json"))


def unmet(features: Collection[str], result: Design) -> list[str]:
    """The names of the checks that fail."""
    return [name for name, holds in _checks(features, result) if not holds]


def _checks(features: Collection[str], result: Design) -> Iterator[tuple[str, bool]]:
    law, has_setpoint = result.controller, "setpoints" in features or "moving" in features
    down, up = (result.simulate([x, 0], duration=None if result.has_lqr else _DURATION) for x in (1, -1))
    yield "comes to rest", all(run.outcome in _GOOD_ENDS and abs(run.x[-1, 0]) < 0.02 for run in (down, up))
    pushed = result.simulate([1, 0], duration=3, disturbance=str(_PUSH)) if "disturbances" in features else down
    yield "plant", _error_of_plant(features, pushed) < 0.01

    if "angle" in features:
        yield "angle", np.allclose(law([0.5 + 2 * np.pi, 0]), law([0.5, 0]))
    # Without a limit, the speed goes well beyond it.
    if "limits" in features:
        yield "limits", 0.8 < -down.x[:, 1].min() / pendulum.TOP_SPEED < 1.03
    if "soft" in features:
        yield "soft", 0.8 < up.x[:, 1].max() / pendulum.SOFT_SPEED < 1.15 < -down.x[:, 1].min() / pendulum.SOFT_SPEED
    if "measurements" in features:
        is_read = [each.name for each in measurements_of(law)] == [each.name for each in result.scenario.measurements]
        yield "measurements", is_read and 0 < np.abs(down.estimates - down.x)[-1].max() < 0.01
    if "offset_free" in features:
        loaded = result.simulate([0, 0], duration=2 * _DURATION, experiment=Experiment(loads={"u": str(_PUSH)}))
        yield "offset_free", abs(loaded.x[-1, 0] - down.x[-1, 0]) < 0.003
    if "max_bytes" in features:
        yield "max_bytes", table_bytes(law) <= pendulum.max_bytes(features)
    if has_setpoint:  # an MPC's weight on u itself leaves an offset
        stepped = result.simulate([0, 0], duration=_DURATION, setpoints={"r": 0.3})
        yield "setpoints", abs(stepped.x[-1, 0] - 0.3) < 0.06
    if "moving" in features:
        yield "moving", law([0, 0], [0, 0.05])[0] - law([0, 0], [0, -0.05])[0] > 0.05
    if "disturbances" in features:
        yield "disturbances", law.worst_disturbance([1, 0.4])[0] > 0.02
    if "sphere" in features:
        yield "sphere", bool(result.curves) and all(curve.xi is not None for curve in result.curves)
    if "polynomial" in features:
        yield "polynomial", "polynomial" in result.diagnostics.law
    if "horizon" in features:
        yield "horizon", result.diagnostics.horizon == pendulum.HORIZON
    if "moves" in features:
        yield "moves", 0.9 < np.abs(np.diff(down.u[:, 0], prepend=0)).max() / pendulum.MAX_CHANGE < 1 + 1e-9
    if "delay" in features:
        arrival = down.t[np.flatnonzero(down.u[:, 0])[0]]
        yield "delay", np.isclose(arrival, pendulum.DELAY * pendulum.SAMPLE_TIME)


def _error_of_plant(features: Collection[str], run: Run) -> float:
    """The most by which a run's slopes, from row to row, differ from those of the plant by hand."""
    rates = pendulum.rates_by_hand(features, *run.x.T, run.u[:, 0], _PUSH * ("disturbances" in features)).T
    expected = rates[:-1] if "discrete" in features else (rates[:-1] + rates[1:]) / 2
    steps = np.diff(run.t)
    lasts = steps > 1e-6
    return float(np.abs(np.diff(run.x, axis=0)[lasts] / steps[lasts, None] - expected[lasts]).max())


def disagreement(controller: Controller, step: Step) -> float:
    """The largest difference of an export's inputs from the controller's, along some readings."""
    own, t = _stepping(controller.regulator().step if controller.sample_time else controller), np.linspace(0, 3, 30)
    readings = np.column_stack([0.8 * np.cos(t), -0.3 * np.sin(t)])[:, : len(measurements_of(controller)) or 2]
    setpoints = np.outer(np.sin(t), [each.high for each in controller.setpoints])
    return max(float(np.abs(step(y, s) - own(y, s)).max()) for y, s in zip(readings, setpoints, strict=True))


def in_python(controller: Controller) -> Step:
    names = exported_python(controller)
    return _stepping(names.Regulator().step if controller.sample_time else names.control)


def _stepping(function: Callable[..., Array]) -> Step:
    return lambda y, setpoints: function(y, setpoints) if len(setpoints) else function(y)


def in_c(controller: Controller, folder: Path) -> Step:
    """The folder must be new, since a process loads each path only once."""
    controller.export(folder / "law.c")
    flags = "-std=c99 -Wall -Wextra -pedantic -Werror -shared -fPIC"
    subprocess.run(["gcc", *flags.split(), "law.c", "-lm", "-o", "law.so"], cwd=folder, check=True)
    library, memory = ctypes.CDLL(str(folder / "law.so")), np.zeros(10_000)
    if controller.sample_time:
        library.law_init(memory.ctypes, None)

    def step(y: Array, setpoints: Array) -> Array:
        u = np.zeros(1)
        if controller.sample_time:
            library.law_step(memory.ctypes, y.ctypes, setpoints.ctypes, u.ctypes)
        elif controller.setpoints:
            library.law_control_at(y.ctypes, setpoints.ctypes, u.ctypes)
        else:
            library.law_control(y.ctypes, u.ctypes)
        return u

    return step
