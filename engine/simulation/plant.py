"""A scenario's plant and disturbance signals as native functions on the loop's wires."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import casadi
import numpy as np
from casadi import SX

from separatrix.controllers.program import Program
from separatrix.engine.basics.errors import InputError
from separatrix.engine.model import NativeFunction, compile_program, trace
from separatrix.engine.scenario import Scenario, compile_formula


@dataclass(frozen=True)
class Plant:
    function: NativeFunction  # wires -> (x', running cost)
    limits: NativeFunction | None  # wires -> the constraints' excesses
    drift: float  # the fastest rate at the nominal target and trim, in half-ranges per unit of time
    cost_noise: float  # the rounding error of the running cost, which may be a difference of large terms


@dataclass(frozen=True)
class Waveform:
    program: Program  # t -> w
    function: NativeFunction


@lru_cache(maxsize=16)
def compile_plant(nominal: Scenario, actual: Scenario) -> Plant:
    """The rates of `actual`, priced and limited as in `nominal`."""
    ours, theirs = nominal.equations, actual.equations
    [rates] = casadi.substitute([SX(theirs.rates)], [theirs.x, theirs.u, theirs.w], [ours.x, ours.u, ours.w])
    return plant_on_wires(nominal, rates, ours.running, ours.excesses, wire_symbols(nominal, SX.sym("t")))


def wire_symbols(scenario: Scenario, t: SX, *given: SX) -> SX:
    ours = scenario.equations
    return casadi.vertcat(t, SX.sym("cost"), ours.x, SX.sym("costate", len(scenario.states)), ours.u, ours.w, *given)


def plant_on_wires(nominal: Scenario, rates: SX, running: SX, excesses: SX, wires: SX) -> Plant:
    n, program = len(nominal.states), trace(wires, casadi.vertcat(rates, running))
    target = np.array([state.target for state in nominal.states])
    scale = np.array([state.high - state.low for state in nominal.states]) / 2
    rest = [0.0] * n + [u.target for u in nominal.inputs] + [0.0] * len(nominal.disturbances)
    rest += [0.0] * (program.arguments - 2 - n - len(rest))
    probes = np.array([[0, 0, *x, *rest] for x in (target, *(target + np.diag(scale / 10)))])
    function = compile_program(program)
    values = function(probes)
    size = 100 * np.abs(np.nan_to_num(values[:, n], nan=0, posinf=0)).max()  # about its size at the ranges' edge
    limits = compile_program(trace(wires, excesses)) if nominal.constraints else None
    return Plant(function, limits, float(np.abs(values[0, :n] / scale).max()), 1e-14 * float(size))


def compile_waveform(scenario: Scenario, formulas: Sequence[str]) -> Waveform:
    """One formula of t and the scenario's parameters for each disturbance."""
    names = tuple(w.name for w in scenario.disturbances)
    if len(formulas) != len(names):
        raise InputError(f"give one formula for each of ({', '.join(names)}), not {len(formulas)}.", key="disturbance")
    return _compile_waveform(tuple(zip(names, formulas, strict=True)), tuple(scenario.parameters.items()))


@lru_cache(maxsize=16)
def _compile_waveform(formulas: tuple[tuple[str, str], ...], parameters: tuple[tuple[str, float], ...]) -> Waveform:
    t = SX.sym("t")
    names: dict[str, SX | float] = {**dict(parameters), "t": t}
    signals = [compile_formula(formula, names, key=f"disturbance {name}") for name, formula in formulas]
    program = trace(t, casadi.vertcat(*signals))
    return Waveform(program, compile_program(program))
