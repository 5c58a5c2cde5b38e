"""Why a run stopped, as an outcome and in the plant's own names."""

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.scenario import Scenario
from separatrix.engine.simulation import step_size
from separatrix.engine.simulation.field import PERIOD, SCALE, STATES, TARGET
from separatrix.engine.simulation.integration import CHATTER_TOLERANCE, Trace
from separatrix.engine.simulation.plant import Plant
from separatrix.engine.simulation.run import Outcome

OUTCOMES = {
    step_size.SETTLED: Outcome.SETTLED,
    step_size.ESCAPED: Outcome.ESCAPED,
    step_size.TIME_IS_UP: Outcome.OUT_OF_TIME,
    step_size.CHATTERING: Outcome.OUT_OF_TIME,
    step_size.OUT_OF_STEPS: Outcome.OUT_OF_TIME,
    step_size.UNDEFINED: Outcome.NOT_FINITE,
    step_size.SINGULAR: Outcome.NOT_FINITE,
    step_size.BROKE_LIMIT: Outcome.BROKE_LIMIT,
}


def explain(trace: Trace, scenario: Scenario, plant: Plant, frame: Array, circumstance: str) -> str:
    """A few sentences. `circumstance` is what else may have kept the loop from its target."""
    reason = _reason(trace, scenario, plant, frame, circumstance)
    if trace.cursor["excess"] > BREACH:
        reason = f"{_breach(trace, scenario)} {reason}"
    if trace.chatter_time is not None and trace.cursor["status"] != step_size.CHATTERING:
        reason += (
            f" The input chattered from about t = {trace.chatter_time:.4g}; "
            f"that was followed with tolerances up to {max(CHATTER_TOLERANCE, trace.cursor['tolerance']):g}."
        )
    return reason


def _reason(trace: Trace, scenario: Scenario, plant: Plant, frame: Array, circumstance: str) -> str:
    status, when = trace.cursor["status"], f"t = {trace.cursor['t']:.4g}"
    if status in (step_size.SETTLED, step_size.BROKE_LIMIT):
        return f"Settled at the target by {when}."
    x = trace.rows[-1, STATES : STATES + len(scenario.states)]
    if status == step_size.UNDEFINED:
        return _undefined(trace, scenario, plant, x, when)
    farthest = _farthest(scenario, frame, x)
    return {
        step_size.ESCAPED: f"Escaped: {farthest} at {when}, far outside its range.",
        step_size.TIME_IS_UP: f"Not at the target when time ran out at {when}{circumstance}: {farthest}.",
        step_size.SINGULAR: f"The rates grow without bound at {when}, near {_state(scenario, x)}.",
        step_size.CHATTERING: f"Gave up at {when}: the rates jump back and forth near {_state(scenario, x)}.",
        step_size.OUT_OF_STEPS: f"Gave up at {when} after {trace.cursor['attempts']:,} steps, with {farthest}.",
    }[status]


def _breach(trace: Trace, scenario: Scenario) -> str:
    row, time = scenario.constraints[trace.cursor["excess_row"]], trace.cursor["excess_time"]
    when = f"at t = {time:.4g}" if time else "from the start"
    return f"Broke the limit {row.text} by {trace.cursor['excess'] * row.size:.3g}, {when}."


def _undefined(trace: Trace, scenario: Scenario, plant: Plant, x: Array, when: str) -> str:
    if not np.isfinite(x).all():
        return f"The start is not finite: {_state(scenario, x)}."
    names = [f"the input {u.name}" for u in scenario.inputs]
    names += [f"the disturbance {w.name}" for w in scenario.disturbances]
    names += [f"the rate of {state.name}" for state in scenario.states] + ["the running cost"]
    values = [*trace.wires[STATES + 2 * len(x) :], *plant.function(trace.wires)]
    culprit = next((name for name, value in zip(names, values, strict=True) if not np.isfinite(value)), "a rate")
    return f"Stopped at {when}: {culprit} is not finite near {_state(scenario, x)}."


def _farthest(scenario: Scenario, frame: Array, x: Array) -> str:
    z = (x - frame[TARGET]) / frame[SCALE]
    angles = frame[PERIOD] > 0
    z[angles] -= frame[PERIOD, angles] * np.round(z[angles] / frame[PERIOD, angles])
    index = int(np.abs(z).argmax())
    state = scenario.states[index]
    return f"{state.name} = {x[index]:.4g} {state.unit}".rstrip()


def _state(scenario: Scenario, x: Array) -> str:
    return ", ".join(f"{state.name} = {value:.4g}" for state, value in zip(scenario.states, x, strict=True))
