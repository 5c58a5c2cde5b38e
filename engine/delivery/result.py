"""A finished design, fresh or restored from its controller file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.atomic import PathLike, write_atomically
from separatrix.controllers.controller import Controller
from separatrix.controllers.given_states import read_states
from separatrix.controllers.schedule import GivenSetpoints
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.interrupts import interruptible
from separatrix.engine.basics.settings import Settings
from separatrix.engine.delivery.curve_table import curve_table
from separatrix.engine.delivery.diagnostics import Diagnostics, linear_figures
from separatrix.engine.delivery.evidence import read_evidence
from separatrix.engine.delivery.found_curves import FoundCurve
from separatrix.engine.delivery.optimum import Optimum
from separatrix.engine.laws.assembly import assemble_lqr, lqr_of
from separatrix.engine.laws.kinds import kind_of
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.riccati import solve_riccati
from separatrix.engine.model import Model, build_model
from separatrix.engine.notebook.manifold_plot import ManifoldPlot, Runs
from separatrix.engine.notebook.summary import design_html
from separatrix.engine.receding.examples import FoundExamples
from separatrix.engine.scenario import Experiment, Scenario
from separatrix.engine.simulation import Loop, Outcome, Run, run_experiment
from separatrix.engine.simulation.requests import WORST, Disturbance, asked_experiment, disturbance_formulas
from separatrix.engine.verification.report import Report

_ROUGH_TOLERANCE = 1e-4  # enough for a map of V


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """Everything here is in the plant's own coordinates and units."""

    scenario: Scenario
    controller: Controller
    report: Report
    diagnostics: Diagnostics
    curves: tuple[Curve, ...]
    duration: float  # that a run is given to settle, unless told otherwise
    # For a design that starts from this one. Neither is saved, and each has a bound on its size.
    found_curves: tuple[FoundCurve, ...] = ()
    found_examples: FoundExamples | None = None
    has_lqr: ClassVar[bool] = True

    def __repr__(self) -> str:
        verdict = "passed" if self.report.passed else "fell short" if self.report.tried else "not verified"
        return f"<Design {self.controller.name!r}: {self.diagnostics.law}; {verdict}>"

    def _repr_html_(self) -> str:
        found = self.diagnostics
        curves = f" Curves: {found.scheme}." * bool(found.integrators)
        return design_html(self.controller, self.report, f"Law: {found.law}.{curves}", found.P)

    @property
    def settings(self) -> Settings:
        """The keys of [design], as given or as chosen."""
        stored = self.controller.settings
        return Settings(**{key.name: stored.get(key.name) for key in fields(Settings)})

    @cached_property
    def lqr(self) -> Controller:
        """The linearisation's constant gain, clipped to the inputs' limits and constraints.

        It follows the set-points, and has the controller's estimator and offset removal.
        """
        scale = self.controller.scale
        if self.controller.sample_time or self.diagnostics.P is None:
            return lqr_of(self._model, solve_riccati(self._model), self.controller)
        return assemble_lqr(self._model, self.diagnostics.P * np.outer(scale, scale), like=self.controller)

    @cached_property
    def loop(self) -> Loop:
        return Loop(self.scenario, self.controller.at(), self.duration)

    @cached_property
    def lqr_loop(self) -> Loop:
        return self.loop.with_controller(self.lqr)

    def lqr_baseline(self, disturbance: Disturbance = None) -> Controller:
        """LQR with this design's set-points, estimator and offset removal, and with its worst disturbance if asked.

        LQR's own worst disturbance is the linearisation's, which can be so mild that LQR seems to beat the optimum.
        Against the design's w(x), the other half of the saddle point, no controller pays less than the optimal cost.
        """
        if disturbance_formulas(disturbance, len(self.scenario.disturbances)) != (WORST,):
            return self.lqr
        ours = self.controller  # LQR's inputs depend on the state alone, so the costate can be the design's
        return replace(ours, feedback=self.lqr.feedback.spliced(len(ours.inputs), ours.feedback))

    lqr_rival = lqr_baseline

    def at(self, setpoints: Sequence[float] | Mapping[str, float]) -> "Design":
        """This design at other values of its set-points, as a plain state feedback beside that point's own LQR.

        The report stays that of the whole range.
        """
        scenario = self.scenario.at_setpoints(setpoints)
        model = build_model(scenario, self.controller.sample_time)
        diagnostics = replace(self.diagnostics, **linear_figures(model, solve_riccati(model)))
        controller = self.controller.at([each.value for each in scenario.setpoints])
        return replace(
            self, scenario=scenario, controller=controller, diagnostics=diagnostics, curves=(), found_curves=()
        )

    @interruptible()
    def simulate(
        self,
        start: ArrayLike | None = None,
        *,
        lqr: bool = False,
        duration: float | None = None,
        disturbance: str | Sequence[str] | None = None,
        parameters: Mapping[str, float] | None = None,
        sample_time: float | None = None,
        setpoints: GivenSetpoints | Mapping[str, float | str] = None,
        experiment: Experiment | str | None = None,
    ) -> Run:
        """The closed loop from `start` (n,), under the controller or under LQR.

        `disturbance` is "worst", a formula of t, or one formula for each disturbance. `parameters` changes the plant
        but not the controller. With a `sample_time`, the inputs are held between samples. `setpoints` are numbers
        in file order, or numbers and formulas of t by name. `experiment` is one of the scenario's, by name; the other
        arguments override its keys. A controller with an estimator runs as its whole loop, noise included.
        """
        if self.controller.regulation or setpoints is not None or experiment is not None or start is None:
            given = {"start": start, "duration": duration, "disturbances": disturbance, "sample_time": sample_time}
            asked = asked_experiment(self.scenario, experiment, setpoints, parameters, **given)
            return run_experiment(
                self.scenario, self.lqr_baseline(asked.disturbances) if lqr else self.controller, asked, self.duration
            )
        loop = self.loop.with_controller(self.lqr_baseline(disturbance).at()) if lqr else self.loop
        return loop.run(
            start, duration=duration, disturbance=disturbance, parameters=parameters, sample_time=sample_time
        )

    @interruptible()
    def optimal_cost(self, start: ArrayLike) -> float | None:
        """The cost of the cheapest curve found through `start` (n,), or None if none is found.

        The search begins from the design's saved curves, from rest and from random guesses. The loop's own run is one
        more guess, so that the answer is never costlier than the law.
        """
        z = self._scaled_start(start)
        return self._optimum.cost(z, self.loop) if np.isfinite(z).all() else None

    @interruptible()
    def optimal_run(self, start: ArrayLike) -> Run | None:
        """The trajectory whose cost `optimal_cost` gives, to set beside `simulate(start)`; None if none is found.

        Its costate is the manifold's, and its disturbance the worst. Where holding the input changes a nonlinear
        problem's optimum, it is the optimum without the hold, as its `reason` says.
        """
        if not np.isfinite(z := self._scaled_start(start)).all():
            return None
        x = read_states(start, [state.name for state in self.scenario.states]).ravel()
        return self._optimum.run(x, z, self.loop, self.loop.with_controller(self.lqr.at()))

    def plot(self, *components: str, runs: Runs = (), axes: Any = None) -> Any:
        """The manifold's curves in two or three components, with Matplotlib. Returns the axes.

        A component is a state, its costate as "p_NAME", an input, "V", "H" or "t". Two states give the phase plane,
        with the closed loop's flow. With none, there are two views side by side. `runs` are drawn on top: one, a list,
        or a dict by label.
        """
        plot = ManifoldPlot(self._model, self.curves, self.loop.flow, runs)
        return plot.view(components, axes) if components or axes is not None else plot.overview()

    def value(self, x: ArrayLike) -> Array:
        """The law's own estimate of the optimal cost V: (..., n) -> (...), and (n,) -> (1,).

        A law for held inputs has none, so its runs are simulated. That gives NaN where they do not settle.
        """
        if np.ndim(z := self.controller.scaled(x)) > 2:
            return self.value(np.reshape(x, (-1, z.shape[-1]))).reshape(z.shape[:-1])
        if self.controller.sample_time:
            costs, outcomes = self.loop.costs(x, tolerance=_ROUGH_TOLERANCE)
            return np.where([outcome is Outcome.SETTLED for outcome in outcomes], costs, np.nan)
        law = self.controller.at().law
        with np.errstate(all="ignore"):
            return kind_of(law).values(law, np.atleast_2d(z))

    def save_curves(self, path: PathLike) -> None:
        """Every point of every curve, as CSV in full precision. Those of a restored design are marked as thinned."""
        write_atomically(path, curve_table(self.curves, [state.name for state in self.scenario.states]).encode())

    def __getstate__(self) -> dict[str, Any]:
        """Compiled models stay behind, and are made again when needed."""
        return {key.name: getattr(self, key.name) for key in fields(self)}

    def _scaled_start(self, start: ArrayLike) -> Array:
        z = self.controller.scaled(start)
        if z.size != len(self.scenario.states):
            raise InputError(f"give one initial condition at a time, not {z.size // z.shape[-1]}.", key="start")
        return z.ravel()

    @cached_property
    def _model(self) -> Model:
        return build_model(self.scenario, self.controller.sample_time)

    @cached_property
    def _optimum(self) -> Optimum:
        """From the saved curves alone, so that a restored design gives the same answers."""
        model, evidence = self._model, self.controller.evidence
        return Optimum(model, read_evidence(evidence, model.n, model.m).curves if evidence else ())
