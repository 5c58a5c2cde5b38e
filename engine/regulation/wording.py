"""The hardware figures in sentences."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.model import Model
from separatrix.engine.model.linearisation import Linearisation
from separatrix.engine.regulation.margins import narrowest
from separatrix.engine.regulation.robustness import ERROR
from separatrix.engine.regulation.sampled_runs import LOAD
from separatrix.engine.regulation.sensors import states_in, unseen_modes
from separatrix.engine.scenario import Scenario
from separatrix.engine.verification.concerns import SEE_OFFSET_FREE
from separatrix.engine.verification.hardware_figures import (
    DisturbanceGain,
    HardwareFigures,
    Margin,
    RateNeeded,
    Robustness,
    SinglePrecision,
    WholeLoopTrial,
)
from separatrix.engine.verification.report import counted_noun, percent

_MOST_NAMED = 4


def findings(model: Model, controller: Controller, figures: HardwareFigures) -> list[str]:
    scenario, sentences = model.scenario, []
    if figures.whole_loop:
        sentences.append(_whole_loop(scenario, figures.whole_loop))
    if figures.samples_in_a_hold > 1:
        sentences.append(
            f"The sampling is very fast for this plant, so the trials took up to {figures.samples_in_a_hold:,} samples "
            "as one. That is 1 % of the shortest time in which anything moves."
        )
    sentences += _unseen(model)
    across = f", the worst at {figures.setpoints_tried} values of the set-points" * (figures.setpoints_tried > 1)
    at_own = ", at the set-points' own values only" * bool(scenario.setpoints)
    if figures.margins:
        sentences.append(margins_sentence(figures.margins, controller, across))
    if (gain := figures.disturbance_gain) and gain.share <= 1:
        sentences.append(
            f"Near the target{across}, the sampled loop's gain from the disturbances is {gain_in_words(gain)}."
        )
    if figures.robustness:
        sentences.append(_robustness(scenario, figures.robustness, at_own))
    if figures.rate:
        sentences.append(_rate(figures.rate, at_own))
    return sentences + precision_findings(scenario, figures.single_precision)


def gain_in_words(gain: DisturbanceGain) -> str:
    digits = int(np.clip(1 - np.log10(abs(gain.share - 1) + 1e-9), 3, 7))  # that tell it from gamma
    if gain.gamma is None:
        return f"{gain.share:.{digits}g} times what the cost allows"
    return f"{gain.share * gain.gamma:.{digits}g}, where gamma is {gain.gamma:.{digits}g}"


def precision_findings(scenario: Scenario, found: SinglePrecision | None) -> list[str]:
    if found is None:
        return []
    if found.refusal:
        return [f"Single precision cannot carry this controller, so C in float is refused. {found.refusal}"]
    difference = f"{found.difference:.2g} {_unit_of(scenario, found.state)}".rstrip()
    return [
        f"In single precision, the whole loop keeps within {difference} in {found.state} of the same in double, over "
        f"{counted_noun(found.runs, 'run')} of {found.duration:.3g} under a load."
        + " That is too short for it to settle, so a slow drift would not show."
        * found.is_short
    ]


def sampled_findings(model: Linearisation, trial: WholeLoopTrial, offsets: Robustness | None) -> list[str]:
    """For a problem that is posed sample by sample."""
    sentences = [_whole_loop(model.scenario, trial), *_unseen(model)]
    if offsets and offsets.starts:
        names, unit = _joined(model.scenario.hardware.offset_free), _unit_of(model.scenario, offsets.offset_state)
        text = (
            f"With each input loaded by {100 * LOAD:g} % of its usual size and its gain {100 * ERROR:g} % off, "
            f"{offsets.settled:,} of {counted_noun(offsets.starts, 'run')} in which the inputs have room bring {names} "
            "to rest as the law does without a load"
        )
        text += f", to within {f'{offsets.offset:.2g} {unit}'.rstrip()}" * bool(offsets.settled)
        sentences.append(text + f"; {offsets.broke_limit:,} of them break a limit" * bool(offsets.broke_limit) + ".")
    return sentences


def _unseen(model: Linearisation) -> list[str]:
    if not (unseen := [mode.direction for mode in unseen_modes(model) if mode.decays]):
        return []
    return [
        f"The measurements do not show all of {_joined(states_in(model, np.abs(unseen)))}. An error there dies "
        "away by itself, so the estimator follows that part by the model alone."
    ]


def _unit_of(scenario: Scenario, name: str) -> str:
    return next((state.unit for state in scenario.states if state.name == name), "")


def _whole_loop(scenario: Scenario, trial: WholeLoopTrial) -> str:
    parts = "the estimator, the noise, an unknown initial state," if scenario.measurements else "offset removal,"
    across = ", across the set-points' ranges" * bool(scenario.setpoints)
    starts = counted_noun(trial.starts, "run")
    text = f"With {parts} spikes and dropouts{across}, {trial.settled:,} of {starts} that the law "
    text += "completes end as they do with exact states" if scenario.sampled else "stabilises still settle"
    text += f"; {trial.need_the_start:,} more do if the estimator is given x0" * bool(trial.need_the_start)
    if trial.need_good_readings:
        text += f"; {trial.need_good_readings:,} more do without the spikes and dropouts"
    text += "."
    if trial.settled:
        extra = [percent(value) if value > -1e-3 else f"−{percent(-value)}" for value in (trial.median, trial.p95)]
        text += " Their extra cost, beside exact states: median {}, 95th percentile {}.".format(*extra)
    if trial.broke_limit:
        text += (
            f" In {trial.broke_limit:,} a limit is broken, by up to {percent(100 * trial.worst_breach)} of its scale."
        )
    if trial.misread_breach > max(trial.worst_breach, BREACH):
        text += f" A spike or a dropout breaks a limit by up to {percent(100 * trial.misread_breach)} of its scale."
    if any(trial.input_noise):
        moves = [
            f"{u.name} by {size:.2g} {u.unit}".rstrip()
            for u, size in zip(scenario.inputs, trial.input_noise, strict=True)
        ]
        text += f" {'Late in a run' if scenario.sampled else 'At the target'} the noise moves {_joined(moves)}."
    return text


def margins_sentence(margins: tuple[Margin, ...], controller: Controller, where: str) -> str:
    if len(margins) > _MOST_NAMED:
        margins = (replace(narrowest(margins), input="any one input", state=""),)
    parts = ["estimator"] * bool(controller.regulation) + ["sampling"] * bool(controller.sample_time)
    parts += ["dead time"] * bool(controller.delay)
    included = f", {_joined(parts)} included" if parts else ""
    place = "at rest" if controller.gives_inputs else "at the target"
    return f"Margins {place}{included}{where}: {'; '.join(map(margin_in_words, margins))}."


def margin_in_words(margin: Margin) -> str:
    phase = f"{margin.phase:.3g}°" if margin.phase is not None and isfinite(margin.phase) else "unlimited"
    delay = f"{margin.delay:.2g}" if isfinite(margin.delay) else "unlimited"
    return f"at {margin.actuator}, phase margin {phase}, gain margin {margin.gain_in_words}, delay margin {delay}"


def _robustness(scenario: Scenario, found: Robustness, at_own: str) -> str:
    names = _joined(found.parameters) if len(found.parameters) <= _MOST_NAMED else f"{len(found.parameters)} parameters"
    text = f"With {names} {'each ' * (len(found.parameters) > 1)}up to {100 * ERROR:g} % high or low{at_own}, "
    text += f"{found.settled:,} of {counted_noun(found.starts, 'run')} still settle"
    if found.settled and scenario.hardware.offset_free:
        text += f" with no offset in {_joined(scenario.hardware.offset_free)}"
    elif found.offset:
        unit = _unit_of(scenario, found.offset_state)
        text += f", with an offset of up to {f'{found.offset:.2g} {unit}'.rstrip()} in {found.offset_state}"
        text += f" ({SEE_OFFSET_FREE} under [hardware])"
    return text + f"; {found.broke_limit:,} of them break a limit" * bool(found.broke_limit) + "."


def _rate(rate: RateNeeded, at_own: str) -> str:
    edge = f" The target first turns unstable at about {rate.unstable_from:.2g}." * isfinite(rate.unstable_from)
    if rate.stabilised < rate.tried:
        return (
            f"The law must run very fast: even at a sample time of {rate.sample_time:g} it stabilises only "
            f"{rate.stabilised} of its {rate.tried} hardest runs. "
            "Give sample_time under [hardware], to design for the one you have."
        )
    checked = (
        f"at which it stabilises its {counted_noun(rate.tried, 'hardest run')}{at_own}"
        if rate.tried
        else "as judged from the linear loop"
    )
    return (
        f"Run the law at a sample time of {rate.sample_time:g} or less, {checked}.{edge} "
        "For slower hardware, give sample_time under [hardware]."
    )


def _joined(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
