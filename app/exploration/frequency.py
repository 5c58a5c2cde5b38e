"""The linearised loops of a design, its LQR and the kept designs at one operating point, with their margins."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from separatrix.app.exploration.comparison import comparison_of
from separatrix.app.exploration.diagnosis import margin_cells
from separatrix.app.exploration.loop_curve import RADIANS, LoopCurve, Unit
from separatrix.app.exploration.matrices import Matrix, show_number
from separatrix.app.exploration.translation import experiment_on, shared_names, start_on
from separatrix.app.exploration.variants import DESIGNED, LQR, Variant
from separatrix.controllers.digits import shown
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Monitor

if TYPE_CHECKING:
    from separatrix.controllers.digits import Ranged
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.frequency import FrequencyAnalysis
    from separatrix.engine.scenario import Experiment

_COLUMNS = ("phase margin", "at", "gain margin", "at", "delay margin", "peak of S")
_ZERO = 1e-7  # of a range: a rest is found no closer, so less is shown as 0


@dataclass(frozen=True)
class Request:
    design: Design
    kept: tuple[tuple[Variant, Design], ...] = ()
    experiment: Experiment | None = None
    setpoints: tuple[tuple[str, float], ...] = ()  # in the place of the experiment's


@dataclass(frozen=True, eq=False)
class Loops:
    request: Request
    analyses: dict[Variant, FrequencyAnalysis]  # the design's first
    curves: dict[str, list[LoopCurve]]  # by actuator: of each variant whose loop is closed there
    refusals: dict[Variant, str]  # of the others that could not be analysed

    @property
    def main(self) -> FrequencyAnalysis:
        return self.analyses[DESIGNED]

    @property
    def point(self) -> str:
        """The design's operating point in words, with the set-points first."""
        scenario, values = self.request.design.scenario, self.main.operating_point
        signals: tuple[Ranged, ...] = (*scenario.setpoints, *scenario.states, *scenario.inputs)
        return ", ".join(
            f"{each.name} = {value_text(values[each.name], each)} {each.unit}".rstrip().replace("-", "−")
            for each in signals
            if each.name in values
        )

    @property
    def remarks(self) -> list[str]:
        """The design's, and then why another variant has no margins."""
        own = self.main.remarks
        others = {
            variant: each.remarks[0]
            for variant, each in self.analyses.items()
            if not each.margins and each.remarks[0] not in own
        }
        return [*own, *(f"{variant.name}: {text}" for variant, text in (others | self.refusals).items())]

    def table(self, actuator: str, unit: Unit = RADIANS, caption: str = DESIGNED.name) -> Matrix:
        """Each variant at this actuator, and then the design at its others. `caption` is what the design is called."""
        others = [name for name in self.curves if name != actuator]
        places = [*((each, actuator) for each in self.analyses), *((DESIGNED, name) for name in others)]
        names = [(caption if each == DESIGNED else each.name) + f" at {name}" * bool(others) for each, name in places]
        return Matrix("Margins", names, _COLUMNS, [self._cells(*place, unit) for place in places])

    def _cells(self, variant: Variant, actuator: str, unit: Unit) -> list[str]:
        analysis = self.analyses[variant]
        curve = next((each for each in self.curves[actuator] if each.variant == variant), None)
        if analysis.is_linearised and actuator not in analysis.actuators:
            return [f"has no {actuator}", *["—"] * (len(_COLUMNS) - 1)]
        if curve is None or (margin := curve.margin) is None:
            why = "on its limit" if analysis.is_stable else "not stable" if analysis.is_linearised else "no rest"
            return [why, *["—"] * (len(_COLUMNS) - 1)]
        phase, gain, delay = margin_cells(margin)
        crossover, *swings = (None if each is None else unit.number(each) for each in margin.frequencies)
        at = ", ".join(filter(None, swings))
        peak = f"{show_number(curve.peak[1], 3)} dB"
        return [
            phase,
            f"{crossover} {unit.name}" if crossover else "—",
            gain,
            f"{at} {unit.name}" if at else "—",
            delay,
            peak,
        ]


def value_text(value: float, signal: Ranged) -> str:
    return shown(0.0 if abs(value) < _ZERO * min(signal.high - signal.low, 1.0) else value, signal)


def analyse(request: Request, monitor: Monitor) -> Loops:
    """Each kept design is on the plant that it is simulated on. Raises InputError if the design's own loop fails."""
    from separatrix.engine import Experiment, frequency_analysis

    design, experiment = request.design, request.experiment or Experiment()
    experiment = replace(experiment, duration=experiment.duration or design.duration)
    today, analyses, refusals = design.scenario, {}, {}
    for variant, each in [(DESIGNED, design), *[(LQR, design)] * design.has_lqr, *request.kept]:
        monitor.check()
        try:
            plant, asked, comparison = today, experiment, comparison_of(each.scenario, today)
            if not comparison.is_direct:
                variant, plant = comparison.variant_for(variant), comparison.plant
                start = experiment.start and start_on(plant, today, experiment.start)
                asked = replace(experiment_on(plant, today, experiment)[0], start=start)
            setpoints = {name: value for name, value in request.setpoints if name in shared_names(plant, today)}
            analyses[variant] = frequency_analysis(
                each.lqr if variant == LQR else each.controller,
                setpoints=setpoints,
                experiment=asked,
                scenario=plant,
                monitor=monitor,
            )
        except InputError as error:
            if variant == DESIGNED:
                raise
            refusals[variant] = error.reason
    linearised = {variant: each for variant, each in analyses.items() if each.is_linearised}
    curves = {
        name: [curve for variant, each in linearised.items() if (curve := LoopCurve.of(variant, each, name))]
        for name in (next(iter(linearised.values())).actuators if linearised else ())
    }
    return Loops(request, analyses, curves, refusals)
