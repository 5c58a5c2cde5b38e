"""Tune: a search of the parameters under [tune], until a design meets the specs."""

import math
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import casadi
import numpy as np

from separatrix.controllers.display import paragraphs
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import Cancelled, InputError
from separatrix.engine.basics.interrupts import interruptible
from separatrix.engine.basics.progress import Monitor, Phase, Progress
from separatrix.engine.basics.specs import Spec
from separatrix.engine.delivery.restoring import GivenScenario, scenario_of
from separatrix.engine.delivery.result import Design
from separatrix.engine.pipeline import design
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.sections.open_parameters import open_parameters
from separatrix.engine.specs.checking import SpecReport, check_specs
from separatrix.engine.specs.search import Search, Wanted

# Percent over the optimal cost. Such a law comes in half a design's time or less, and its figures are within a few
# percent of the last one's.
_ROUGH = 1.0
_MOST_FINISHED = 4  # designs; each corrects the rough ones, and after so many those are no guide
_DIGITS = 3  # of a value, in a range that is wider than the value itself
_PACE = 0.1  # of the way that is left, which the progress goes with each design
_AT_AN_END = 0.03  # of a range


@dataclass(frozen=True)
class Tuning:
    """The values that meet the specs, or else the best compromise."""

    parameters: Mapping[str, float]
    design: Design  # finished and verified, for those values
    specs: SpecReport  # of that design
    conflicts: tuple[tuple[Spec, ...], ...]  # sets of specs that no values tried meet together
    tried: int  # sets of values
    remarks: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Tuning: {self.verdict}>"

    def _repr_html_(self) -> str:
        return paragraphs(*self.lines())

    @property
    def passed(self) -> bool:
        return self.specs.passed and self.design.report.passed

    @property
    def verdict(self) -> str:
        if not self.specs.passed:
            return f"Tune did not meet the specs in {self.tried} tries. It came nearest with {_named(self.parameters)}."
        but = "" if self.passed else ", but that design fell short in verification"
        return f"Tune met the specs with {_named(self.parameters)}{but}."

    def lines(self) -> list[str]:
        return [self.verdict, *self.remarks, *(each.sentence for each in self.specs)]


@interruptible()
def tune(
    scenario: GivenScenario,
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Tuning:
    """Change the parameters under [tune], within their ranges, until the experiments' specs are met.

    `passed` says whether they are. `progress` and `cancel` are as for `design`.
    """
    scenario = scenario_of(scenario)
    if not scenario.specs:
        reason = "There is no spec to meet. Give an experiment one, such as settling_time = { x = 2 }."
        raise InputError(reason, key="experiments", source=scenario.source)
    if not scenario.tunable:
        reason = "No parameter is marked for tuning. List each under [tune] with its range, as weight = [0.001, 1]."
        raise InputError(reason, key="tune", source=scenario.source)
    tries, finished = _Tries(scenario, Monitor(progress, cancel)), set[int]()
    search = Search(tries.add, tries.start)
    while len(finished) < _MOST_FINISHED:
        if not search.pursue(search.everything):
            search.conflicts(search.pursue)
        if (index := search.best(search.everything)) in finished:
            break
        finished.add(index)
        rough, true = search.misses[index].max(), tries.finish(index)
        search.correct(index, true)
        if rough > 0 and math.isclose(true.max(), rough, rel_tol=0.5):
            break  # the rough designs were right that the specs are out of reach
    best = tries.made[search.best(search.everything, among=finished)]
    if best.design is None or best.specs is None:
        raise best.refusal or AssertionError
    conflicts = [] if best.specs.passed else search.conflicts(search.is_met)
    remarks = [_in_words(each, search, tries) for each in conflicts]
    if moved := _in_the_plant(scenario):
        remarks.append(
            f"The plant's equations depend on {' and '.join(moved)}, so tuning has changed the plant itself."
        )
    in_conflict = tuple(tuple(scenario.specs[place] for place in each) for each in conflicts)
    return Tuning(best.values, best.design, best.specs, in_conflict, len(tries.made), tuple(remarks))


class _Try(NamedTuple):
    values: dict[str, float]
    design: Design | None = None  # only a finished one, since dozens of rough ones would fill the memory
    specs: SpecReport | None = None
    refusal: InputError | None = None


class _Tries:
    """The designs at points of the unit cube. A range of positive numbers is spread by ratios."""

    def __init__(self, scenario: Scenario, monitor: Monitor) -> None:
        self.scenario, self._monitor, self.made = scenario, monitor, list[_Try]()
        self._ends = np.array(list(scenario.tunable.values()))
        own = np.array([scenario.parameters[name] for name in scenario.tunable])
        self._first = np.clip(own, *self._ends.T)
        (low, high), first = self._spread(self._ends.T), self._spread(self._first)
        self.start: Array = (first - low) / (high - low)

    def add(self, point: Array) -> Array:
        low, high = self._ends.T
        with np.errstate(all="ignore"):
            exact = np.where(low > 0, low * (high / low) ** point, low + point * (high - low))
        digits = _DIGITS + np.maximum(np.ceil(np.log10(np.abs(self._ends).min(axis=1) / (high - low) + 1e-300)), 0)
        rounded = np.clip(
            [float(f"{value:.{int(count)}g}") for value, count in zip(exact, digits, strict=True)], low, high
        )
        values = dict(zip(self.scenario.tunable, (rounded if self.made else self._first).tolist(), strict=True))
        self._report(f"try {len(self.made) + 1}, with {_named(values)}")
        self.made.append(self._try(values, is_rough=True))
        return self.misses(-1)

    def finish(self, index: int) -> Array:
        values, finished, specs, _ = self.made[index]
        if specs and not finished:
            self._report(f"the whole design, with {_named(values)}")
            self.made[index] = self._try(values, is_rough=False)
        return self.misses(index)

    def misses(self, index: int) -> Array:
        specs = self.made[index].specs
        return np.array([each.miss for each in specs]) if specs else np.full(len(self.scenario.specs), math.inf)

    def _spread(self, values: Array) -> Array:
        is_positive = self._ends[:, 0] > 0
        return np.where(is_positive, np.log(np.where(is_positive, values, 1.0)), values)

    def _report(self, doing: str) -> None:
        met = max((sum(each.is_met for each in made.specs) for made in self.made if made.specs), default=None)
        so_far = "" if met is None else f"; at best {met} of {len(self.scenario.specs)} specs met so far"
        self._monitor.report(Phase.TUNE, self._monitor.fraction + _PACE * (1 - self._monitor.fraction), doing + so_far)

    def _try(self, values: dict[str, float], *, is_rough: bool) -> _Try:
        """Values for which the problem is refused are merely bad ones."""
        stop, found, finished = _Stop(self._monitor.cancel), list[Design](), None

        def watch(progress: Progress) -> None:
            if is_rough and progress.best_so_far and (rough := progress.best_so_far()).report.controller.p95 <= _ROUGH:
                found.append(rough)
                stop.set()

        try:
            with suppress(Cancelled):
                finished = design(self.scenario.with_parameters(values), progress=watch, cancel=stop)
            self._monitor.check()
            specs = check_specs(finished or found[0], cancel=self._monitor.cancel)
        except InputError as refusal:
            return _Try(values, refusal=refusal)
        for ours, stated in zip(specs, self.scenario.specs, strict=True):
            if ours.spec != stated:
                reason = "This bound depends on a parameter under [tune], so Tune could move it. Give it as a number."
                raise InputError(reason, key=".".join(stated.key), source=self.scenario.source)
        return _Try(values, finished, specs)


class _Stop(threading.Event):
    """Also counts as set once the caller has cancelled."""

    def __init__(self, cancel: threading.Event | None) -> None:
        super().__init__()
        self._cancel = cancel

    def is_set(self) -> bool:
        return super().is_set() or bool(self._cancel and self._cancel.is_set())


def _in_words(conflict: Wanted, search: Search, tries: _Tries) -> str:
    """With the best that the last of them reached while the others were met."""
    specs, misses = [tries.scenario.specs[place] for place in conflict], search.misses
    others_met = np.flatnonzero((misses[:, conflict[:-1]] <= 0).all(axis=1))
    index = int(others_met[misses[others_met, conflict[-1]].argmin()])
    result = found.results[conflict[-1]] if (found := tries.made[index].specs) else None
    reached = "" if not result or result.is_met else result.obstacle or f"it came to about {result.shown}"
    if len(specs) > 1:
        sentence = f"These specs conflict, at all the values that were tried: {'; '.join(s.words for s in specs)}."
        others = "first" if len(specs) == 2 else "others"
        return sentence + f" With the {others} met, the last was missed: at best, {reached}." * bool(reached)
    places = zip(tries.scenario.tunable, search.points[index], strict=True)
    ends = [name for name, place in places if min(place, 1 - place) < _AT_AN_END and result and not result.obstacle]
    sentence = f"No values that were tried give {specs[0].words}." + f" At best, {reached}." * bool(reached)
    return sentence + f" That was at an end of the range of {' and of '.join(ends)}." * bool(ends)


def _in_the_plant(scenario: Scenario) -> list[str]:
    opened = open_parameters(scenario, scenario.tunable)
    is_used = casadi.which_depends(opened.rates, opened.symbols, 1, False)
    return [name for name, used in zip(opened.names, is_used, strict=True) if used]


def _named(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.12g}" for name, value in values.items())
