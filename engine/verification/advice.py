"""What to try next after a shortfall of a law on the stable manifold, with numbers."""

import math
from dataclasses import dataclass

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.digits import shown_range
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.discrete import round_numbers_below
from separatrix.engine.basics.settings import Settings
from separatrix.engine.basics.suggestions import Suggestion, longer_budget
from separatrix.engine.laws.kinds import kind_of
from separatrix.engine.manifold.aiming.mesh import LEAST_DAMPING
from separatrix.engine.model import Model
from separatrix.engine.verification.confidence import rounded_up
from separatrix.engine.verification.remedies import Remedies, tidy_range, try_one_of
from separatrix.engine.verification.sphere_causes import Cause
from separatrix.engine.verification.wording import state_text

_OF_CURVES = ("horizon", "step", "hamiltonian_tolerance")  # keys by which a curve can be discarded
_OF_THE_FIT = ("degree", "basis", "pinned", "curves", "samples")
_TUNED_FOR_SPHERE = (*_OF_THE_FIT, *_OF_CURVES, "integrator", "retry_cut_curves")
_FEWEST_BEYOND = 5  # starts beyond all stabilised ones, before a single state is blamed
_AMPLE_DAMPING = 0.02  # that the advice aims at, well clear of LEAST_DAMPING
_SHORTER_HOLD = 0.25  # the excess falls about in proportion, or faster


@dataclass(frozen=True)
class Advice:
    model: Model
    settings: Settings  # the user's, over the defaults
    controller: Controller  # as delivered
    remedies: Remedies
    ran_out_of_time: bool = False
    damping: float = 1.0  # the least ratio in LQR's loop
    cause: Cause | None = None  # that curves from the sphere show
    hold_matters: bool = False
    done: float = 1.0  # the share of the comparisons that the trial had time for

    def for_a_better_law(self, *others: str) -> str:
        """The likeliest remedy first. Another seed is none: it would only draw a luckier trial."""
        if self.cause:
            return self.against(self.cause, *others)
        has_sheets = kind_of(self.controller.at().law).follows_sheets
        limiting = self._leaving_out(*_OF_THE_FIT, *["law"] * (self.settings.law != "network"), *_OF_CURVES)
        own = [self._shorter_hold(), limiting, self.remedies.more_bytes(self.controller)]
        own.append(self._more_time() if self.ran_out_of_time else "")
        if not (any(own) or has_sheets or self._is_lqr()):
            own.append(self.remedies.setting("law", "network") + ", which can follow jumps in the optimal input")
        return try_one_of(*own, *others)

    def against(self, cause: Cause, *others: str) -> str:
        remedies = [self.remedies.setting(key, value) for key, value in cause.remedies.items()]
        tuned: dict[tuple[str, ...], object] = {("design", key): None for key in self._given(*_TUNED_FOR_SPHERE)}
        words = 'placement = "aimed" under [design]' + " with automatic curves and fit" * bool(tuned)
        aimed = self._offer(words, {("design", "placement"): "aimed", **tuned})
        return f"{cause.sentence} {try_one_of(*remedies, aimed, *others)}"

    def for_a_larger_sample(self, failed: Array) -> str:
        """Too few were compared: for want of time, or because so many starts `failed`."""
        if self.damping < LEAST_DAMPING:
            factor = rounded_up((_AMPLE_DAMPING / self.damping) ** 2)  # a light damping grows as the weights' root
            cause = f"LQR's loop has a damping ratio of {self.damping:.1g}, and swings too often to follow."
            return f"{cause} {try_one_of(f'weights on the states {factor:.2g} times as large')}"
        return try_one_of(self._more_time() if self.ran_out_of_time else self._ranges_within_reach(failed))

    def for_missing_optima(self, starts: Array) -> str:
        loosened = self._leaving_out(*_OF_CURVES) if self.settings.placement != "sphere" else ""
        return try_one_of(loosened or self._ranges_within_reach(starts))

    def for_a_region_out_of_reach(self, failed: Array, stabilised: Array) -> str:
        narrower = self._narrower_states(failed, stabilised) or self._ranges_within_reach(failed)
        return try_one_of(narrower, self._wider_limits())

    def for_an_initial_state_out_of_reach(self, start: Array, stabilised: Array) -> str:
        nearest = stabilised[np.argsort(np.linalg.norm(stabilised - start, axis=1))[:1]]
        others = [f"an initial condition such as {state_text(self.model, x)}" for x in self.model.unscaled(nearest)]
        return try_one_of(*others, self._wider_limits())

    def _ranges_within_reach(self, failed: Array) -> str:
        return self.remedies.ranges_without(self.model.unscaled(failed), least=0.0)

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self.model.scenario.settings, key) is not None]

    def _leaving_out(self, *keys: str) -> str:
        if not (given := self._given(*keys)):
            return ""
        return self._offer(f"leaving out {' and '.join(given)} under [design]", {("design", k): None for k in given})

    def _shorter_hold(self) -> str:
        """Against disturbances the law and the optimum are the continuous ones, so no law makes up for the hold."""
        if not (self.model.d and self.model.sample_time and self.hold_matters):
            return ""
        shorter = next(iter(round_numbers_below(1.01 * _SHORTER_HOLD * self.model.sample_time)))
        return self.remedies.setting("sample_time", float(f"{shorter:.3g}"), "hardware")

    def _is_lqr(self) -> bool:
        """It is delivered only once the other kinds have done no better."""
        return kind_of(law := self.controller.at().law).chosen_settings(law).degree == 1

    def _offer(self, words: str, values: dict[tuple[str, ...], object]) -> str:
        return self.remedies.offer(Suggestion.of(words, values))

    def _narrower_states(self, failed: Array, stabilised: Array) -> str:
        """Where single states explain most of the failures."""
        if not len(stabilised):
            return ""
        model, lows, highs = self.model, stabilised.min(axis=0), stabilised.max(axis=0)
        below, above = (failed < lows).sum(axis=0) >= _FEWEST_BEYOND, (failed > highs).sum(axis=0) >= _FEWEST_BEYOND
        low, high = np.where(below, lows, model.low), np.where(above, highs, model.high)
        if np.mean(((failed < low) | (failed > high)).any(axis=1)) < 0.9 or not (below | above).any():
            return ""
        ends = zip(model.scenario.states, model.unscaled(low), model.unscaled(high), below | above, strict=True)
        ranges = {state.name: tidy_range(a, b) for state, a, b, cut in ends if cut}
        words = " and ".join(f"the range [{shown_range(a, b)}] for {name}" for name, (a, b) in ranges.items())
        return self._offer(words, {("states", name, "range"): pair for name, pair in ranges.items()})

    def _wider_limits(self) -> str:
        scenario = self.model.scenario
        limits = [
            f"{u.name} in [{shown_range(u.low, u.high)}]"
            for u in scenario.inputs
            if math.isfinite(u.low) or math.isfinite(u.high)
        ]
        limits += [row.text for row in scenario.constraints]
        return f"wider limits than {' and '.join(limits[:3])}" if limits else ""

    def _more_time(self) -> str:
        return self.remedies.offer(longer_budget(self.settings.time_budget, self.done))
