"""Why a run stopped, as an outcome and in the plant's own names."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.digits import named_values, shown
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.simulation import step_size
from separatrix.engine.simulation.closed_loop import ClosedLoop
from separatrix.engine.simulation.driver import Runs
from separatrix.engine.simulation.field import COST, PERIOD, SCALE, TARGET, TIME
from separatrix.engine.simulation.run import Endings, Outcome, Run, previous_inputs

OUTCOMES = {
    step_size.SETTLED: Outcome.SETTLED,
    step_size.ESCAPED: Outcome.ESCAPED,
    step_size.TIME_IS_UP: Outcome.OUT_OF_TIME,
    step_size.CHATTERING: Outcome.OUT_OF_TIME,
    step_size.OUT_OF_STEPS: Outcome.OUT_OF_TIME,
    step_size.UNDEFINED: Outcome.NOT_FINITE,
    step_size.SINGULAR: Outcome.NOT_FINITE,
    step_size.BROKE_LIMIT: Outcome.BROKE_LIMIT,
    step_size.COMPLETED: Outcome.COMPLETED,
}


def endings_of(parts: Sequence[Runs]) -> Endings:
    costs, cursors = np.concatenate([runs.costs for runs in parts]), np.concatenate([runs.cursors for runs in parts])
    outcomes = [OUTCOMES[status] for status in cursors["status"].tolist()]
    return Endings(costs, outcomes, cursors["excess"], cursors["reach"], cursors["reach_state"])


ELSEWHERE = 0.5  # half-ranges from where the controller aims: a rest further off is another equilibrium
_TAIL, _END = 0.1, 0.02  # of a run's time: in which rest and noise are judged, and in which it must be on target
# At rest, the tail moves by less than these shares of the offset and of the whole run's motion.
_STILL, _STILL_BESIDE_RUN = 3e-3, 1e-2
_ROUNDING = 1e-7  # half-ranges: less is no motion, but the error of the integration
_BEYOND_CHANCE = 1e-3  # of what counts as settled: no run that merely passes the target ends so near it
_NEAR = 0.5  # half-ranges: a loop that its noise throws further does not stay near its target


class Ending:
    """Of a single recorded run. `targets` (rows, n) are needed where they are not the controller's own."""

    def __init__(self, loop: ClosedLoop, runs: Runs, targets: Array | None = None) -> None:
        self.loop, self.scenario, self.frame, self.targets = loop, loop.scenario, loop.native.frame, targets
        self.rows, self.cursor, self.wires = runs.records[0], runs.cursors[0], runs.wires[0]
        self.rows[:, loop.x] = np.maximum(self.rows[:, loop.x], loop.plant.floor)  # a step may pass it by its error

    def as_run(self, outcome: Outcome, reason: str) -> Run:
        loop, rows, scenario = self.loop, self.rows, self.scenario
        return Run(
            t=rows[:, TIME].copy(),
            x=rows[:, loop.x].copy(),
            u=rows[:, loop.u].copy(),
            w=rows[:, loop.w].copy(),
            costate=rows[:, loop.costate] * (np.nan if loop.native.controller.gives_inputs else 1.0),
            accumulated_cost=rows[:, COST].copy(),
            cost=float(rows[-1, COST]),
            outcome=outcome,
            reason=reason,
            names=(*scenario.targets, *(w.name for w in scenario.disturbances)),
            units=(
                *(x.unit for x in scenario.states),
                *(u.unit for u in scenario.inputs),
                *(w.unit for w in scenario.disturbances),
            ),
            definitions=self._definitions() if loop.surroundings.definitions else None,
        )

    def _definitions(self) -> dict[str, Array]:
        loop, function = self.loop, self.loop.surroundings.plants_definitions
        rows = self.rows[:, : function.arguments].copy()
        if sampled := self.scenario.sampled:  # the wires have the previous inputs only for the instant of a sample
            previous = previous_inputs(rows[:, TIME], rows[:, loop.u], sampled.initial, loop.timing.sample_time)
            rows[:, loop.w.stop :][:, : len(sampled.initial)] = previous
        return dict(zip(loop.surroundings.definitions, function(rows).T, strict=True))

    def judged(
        self, settle: float, circumstance: str = "", without_noise: Callable[[], "Ending"] | None = None
    ) -> tuple[Outcome, str]:
        """With a few sentences. `circumstance` is what else may have kept the loop from its target.

        Only a noisy run's twin `without_noise` can tell the noise's work from an oscillation or an offset.
        """
        cursor = self.cursor
        outcome, reason = OUTCOMES[cursor["status"]], self._reason(circumstance)
        if cursor["status"] == step_size.TIME_IS_UP:
            at_rest = self._amid_noise(without_noise, settle) if without_noise else self._at_rest(settle, circumstance)
            outcome, reason = at_rest or (outcome, reason)
        if cursor["excess"] > BREACH:
            reason = f"{self._breach()} {reason}"
            outcome = Outcome.BROKE_LIMIT if outcome in (Outcome.SETTLED, Outcome.NEAR_TARGET) else outcome
        if cursor["chatter"] and cursor["status"] != step_size.CHATTERING:
            reason += (
                f" The input chattered from about t = {cursor['chatter_time']:.4g}; "
                f"that was followed with tolerances up to {max(step_size.CHATTER_TOLERANCE, cursor['tolerance']):g}."
            )
        return outcome, reason

    @cached_property
    def errors(self) -> Array:
        """(rows, n), in half-ranges from the target, or from where offset removal has moved a state."""
        return np.asarray(self._from_targets - self._moves)

    @cached_property
    def _moves(self) -> Array:
        """(n,). Offset removal moves the other states to keep the offset-free ones on target."""
        n, sampler, regulation = len(self._x), self.loop.sampler, self.loop.native.controller.regulation
        if not (sampler and regulation and regulation.removal):
            return np.zeros(n)
        ends = self._last(self._from_targets, _END).mean(axis=0)
        is_meant = np.abs(ends - sampler.state_shifts(self.wires, n) / self.frame[SCALE]) <= ELSEWHERE
        return np.where(regulation.removal.freedom[:n].any(axis=1) & is_meant, ends, 0.0)

    @cached_property
    def _from_targets(self) -> Array:
        targets = self.frame[TARGET] if self.targets is None else self.targets
        return wrap((self.rows[:, self.loop.x] - targets) / self.frame[SCALE], self.frame[PERIOD])

    @property
    def tail(self) -> Array:
        return self._last(self.errors, _TAIL)

    def _last(self, rows: Array, share: float) -> Array:
        """From the row before that share of the time begins."""
        t = self.rows[:, TIME]
        return rows[max(int(np.searchsorted(t, (1 - share) * t[-1])) - 1, 0) :]

    @property
    def is_steady(self) -> bool:
        tail = wrap(self.tail - self.errors[-1], self.frame[PERIOD])
        whole_motion = np.ptp(self.errors, axis=0).max()
        return bool(np.abs(tail).max() <= min(_STILL * np.abs(self.errors[-1]).max(), _STILL_BESIDE_RUN * whole_motion))

    def _at_rest(self, settle: float, circumstance: str) -> tuple[Outcome, str] | None:
        errors = np.abs(self._last(self.errors, _END)).max(axis=1)
        if errors.max() <= settle or errors[-1] <= _BEYOND_CHANCE * settle:
            index = int(np.abs(self._moves).argmax())
            state = self.scenario.states[index]
            name, value = state.name, f"{shown(self._x[index], state)} {state.unit}".rstrip()
            moved = f" To remove the offset, {name} rests at {value}." * bool(abs(self._moves[index]) > settle)
            return Outcome.SETTLED, f"At the target when the run ended, at {self._when}.{moved}"
        if self.is_steady:
            return Outcome.STEADY_OFFSET, f"Came to rest away from the target{circumstance}: {self._offset()}."
        return None

    def _amid_noise(self, without_noise: Callable[[], "Ending"], settle: float) -> tuple[Outcome, str] | None:
        if np.abs(self.tail).max() > _NEAR or (quiet := without_noise()).cursor["status"] != step_size.TIME_IS_UP:
            return None
        spread = np.sqrt((self.tail**2).mean(axis=0))
        if np.abs(quiet.tail).max() <= max(settle, spread.max() / 2):
            index = int(spread.argmax())
            size = self._amount(index, spread[index] * self.frame[SCALE, index])
            name = self.scenario.states[index].name
            return Outcome.NEAR_TARGET, f"Stays near the target, where the noise moves {name} by about {size}."
        if quiet.is_steady:
            return Outcome.STEADY_OFFSET, f"Apart from the noise, came to rest away from the target: {quiet._offset()}."
        return None

    def _reason(self, circumstance: str) -> str:
        status, when = self.cursor["status"], self._when
        if status in (step_size.COMPLETED, step_size.BROKE_LIMIT) and self.scenario.sampled:
            return self._completed()
        if status in (step_size.SETTLED, step_size.BROKE_LIMIT):
            return f"Settled at the target by {when}."
        if status == step_size.UNDEFINED:
            return self._undefined()
        farthest, state, steps = self._farthest(), self._state(), self.cursor["attempts"]
        return {
            step_size.ESCAPED: f"Escaped: {farthest} at {when}, far outside its range.",
            step_size.TIME_IS_UP: f"Not at the target when time ran out at {when}{circumstance}: {farthest}.",
            step_size.SINGULAR: f"The rates grow without bound at {when}, near {state}.",
            step_size.CHATTERING: f"Gave up at {when}: the rates jump back and forth near {state}.",
            step_size.OUT_OF_STEPS: f"Gave up at {when} after {steps:,} steps, with {farthest}.",
        }[status]

    def _completed(self) -> str:
        """With no target to measure from, rest is judged beside the ranges and beside the run's own motion."""
        z, inputs = self.rows[:, self.loop.x] / self.frame[SCALE], self.scenario.inputs
        still = min(_STILL, max(_STILL_BESIDE_RUN * np.ptp(z, axis=0).max(), _ROUNDING))
        if np.ptp(self._last(z, _TAIL), axis=0).max() > still:
            return f"Ran until {self._when}, and was still moving at {self._state()}."
        held = [
            each.name for each, u in zip(inputs, self.rows[-1, self.loop.u], strict=True) if u in (each.low, each.high)
        ]
        limited = f", with {' and '.join(held)} on a limit" * bool(held)
        return f"Ran until {self._when}, and came to rest at {self._state()}{limited}."

    def _breach(self) -> str:
        cursor = self.cursor
        time = cursor["excess_time"]
        row = self.loop.surroundings.scenario_at(time).constraints[cursor["excess_row"]]
        when = f"at t = {time:.4g}" if time else "from the start"
        return f"Broke the limit {row.text} by {cursor['excess'] * row.size:.3g}, {when}."

    def _undefined(self) -> str:
        scenario, wires, plant = self.scenario, self.wires, self.loop.plant.function
        if not np.isfinite(self._x).all():
            return f"The initial condition is not finite: {self._state()}."
        names = [f"the input {u.name}" for u in scenario.inputs]
        names += [f"the disturbance {w.name}" for w in scenario.disturbances]
        values = [*wires[self.loop.u], *wires[self.loop.w]]
        names += [f"the rate of {state.name}" for state in scenario.states] + ["the running cost"]
        values += [*plant(wires[: plant.arguments])]
        if self.loop.is_discrete:
            names = [name.replace("the rate of", "the next value of") for name in names]
        if stage := self.loop.plant.stage:
            names, values = [*names, "the stage cost"], [*values, stage(wires[: plant.arguments])[0]]
        culprit = next((name for name, value in zip(names, values, strict=True) if not np.isfinite(value)), "a rate")
        return f"Stopped at {self._when}: {culprit} is not finite near {self._state()}."

    @property
    def _when(self) -> str:
        return f"t = {self.cursor['t']:.4g}"

    @property
    def _x(self) -> Array:
        return self.rows[-1, self.loop.x]

    def _farthest(self) -> str:
        index = int(np.abs(self.errors[-1]).argmax())
        return named_values([self.scenario.states[index]], [self._x[index]], units=True)

    def _offset(self) -> str:
        index = int(np.abs(self.errors[-1]).argmax())
        error = self.errors[-1, index] * self.frame[SCALE, index]
        return f"{self._farthest()}, which is {self._amount(index, abs(error))} too {'high' if error > 0 else 'low'}"

    def _amount(self, index: int, value: float) -> str:
        return f"{value:.2g} {self.scenario.states[index].unit}".rstrip()

    def _state(self) -> str:
        return named_values(self.scenario.states, self._x)
