"""The Hamiltonian can be minimised over the inputs: it is finite and smooth between their limits."""

import math
from collections.abc import Iterator

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.kinks import switches
from separatrix.engine.scenario.formulas.symbolic import evaluator, linked_groups, pattern_of
from separatrix.engine.scenario.problem.probe import Probe
from separatrix.engine.scenario.wording import listed, point, quoted

_LADDER = np.logspace(-6, 6, 49)  # in scales from the target, for an input without limits
_BISECTIONS = 60
_BESIDE = 1e-9  # in scales: near enough to a switch that a smooth formula has not changed
_JUMP = 1e-6  # of a formula's size


def check_coupled_limits(probe: Probe) -> None:
    equations = probe.problem.equations
    for group in linked_groups(pattern_of(ca.hessian(probe.typed.problem.equations.running, equations.u)[0])):
        signals = [probe.problem.inputs[index] for index in group]
        limited = [signal.name for signal in signals if math.isfinite(signal.low) or math.isfinite(signal.high)]
        if len(limited) > limits.COUPLED_LIMITED_INPUTS:
            raise InputError(
                f"Cross terms in the cost tie {len(limited)} inputs with limits together, and at most "
                f"{limits.COUPLED_LIMITED_INPUTS} may be. Remove some cross terms or some limits.",
                key=f"inputs.{limited[limits.COUPLED_LIMITED_INPUTS]}.limits",
            )


def check_across_inputs(probe: Probe) -> None:
    for sample, row in np.argwhere(np.isnan(probe.values(probe.input_samples))):
        y, formula = probe.input_samples[sample], probe.formulas[int(row)]
        names = [probe.names[column] for column in probe.inputs if ca.depends_on(formula, probe.y[column])]
        probe.refuse(
            row,
            f"{probe.subject(row)} has no value at {point(probe.names, y)}. "
            f"Give {listed(names or probe.names)} `limits` within which the formula is valid.",
        )
    for column, y in _switching_points(probe):
        beside = y + np.outer([-1, 1], np.eye(len(y))[column]) * _BESIDE * (probe.scale + np.abs(y))
        values, slopes = probe.values(beside), probe.slopes(beside)[..., column] * probe.scale[column]
        change = np.abs(values[1] - values[0]) + np.abs(slopes[1] - slopes[0])
        allowed = _JUMP * (probe.size + np.abs(values[0]) + np.abs(slopes).sum(axis=0))
        for row in np.flatnonzero(change > allowed).tolist():
            name = probe.names[column]
            probe.refuse(
                row,
                f"{probe.subject(row)} has a kink or a jump at {name} = {y[column]:.6g}, and must be smooth in the "
                f"inputs. A saturation belongs in the `limits` of {quoted(name)}; round anything else off with tanh.",
            )


def _switching_points(probe: Probe) -> Iterator[tuple[int, Array]]:
    """Points strictly within the limits at which a min, abs or the like of the inputs alone changes its branch.

    One that holds a state cannot be restated as a limit, and passes.
    """
    for switch in switches(probe.y, probe.formulas, probe.problem.equations.u, probe.problem.equations.x):
        branch = evaluator(probe.y, switch)
        for column, signal in zip(probe.inputs, probe.problem.inputs, strict=True):
            if not ca.depends_on(switch, probe.y[column]):
                continue
            margin, scale = 1e3 * _BESIDE * (probe.scale[column] + abs(signal.target)), probe.scale[column]
            for side in (-scale, scale):
                ladder = np.tile(probe.target, (len(_LADDER), 1))
                ladder[:, column] = np.clip(signal.target + side * _LADDER, signal.low + margin, signal.high - margin)
                branches = branch(ladder).ravel()
                for rung in np.flatnonzero(np.abs(np.diff(branches)) > 0)[:1]:
                    near, far = ladder[rung], ladder[rung + 1]
                    for _ in range(_BISECTIONS):
                        middle = (near + far) / 2
                        near, far = (middle, far) if branch(middle[None]).item() == branches[rung] else (near, middle)
                    yield column, far
