"""Conditions on the inputs that keep the states within their limits, whatever small errors a law has.

If a limit is e(x) ≤ 0, then e' + αe ≤ 0 lets the state approach it but never cross, and steers back from beyond it.
Where no input appears in that, it is itself a limit on the states, and is treated likewise until one does. These are
the exponential control barrier functions of Nguyen and Sreenath (2016).
"""

from collections.abc import Callable
from typing import NamedTuple

import casadi
import numpy as np
from casadi import SX
from scipy import linalg

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.scenario import Equations, Scenario

_LAST_MOMENT = 0.02  # of a half-range: how near its limit a state at full speed comes before the guard acts
# With α above 3.4 times the braking over the speed, the guard would act later than the inputs can make good.
_BRAKING = 3.0
# α times the sample time times the number of derivatives. Above about 1, a held input carries the state past its limit;
# the rest is room for an input that acts a quarter more strongly than the model says.
_HELD = 0.8
# α times the sample time, beside a guard on the next sample: a parabola stays below a limit if its ends do, and the
# point where their tangents meet, which is half a sample ahead.
_BRISK = 2.0
# Beside a guard on the parabola's peak, a quarter of a sample ahead is enough. A run that only touches its limit is
# then held back by e''h²/32 at most.
_BRISK_IF_STOPPED = 4.0
_WEAK_AUTHORITY = 0.12  # of the usual one: where it passes through zero, its weakest fiftieth is under a third of this
_ROAMING = 3.0  # half-ranges: runs often go this far along a state that has no limits
_SAMPLES = 256


class _Plant(NamedTuple):
    scenario: Scenario
    equations: Equations
    at_nominal: Callable[[SX], SX]


def guards(
    scenario: Scenario,
    sizes: Array,
    sample_time: float | None,
    equations: Equations | None = None,
    at_nominal: Callable[[SX], SX] = lambda formula: formula,
) -> list[SX]:
    """Formulas of x and u for the limits on the states alone. Those that the inputs act on soonest come last.

    `equations` may stand in for the scenario's, with further symbols, for which `at_nominal` puts their usual values.
    """
    plant = _Plant(scenario, equations or scenario.equations, at_nominal)
    found: list[SX] = []
    for chain in sorted(_chains(plant), key=len, reverse=True):
        rate = _approach_rate(scenario, [at_nominal(each) for each in chain], sizes)
        # The fastest rate at which a held input is safe under a barrier alone.
        gentle = min(rate, _HELD / ((len(chain) - 1) * sample_time)) if sample_time else rate
        found += (_first_order if len(chain) == 2 else _higher_order)(plant, chain, rate, gentle, sample_time)
    return found


def rates_read(scenario: Scenario) -> Mask:
    """(n,): the states whose rates lead from an input to a limit, so that an error in one misleads its guard."""
    plant, read = _Plant(scenario, scenario.equations, lambda formula: formula), SX(0, 1)
    for chain in _chains(plant):
        read = casadi.vertcat(read, *chain[:-1])
    return np.array([casadi.depends_on(read, state) for state in scenario.equations.x.elements()])


def _chains(plant: _Plant) -> list[list[SX]]:
    chains = [_until_an_input_acts(plant, excess) for excess in plant.equations.excesses.elements()]
    return [chain for chain in chains if len(chain) > 1 and casadi.depends_on(chain[-1], plant.equations.u)]


def _until_an_input_acts(plant: _Plant, excess: SX) -> list[SX]:
    """e, e', e'' and so on. If no input appears in n derivatives, none ever does."""
    (scenario, equations, at_nominal), chain = plant, [excess]
    while not casadi.depends_on(chain[-1], equations.u) and len(chain) <= len(scenario.states):
        derivative = casadi.jtimes(chain[-1], equations.x, equations.rates)
        if _authority_vanishes(scenario, at_nominal(excess), at_nominal(derivative)):
            derivative = casadi.substitute(derivative, equations.u, SX([u.target for u in scenario.inputs]))
        chain.append(derivative)
    return chain


def _barrier(chain: list[SX], rate: float) -> SX:
    """(1 + D/α)ʳ e, where D is the derivative in time and r the number of them in the chain."""
    order = len(chain) - 1
    factors = np.poly(np.full(order, -rate))[::-1] / rate**order
    return casadi.dot(SX(factors), casadi.vertcat(*chain))


def _first_order(plant: _Plant, chain: list[SX], rate: float, gentle: float, sample_time: float | None) -> list[SX]:
    """Where the inputs act on e' itself, two more guards may go before the barrier.

    One on the next sample lets a held input approach briskly. One on the peak brakes early where the inputs will
    saturate. Nothing looks a sample ahead for the peak, so its rate drops to the gentle one while a rise is to come.
    That step cannot make the loop chatter, since the two rates differ only where the input is held.
    """
    excess, equations, brisk, found = chain[0], plant.equations, gentle, []
    if sample_time and gentle < rate:
        brisk = min(rate, _BRISK / sample_time)
        found.append(_at_next_sample(plant, excess, sample_time) + _drift_on_the_limit(plant, chain, sample_time))
    if (peak := _peak(plant, chain)) is not None:
        peak_rate = brisk + (gentle - brisk) * (excess < peak)
        # The other inputs move the peak so little that they would be thrown to their limits, whatever else needs them.
        inputs = zip(plant.scenario.inputs, equations.u.elements(), strict=True)
        acting = casadi.vertcat(*(u if casadi.depends_on(chain[1], u) else each.target for each, u in inputs))
        rates = casadi.substitute(equations.rates, equations.u, acting)
        found.insert(0, peak + casadi.jtimes(peak, equations.x, rates) / peak_rate)
    return [*found, _barrier(chain, brisk)]


def _higher_order(plant: _Plant, chain: list[SX], rate: float, gentle: float, sample_time: float | None) -> list[SX]:
    """Under a held input, the barrier is on the next sample, and so may be brisker than the gentle rate.

    With b = (1 + D/α)ʳ⁻¹e, which no input changes at once, it is b⁺ ≤ exp(−αh)·b (Agrawal and Sreenath, 2017). A brisk
    one passes an estimator's noise on to the inputs tens of times as strongly, so with an estimator it stays gentle.
    """
    if not sample_time:
        return [_barrier(chain, rate)]
    brisk = _BRISK_IF_STOPPED if len(chain) == 3 else _BRISK / (len(chain) - 1)
    is_estimated = plant.scenario.measurements or plant.scenario.hardware.offset_free
    rate = gentle if is_estimated else min(rate, brisk / sample_time)
    guard = _at_next_sample(plant, _barrier(chain[:-1], rate), sample_time, 1 - np.exp(-rate * sample_time))
    if _authority_vanishes(plant.scenario, plant.at_nominal(chain[0]), plant.at_nominal(guard)):
        return [_barrier(chain, gentle)]
    return [_within_the_sample(plant, chain, sample_time), guard] if len(chain) == 3 and gentle < rate else [guard]


def _within_the_sample(plant: _Plant, chain: list[SX], sample_time: float) -> SX:
    """The excess at the next sample, or sooner on its parabola where that must turn before then."""
    excess, stride, room = chain[0], chain[1] * sample_time, casadi.fabs(chain[0]) + BREACH / 2
    share = 2 * room / casadi.fmax(stride, 2 * room)
    return excess + stride * share + (_over_a_sample(plant, excess, sample_time) - stride) * share**2


def _authority_vanishes(scenario: Scenario, excess: SX, derivative: SX) -> bool:
    """Whether the inputs' effect on the derivative passes through zero beside the limit.

    A guard would then throw them from one limit to the other. It leaves that effect out, and looks further
    (Hauser, Sastry and Kokotović, 1992).
    """
    equations = scenario.equations
    gain = casadi.gradient(derivative, equations.u)
    if not casadi.depends_on(gain, equations.x):
        return False
    x, trim = _states(scenario, 4 * _SAMPLES, np.random.default_rng(0)), [u.target for u in scenario.inputs]
    evaluate = casadi.Function("authority", [equations.x, equations.u], [excess, casadi.norm_2(gain)])
    excesses, authorities = (part.full()[0] for part in evaluate(x.T, trim))
    weakest, usual = np.nanquantile(authorities[np.argsort(-excesses)[:_SAMPLES]], [0.02, 0.5])
    return bool(weakest < _WEAK_AUTHORITY * usual)


def _peak(plant: _Plant, chain: list[SX]) -> SX | None:
    """The excess that is still to come where it rises even with the inputs on their limits, or None if it never does.

    That rise is followed by its first two derivatives, and taken to last no longer than it mostly does.
    """
    scenario, equations, at_nominal = plant
    (excess, rise), x, u = chain, equations.x, equations.u
    gains, trim = casadi.gradient(rise, u), [each.target for each in scenario.inputs]
    at_target = casadi.Function("gains", [x, u], [at_nominal(gains)])([state.target for state in scenario.states], trim)
    braking = [
        each.low if gain > 0 else each.high if gain < 0 else each.target
        for each, gain in zip(scenario.inputs, at_target.full().ravel(), strict=True)
    ]
    if not np.isfinite(braking).all():
        return None
    rise, rates = casadi.substitute([rise, equations.rates], [u], [SX(braking)])
    fall = -casadi.jtimes(rise, x, rates)
    samples = _states(scenario, 16 * _SAMPLES, np.random.default_rng(0), _ROAMING)
    figures = casadi.Function("rise", [x], [at_nominal(each) for each in (excess, rise, fall)])(samples.T)
    excesses, rises, falls = (part.full()[0] for part in figures)
    dying = (rises > 0) & (falls > 0) & (excesses < 0)
    if not dying.any():
        return None
    longest = float(np.quantile(rises[dying] / falls[dying], 0.9))
    easing, rise = -casadi.jtimes(fall, x, rates), casadi.fmax(rise, 0)
    lasting = rise / casadi.fmax(fall, rise / longest + 1e-30)
    # From 0 where it dies away evenly to 1 where exponentially.
    bend = casadi.fmin(casadi.fmax(easing * lasting / casadi.fmax(fall, rise / longest + 1e-30), 0), 1)
    return excess + rise * lasting / (2 - 2 * bend / 3 - bend**2 / 3)


def _states(scenario: Scenario, count: int, rng: np.random.Generator, reach: float = 1.0) -> Array:
    """Up to so many half-ranges from the middle."""
    low, high = np.array([(state.low, state.high) for state in scenario.states]).T
    beyond = (reach - 1) * (high - low) / 2
    return rng.uniform(low - beyond, high + beyond, (count, len(low)))


def _at_next_sample(plant: _Plant, excess: SX, sample_time: float, share: float = 1.0) -> SX:
    """A sample may use up this share of the room. That is exact for a linear plant; others keep the room of `_HELD`."""
    equations = plant.equations
    is_exact = casadi.is_linear(casadi.vertcat(equations.rates, excess), casadi.vertcat(equations.x, equations.u))
    return excess + _over_a_sample(plant, excess, sample_time) / min(share, 1.0 if is_exact else _HELD)


def _over_a_sample(plant: _Plant, formula: SX, sample_time: float) -> SX:
    """The change of a formula of the states, under a held input and the linearisation at the target."""
    equations, (_, spread) = plant.equations, _linearised(plant, sample_time)
    return casadi.jtimes(formula, equations.x, spread @ equations.rates)


def _drift_on_the_limit(plant: _Plant, chain: list[SX], sample_time: float) -> SX:
    """What `_over_a_sample` misses of a rise while a run rides the limit, where the slopes are J and not A.

    That is ∇e·S(J − A)Sf/2, under the inputs that make e' zero. It is a formula of the states alone, so the guard stays
    affine in the inputs, and it is left out where it is too small to break the limit.
    """
    (scenario, equations, at_nominal), (excess, rise) = plant, chain
    if scenario.sampled:  # its law keeps the limits by itself
        return SX(0)
    x, u, (A, spread) = equations.x, equations.u, _linearised(plant, sample_time)
    least, trim, most = (SX(each) for each in np.array([(u.low, u.target, u.high) for u in scenario.inputs]).T)
    rise, gains = casadi.substitute([rise, casadi.gradient(rise, u)], [u], [trim])
    riding = casadi.fmin(casadi.fmax(trim - gains * rise / (casadi.sumsqr(gains) + 1e-30), least), most)
    step = spread @ equations.rates
    missed = casadi.jtimes(excess, x, spread @ (casadi.jtimes(equations.rates, x, step) - A @ step)) / 2
    missed = casadi.substitute(missed, u, riding) / _HELD
    drift = casadi.if_else(missed > 0, casadi.fmin(missed, _LAST_MOMENT), 0)  # also where a root's slope makes it NaN
    samples = _states(scenario, 4 * _SAMPLES, np.random.default_rng(0))
    figures = casadi.Function("drift", [x], [at_nominal(excess), at_nominal(drift)])(samples.T)
    excesses, drifts = (part.full()[0] for part in figures)
    return drift if drifts[np.argsort(-excesses)[:_SAMPLES]].max() > BREACH / 2 else SX(0)


def _linearised(plant: _Plant, sample_time: float) -> tuple[SX, SX]:
    """A at the target, and S = ∫exp(At)dt over a sample, which takes the rates to the change of the states."""
    scenario, equations, at_nominal = plant
    x, n, both = equations.x, len(scenario.states), casadi.vertcat(equations.x, equations.u)
    slopes = casadi.Function("slopes", [both], [at_nominal(casadi.jacobian(equations.rates, x))])
    A = slopes(list(scenario.targets.values())).full()
    spread = linalg.expm(sample_time * np.block([[A, np.eye(n)], [np.zeros((n, 2 * n))]]))[:n, n:]
    if scenario.sampled and scenario.sampled.next is not None:  # its rates are the means over a sample
        spread = sample_time * np.eye(n)
    return SX(A), SX(spread)


def _approach_rate(scenario: Scenario, chain: list[SX], sizes: Array) -> float:
    """α: as fast as the inputs can follow, so that the guard leaves an optimal run alone for as long as it may."""
    equations, rng = scenario.equations, np.random.default_rng(0)
    least, trim, most = np.array([(u.low, u.target, u.high) for u in scenario.inputs]).T
    x = _states(scenario, _SAMPLES, rng)
    gain = casadi.gradient(chain[-1], equations.u)
    evaluate = casadi.Function("approach", [equations.x, equations.u], [chain[1], chain[-1], gain])
    usual = np.clip(trim + sizes * rng.choice([-1.0, 1.0], (_SAMPLES, len(trim))), least, most)
    speeds, _, gains = (part.full().T for part in evaluate(x.T, usual.T))
    speed = float(np.nanquantile(np.abs(speeds), 0.95)) or 1.0
    if len(chain) == 2:
        return speed / _LAST_MOMENT
    hardest = np.clip(trim - np.sign(gains) * sizes / _LAST_MOMENT, least, most)
    braking = float(np.nanmedian(np.abs(evaluate(x.T, hardest.T)[1].full()))) or speed
    return float(min(speed / _LAST_MOMENT, (_BRAKING * braking / speed) ** (1 / (len(chain) - 2))))
