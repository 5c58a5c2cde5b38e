"""When the whole loop fails a design whose law is sound, and what to try then."""

from math import isfinite
from typing import NamedTuple

import numpy as np

from separatrix.controllers.digits import digits_of
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.suggestions import Suggestion, longer_budget
from separatrix.engine.model import Model
from separatrix.engine.model.linearisation import Linearisation
from separatrix.engine.regulation.linear_loop import LinearLoop
from separatrix.engine.regulation.trials import declared_noise, steps_of_a_run
from separatrix.engine.regulation.tuning import loudness
from separatrix.engine.regulation.whole_loop import LOUDEST
from separatrix.engine.regulation.wording import gain_in_words
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.wording import listed
from separatrix.engine.verification.hardware_figures import DisturbanceGain, Robustness, WholeLoopTrial
from separatrix.engine.verification.report import counted_noun, percent, point_text
from separatrix.engine.verification.trial import SPARE

# Of the starts. Before its second sample no estimator knows a speed, and a start at the very edge has no time for that.
_FOR_WANT_OF_THE_START = 0.02
_FEWEST_STARTS = 20  # a trial that the clock cuts shorter counts as none
_NOISY = 2.0  # times what the tuning accepts: with more, a slower estimator is the likelier remedy
UNTRIED = "the loop with its estimator could not be tried"


class Shortfall(NamedTuple):
    brief: str  # for the headline
    explanation: str  # ends with what to try
    suggestions: tuple[Suggestion, ...] = ()


def unstable(model: Model, where: str, has_estimator: bool) -> Shortfall:
    """`where` names the set-points, unless they have their own values."""
    if not has_estimator:
        explanation = f"At {where} the loop is unstable at the target. Try narrower ranges of the set-points."
        return Shortfall(f"the loop is unstable at {where}", explanation)
    shorter, at = _hardware("sample_time", (model.sample_time or 1) / 2), f" for {where}" * bool(where)
    explanation = (
        f"With its estimator the loop is unstable at the target{at}. Try {shorter.words}, or more measurements."
    )
    return Shortfall("with its estimator the loop is unstable", explanation, (shorter,))


def over_gamma(model: Model, gain: DisturbanceGain, for_its_estimator: bool) -> Shortfall:
    """`for_its_estimator` if the same hold keeps within gamma with exact states."""
    remedy = _hardware("sample_time", (model.sample_time or 1) / 2)
    if for_its_estimator:
        remedy = _hardware("estimator_speed", 4 * model.scenario.hardware.estimator_speed)
    explanation = (
        f"With its {'estimator' if for_its_estimator else 'held inputs'}, the loop's gain from the disturbances is "
        f"{gain_in_words(gain)}. Try {remedy.words}, {'measuring more states, ' * for_its_estimator}or a larger gamma."
    )
    return Shortfall(f"the loop's gain from the disturbances is {gain_in_words(gain)}", explanation, (remedy,))


def whole_loop_shortfalls(
    model: Model, linear: LinearLoop, trial: WholeLoopTrial | None, lost_initial_states: int, is_late: bool
) -> list[Shortfall]:
    if trial is None or (trial.starts < _FEWEST_STARTS and is_late):
        return [out_of_time(model.scenario, trial.starts if trial else 0) if is_late else _untried(linear)]
    on_states, on_inputs = linear.jitter(declared_noise(model))
    found = trial_shortfalls(model, linear.sample_time, trial, lost_initial_states, on_states)
    if (jitter := on_states[: model.n]).max() > LOUDEST / 2:
        name = model.scenario.states[int(jitter.argmax())].name
        words, suggestions = remedies(model, linear.sample_time, loudness(model, on_states, on_inputs))
        explanation = f"The noise moves {name} by {percent(100 * jitter.max())} of its half-range. Try {words}."
        found.append(Shortfall("the noise keeps the loop from its target", explanation, suggestions))
    return found


def trial_shortfalls(
    model: Linearisation, sample_time: float, trial: WholeLoopTrial, lost_initial_states: int, jitter: Array
) -> list[Shortfall]:
    """`jitter` is what the noise does to z."""
    lost, found = trial.starts - trial.settled, []
    words, offered = remedies(model, sample_time, loudness(model, jitter, np.array(trial.input_noise)))
    shorter = () if model.scenario.sampled else offered[:1]
    told = "giving the estimator the initial state as x0, or " * bool(trial.need_the_start)
    told += "sensors that give no spikes or dropouts, or " * bool(trial.need_good_readings)
    if lost_initial_states or lost > min(trial.need_the_start, _FOR_WANT_OF_THE_START * trial.starts):
        does, settle = ("completes", "recover") if model.scenario.sampled else ("stabilises", "settle")
        example = point_text(trial.lost_starts[0], digits_of(model.scenario.states))
        explanation = (
            f"With the estimator and the noise, {counted_noun(lost, 'run')} that the law itself {does} "
            f"{'does' if lost == 1 else 'do'} not {settle}, as from {example}. Try {told}{words}."
        )
        brief = f"with its estimator the loop fails in {lost:,} of {counted_noun(trial.starts, 'run')}"
        found.append(Shortfall(brief, explanation, offered))
    if trial.broke_far > _FOR_WANT_OF_THE_START * trial.starts:
        explanation = (
            f"With the estimator and the noise, {counted_noun(trial.broke_far, 'run')} break a limit that the law "
            f"itself keeps, by {percent(100 * SPARE)} to {percent(100 * trial.worst_breach)} of its scale. "
            "Try measuring what is limited, or a limit that is tighter than the true one"
            f"{''.join(f', or {each.words}' for each in shorter)}."
        )
        found.append(Shortfall("with its estimator the loop breaks a limit", explanation, shorter))
    return found


def offset_shortfalls(model: Linearisation, found: Robustness, kept: float) -> list[Shortfall]:
    """`kept` is the worst offset of a run that is not settled, as a share of what the half-ranges give."""
    names = listed(model.scenario.hardware.offset_free)
    if not found.starts:
        explanation = (
            f"In no run does the law bring {names} to rest with inputs off their limits, so no offset can be removed. "
            "Leave `offset_free` out, or name what the cost keeps steady."
        )
        return [Shortfall("no run shows that an offset is removed", explanation)]
    if found.settled == found.starts:
        return []
    slower, lost = (
        _hardware("estimator_speed", model.scenario.hardware.estimator_speed / 2),
        found.starts - found.settled,
    )
    worst = f"is off by {percent(100 * kept)} of its half-range" if isfinite(kept) else "fails"
    explanation = (
        f"With loads on the inputs and errors of their gains, {lost:,} of {counted_noun(found.starts, 'run')} keep an "
        f"offset in {names}, or do not rest. The worst {worst}. Try {slower.words}, or a cost on the inputs' moves."
    )
    return [Shortfall("under a load the loop keeps an offset", explanation, (slower,))]


def remedies(model: Linearisation, sample_time: float, noise: float) -> tuple[str, tuple[Suggestion, ...]]:
    """A shorter sample unless the problem is posed by its samples, and another speed. `noise` is a `loudness`."""
    is_noisy, speed = noise > _NOISY, model.scenario.hardware.estimator_speed
    shorter = [] if model.scenario.sampled else [_hardware("sample_time", sample_time / 2)]
    # The tuning has already tried the slower speeds against the noise, unless the user overruled it.
    retuned = [] if is_noisy and speed <= 1 else [_hardware("estimator_speed", speed * (0.5 if is_noisy else 2))]
    offered = (*shorter, *retuned)
    sensors = "quieter sensors" if is_noisy else "measuring more states"
    return ", or ".join([*(each.words for each in offered), sensors]), offered


def out_of_time(scenario: Scenario, count: int) -> Shortfall:
    longer = longer_budget(scenario.settings.time_budget)
    explanation = f"The time allowed {counted_noun(count, 'run')} with the estimator. Try {longer.words}."
    return Shortfall(UNTRIED, explanation, (longer,))


def _untried(linear: LinearLoop) -> Shortfall:
    if isfinite(steps_of_a_run(linear, None)):
        return Shortfall(UNTRIED, "The law stabilises none of the runs drawn for its estimator. Try narrower ranges.")
    longer = _hardware("sample_time", 10 * linear.sample_time)
    return Shortfall(
        UNTRIED, f"A run with the estimator takes too many samples to simulate. Try {longer.words}.", (longer,)
    )


def _hardware(key: str, value: float) -> Suggestion:
    return Suggestion.setting("hardware", key, float(f"{value:.3g}"))
