"""The margins of a loop at its rest, and in sentences why some or all of them do not exist."""

from typing import NamedTuple

import casadi
import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.regulation.differences import NEAR, has_kink_near
from separatrix.engine.regulation.hardware_check import HardwareCheck
from separatrix.engine.regulation.loop_at_rest import LoopAtRest, NoMargins, linearise_at
from separatrix.engine.regulation.margins import margins
from separatrix.engine.regulation.steady_loop import Conditions, Rest, SteadyLoop
from separatrix.engine.regulation.wording import margins_sentence
from separatrix.engine.scenario import Scenario
from separatrix.engine.verification.hardware_figures import HardwareFigures, Margin

NO_REST = "The loop does not come to rest"
_ON_A_LIMIT = 1e-3  # of a size: an actuator with less room saturates in any real motion
_STILL = 1e-3  # half-ranges, over the end of a run
_SHRINKING = 0.5  # of a run's distance from a rest, from its third quarter to its last: it is then on its way there


class Judged(NamedTuple):
    margins: tuple[Margin, ...]
    remarks: list[str]


def rest_of_a_run(steady: SteadyLoop, t: Array, x: Array, u: Array, loads: Array | None = None) -> Rest:
    """The rest that the run approaches, or the unstable one that it circles. Raises NoMargins if there is none.

    `loads` are the estimator's at the end.
    """
    controller, is_late, is_last = steady.controller, t >= t[-1] / 2, t >= 3 * t[-1] / 4
    turns = 2 * np.pi * controller.angles
    x = x - (x[-1] - controller.target - wrap(x[-1] - controller.target, turns))
    swings = np.ptp(x[is_last], axis=0) / steady.scale
    if np.isfinite(swings).all() and (
        rest := steady.rest_near(steady.guess(x[is_last].mean(0), u[is_last].mean(0), loads))
    ):
        offsets = (x - rest.x) / steady.scale
        distances = np.abs(offsets).max(axis=1)
        if distances[is_last].max() < max(NEAR, _SHRINKING * distances[is_late].max()):
            return rest
        is_circled = (offsets[is_late].min(axis=0) < NEAR).all() and (offsets[is_late].max(axis=0) > -NEAR).all()
        if is_circled and linearise_at(steady, rest).growth > 0:
            return rest
    if swings.max() < _STILL:
        raise NoMargins(
            "The loop all but stops, yet at no point where its equations are smooth and in balance: it creeps, or "
            "sticks at a jump. So it has no margins."
        )
    name = steady.scenario.states[int(np.nan_to_num(swings, nan=np.inf).argmax())].name
    raise NoMargins(f"{NO_REST}: {name} is still moving at t = {t[-1]:.4g}. So it has no margins.")


def judged(loop: LoopAtRest) -> Judged:
    """There is no margin unless the rest is stable, and none at an actuator that rests on a limit."""
    limited = _on_limits(loop)
    remarks = [
        f"{name} rests on its limit of {limit:g}, so the loop is open there and has no margin at {name}."
        for name, limit in limited.values()
    ]
    if loop.growth > 0:
        doubling = np.log(2) / -loop.reached.decay
        remarks.insert(
            0, f"This rest is unstable: a deviation doubles in a time of {doubling:.3g}. So it has no margins."
        )
    elif loop.growth == 0:
        remarks.insert(
            0, "The loop does not return to this rest after a push, but stays beside it. So it has no margins."
        )
    if loop.growth >= 0:
        return Judged((), remarks)
    found = tuple(each for each in margins(loop.reached, loop.actuators) if each.input not in limited)
    if loop.unreached.size:
        remarks.append(
            "At this rest no input moves some combination of the states, so that stays wherever a disturbance leaves "
            "it. The margins are of the remaining loop."
        )
    return Judged(found, remarks + (_kinks_near(loop) if found else []))


def check_at_rest(
    scenario: Scenario, controller: Controller, setpoints: dict[str, float], x: Array, u: Array
) -> HardwareCheck:
    """For the report of a problem without a target, from the samples of a run at these set-points."""
    try:
        with np.errstate(all="ignore"):
            steady = SteadyLoop(scenario, controller, Conditions(setpoints))
            t = np.cumsum(np.full(len(x), steady.sample_time))
            found, remarks = judged(linearise_at(steady, rest_of_a_run(steady, t, x, u)))
    except NoMargins as reason:
        found, remarks = (), [str(reason)]
    where = ", at the set-points' own values" * bool(setpoints)
    sentences = [margins_sentence(found, controller, where)] if found else []
    sentences += [f"At the set-points' own values: {each}" if setpoints and not found else each for each in remarks]
    return HardwareCheck(HardwareFigures(found, None, None, None), tuple(sentences), ())


def _on_limits(loop: LoopAtRest) -> dict[str, tuple[str, float]]:
    """By input: what rests on a limit, and that limit."""
    steady, found = loop.steady, {}
    for u, actuator, value, size in zip(
        steady.scenario.inputs, loop.actuators, loop.rest.u, steady.input_sizes, strict=True
    ):
        rooms = [(u.name, limit, abs(value - limit) / size) for limit in (u.low, u.high)]
        if (i := actuator.state) is not None:
            limits = steady.scenario.states[i].limits
            rooms += [(actuator.name, limit, abs(loop.rest.x[i] - limit) / steady.scale[i]) for limit in limits]
        name, limit, room = min(rooms, key=lambda each: each[2])
        if room < _ON_A_LIMIT:
            found[u.name] = name, limit
    return found


def _kinks_near(loop: LoopAtRest) -> list[str]:
    steady, scenario, draft = loop.steady, loop.steady.scenario, loop.steady.scenario.general
    point = np.concatenate([loop.rest.x, loop.rest.u, steady.setpoints])
    sizes = np.concatenate([steady.scale * steady.moves, steady.input_sizes, 0 * steady.setpoints])
    kinked = [
        f"the rate of {scenario.states[i].name}" for i in np.flatnonzero(has_kink_near(steady.rates, point, sizes))
    ]
    if draft.sampled:
        soft = (
            each.penalty * casadi.fmax(each.lesser - each.greater, 0) for each in draft.inequalities if each.penalty
        )
        cost = casadi.substitute(draft.sampled.stage + draft.running + sum(soft), draft.sampled.previous, loop.rest.u)
        kinked += ["the cost"] * bool(has_kink_near(steady.function_of(cost), point, sizes)[0])
    return [
        f"Within {100 * NEAR:g} % of a half-range of this rest, {each} has a kink or a sharp bend. The loop's gain "
        "changes there, so the margins apply only for smaller motions."
        for each in kinked
    ]
