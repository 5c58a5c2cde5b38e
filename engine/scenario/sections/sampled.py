"""The keys that pose a problem sample by sample: of its cost, its inputs and its set-points."""

import math
from collections.abc import Sequence

import casadi as ca

from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.problem.draft import Input, Sampled
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import model_key, sampled_keys
from separatrix.engine.scenario.wording import listed

_WHOLE = 1e-4  # of a horizon: what a sample time that was typed to five digits is off by
_ENDLESS = ("inf", "+inf", "∞", "auto", "automatic")


def read_sample_time(root: Entry, constants: Scope) -> float:
    entry = root["hardware"]["sample_time"]
    if not entry.given:
        key, is_discrete = sampled_keys(root)[0], model_key(root) == "next"
        entry.refuse(
            f"This is missing, and `{key.path[-1]}` under [{key.path[0]}] needs it. Give the time from one sample to "
            f"the next under [hardware]{', or 1 to count time in samples' if is_discrete else ''}."
        )
    return entry.positive(constants)


def read_sampled(
    root: Entry,
    constants: Scope,
    scope: Scope,
    inputs: Sequence[Input],
    u: ca.SX,
    following: ca.SX | None,
    signals: ca.SX,
) -> Sampled:
    """`following` is the model, if that is discrete. `signals` are the states, the inputs and the disturbances."""
    cost, sample_time = root["cost"], read_sample_time(root, constants)
    if not any(cost[key].given for key in ("stage", "running", "terminal", "Q", "R")):
        cost["stage"].expect('the cost of one sample under [cost], such as stage = "x^2 + 0.1*change(u)^2"')
    if following is not None and cost["running"].given:
        renaming = Suggestion.of(
            "renaming it `stage`", {cost["running"].path: None, cost["stage"].path: str(cost["running"].value)}
        )
        cost["running"].refuse(
            "`running` is integrated between the samples, where a discrete model has no states. Give the cost of one "
            "sample as `stage`.",
            *[renaming] * (not cost["stage"].given),
        )
    horizon = _horizon(cost["horizon"], constants, sample_time)
    input_entries = [root["inputs"][each.name] for each in inputs]
    rates = [_setpoint_rate(each["rate"], scope, signals) for each in root["setpoints"].table("").values()]
    return Sampled(
        previous=scope.previous,
        next=following,
        stage=cost["stage"].formula(scope) if cost["stage"].given else ca.SX(0),
        terminal=_terminal(cost["terminal"], scope, inputs, u, horizon),
        horizon=horizon,
        initial=tuple(_initial(root["inputs"][each.name]["initial"], constants, each) for each in inputs),
        duration=_duration(root["simulation"]["duration"], constants, sample_time),
        setpoint_rates=ca.vertcat(ca.SX(0, 1), *rates),
        max_change=tuple(_max_change(each["max_change"], constants) for each in input_entries),
        delays=_delays([each["delay"] for each in input_entries], constants, sample_time),
    )


def _horizon(entry: Entry, constants: Scope, sample_time: float) -> int | None:
    if _is_endless(entry):
        return None
    samples = _samples(entry, constants, sample_time, limits.HORIZON, "Shorten it, or leave it out for an endless one.")
    if not math.isclose(samples, round(samples), rel_tol=_WHOLE):
        fewer, more = (_lasting(count, sample_time) for count in (math.floor(samples), math.ceil(samples)))
        entry.refuse(
            f"This is {samples:.6g} samples of {sample_time:.6g}, and must be a whole number of them. It is in units "
            f"of time: give {fewer:.12g} or {more:.12g}.",
            _setting(entry, _lasting(round(samples), sample_time)),
        )
    return round(samples)


def _duration(entry: Entry, constants: Scope, sample_time: float) -> float | None:
    if not entry.given:
        return None
    _samples(entry, constants, sample_time, limits.SAMPLES_PER_RUN, "Shorten it, or sample more slowly.")
    return entry.positive(constants)


def _samples(entry: Entry, constants: Scope, sample_time: float, most: int, shortening: str) -> float:
    """How many samples a time has. A number of samples that was typed in its place is the likeliest mistake."""
    time = entry.positive(constants)
    samples = time / sample_time
    if not 1 - _WHOLE <= samples <= most * (1 + _WHOLE):
        fault = f"This is less than one sample of {sample_time:.6g}. Lengthen it."
        if samples > 1:
            fault = f"This is {samples:,.7g} samples of {sample_time:.6g}, and the limit is {most:,}. {shortening}"
        fault += " It is in units of time, not in samples"
        if time.is_integer() and time <= most:
            meant = _lasting(time, sample_time)
            entry.refuse(f"{fault}: {time:g} samples last {meant:.12g}.", _setting(entry, meant))
        entry.refuse(f"{fault}.")
    return samples


def _delays(entries: Sequence[Entry], constants: Scope, sample_time: float) -> tuple[float, ...]:
    delays = tuple(_delay(entry, constants, sample_time) for entry in entries)
    beyond = sum(math.ceil(delay - min(delays) - _WHOLE) for delay in delays)
    if beyond > limits.DELAYS_BEYOND_SHORTEST:
        entries[delays.index(max(delays))].refuse(
            f"The delays exceed the shortest one by {beyond} samples in all, and the limit is "
            f"{limits.DELAYS_BEYOND_SHORTEST}. Sample more slowly, or bring the delays closer together."
        )
    return delays


def _delay(entry: Entry, constants: Scope, sample_time: float) -> float:
    samples = entry.positive(constants, or_zero=True) / sample_time if entry.given else 0.0
    if samples > limits.DELAY * (1 + _WHOLE):
        entry.refuse(
            f"This is {samples:,.7g} samples of {sample_time:.6g}, and the limit is {limits.DELAY}. Sample more "
            "slowly. A delay is in units of time, not in samples."
        )
    return float(round(samples)) if math.isclose(samples, round(samples), rel_tol=_WHOLE, abs_tol=_WHOLE) else samples


def _max_change(entry: Entry, constants: Scope) -> float:
    if isinstance(entry.value, list):
        entry.refuse(
            "Give one positive number, the most that the input may rise or fall in one sample. For a rise and a fall "
            f'that differ, write "-1 <= change({entry.path[1]}) <= 2" under [constraints].'
        )
    return math.inf if _is_endless(entry) else entry.positive(constants)


def _setpoint_rate(entry: Entry, scope: Scope, signals: ca.SX) -> ca.SX:
    rate = entry.formula_without_change(scope) if entry.given else ca.SX(0)
    if used := [each.name() for each in signals.elements() if ca.depends_on(rate, each)]:
        entry.refuse(
            f"This contains {listed(used)}, and a set-point's rate is a formula of the set-points and the parameters "
            "alone. What moves with the plant belongs under [states]."
        )
    return rate


def _is_endless(entry: Entry) -> bool:
    return not entry.given or str(entry.value).strip().lower() in _ENDLESS


def _lasting(samples: float, sample_time: float) -> float:
    return float(f"{samples * sample_time:.12g}")


def _setting(entry: Entry, value: float) -> Suggestion:
    return Suggestion.of(f"`{entry.path[-1]} = {value:.12g}`", {entry.path: value})


def _terminal(entry: Entry, scope: Scope, inputs: Sequence[Input], u: ca.SX, horizon: int | None) -> ca.SX:
    if not entry.given:
        return ca.SX(0)
    formula = entry.formula_without_change(scope)
    if used := [each.name for index, each in enumerate(inputs) if ca.depends_on(formula, u[index])]:
        entry.refuse(
            f"This contains {listed(used)}, and no input acts at the horizon's end. Weigh the states here, and the "
            "inputs in `stage`."
        )
    if horizon is None:
        entry.refuse("This is paid at the horizon's end, and the horizon is endless. Give `horizon`, or remove this.")
    return formula


def _initial(entry: Entry, constants: Scope, signal: Input) -> float:
    value = entry.number(constants, signal.target)
    within = float(min(max(value, signal.low), signal.high))
    if entry.given and not math.isclose(value, within, rel_tol=1e-12):
        entry.refuse(
            f"{value:.8g} is outside the limits [{signal.low:.8g}, {signal.high:.8g}]. Move it inside, or widen them.",
            _setting(entry, within),
        )
    return within
