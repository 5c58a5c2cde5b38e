"""A format 3 scenario as CasADi functions of one sample, owing nothing to the engine but the reading of its file."""

import casadi
import numpy as np

from peers.runge_kutta import advanced
from separatrix.engine import Scenario


class SampledProblem:
    """x is the state, u the input that acts, `before` the one that acted a sample earlier, and s the set-points."""

    def __init__(self, scenario: Scenario) -> None:
        draft, sampled = scenario.general, scenario.sampled
        if sampled is None or any(delay % 1 for delay in sampled.delays):
            raise ValueError("The problem must be posed sample by sample, with delays of whole samples.")
        self.scenario, self.sample_time, self.horizon = scenario, scenario.hardware.sample_time, sampled.horizon
        self.is_discrete, self.delays = sampled.next is not None, np.array(sampled.delays, int)
        self.initial, self.max_change = np.array(sampled.initial), np.array(sampled.max_change)
        self.ranges = np.array([(each.low, each.high) for each in draft.states]).T
        self.state_limits = np.array([each.limits for each in draft.states]).T
        self.input_limits = np.array([(each.low, each.high) for each in draft.inputs]).T
        self.setpoint_ranges = np.reshape([(each.low, each.high) for each in draft.setpoints], (-1, 2)).T

        def function(symbols: list[casadi.SX], *formulas: casadi.SX) -> casadi.Function:
            return casadi.Function("f", symbols, casadi.substitute([*formulas], [draft.targets], [draft.typed]))

        x, u, s = draft.x, draft.u, draft.s
        soft = [each for each in draft.inequalities if each.penalty is not None]
        penalties = sum(each.penalty * casadi.fmax(0, each.lesser - each.greater) for each in soft)
        excesses = casadi.vertcat(casadi.SX(0, 1), *(each.lesser - each.greater for each in draft.hard_inequalities))
        self.motion = function([x, u, s], sampled.next if self.is_discrete else draft.rates, draft.running)
        self.stage = function([x, u, sampled.previous, s], sampled.stage + penalties, excesses)
        self.terminal = function([x, s], sampled.terminal)
        self.setpoint_rates = function([s], sampled.setpoint_rates)
        at_a_sample = casadi.vertcat(*self.stage(x, u, sampled.previous, s))
        weighed = np.array([casadi.depends_on(at_a_sample, each) for each in sampled.previous.elements()])
        self.moves_matter = weighed | np.isfinite(self.max_change)

    def step(self, parts: int) -> casadi.Function:
        """(x, u, s) -> x and s a sample later, and the running cost on the way, by `parts` steps of Runge–Kutta 4."""
        x, u, s = self.motion.sx_in()
        cuts, h = np.cumsum([0, x.numel(), s.numel(), 1]).tolist(), self.sample_time / parts

        def slope(y: casadi.SX) -> casadi.SX:
            state, setpoints, _ = casadi.vertsplit(y, cuts)
            rates, running = self.motion(state, u, setpoints)
            return casadi.vertcat(rates, self.setpoint_rates(setpoints), running)

        y = advanced(slope, casadi.vertcat(x, s, 0), h, parts)
        reached, expected, spent = casadi.vertsplit(y, cuts)
        if self.is_discrete:
            reached, spent = self.motion(x, u, s)[0], casadi.SX(0)
        return casadi.Function("step", [x, u, s], [reached, expected, spent], {"cse": True})
