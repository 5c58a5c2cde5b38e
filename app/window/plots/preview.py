"""A small picture of a shipped scenario, designed on the spot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from separatrix import engine, scenarios
from separatrix.app.exploration.lines import join
from separatrix.app.exploration.plane import Plane
from separatrix.app.exploration.stepping import load_numerics
from separatrix.app.operating_point import has_target
from separatrix.app.window.plots.chart import Canvas, Chart
from separatrix.app.window.plots.legend import Entry
from separatrix.app.window.plots.sketch import Figure
from separatrix.app.window.plots.strokes import Mark, Stroke
from separatrix.app.window.worker import Ticket, Worker
from separatrix.engine.basics.progress import Monitor, Progress
from separatrix.engine.response.tracking import tracked_in

if TYPE_CHECKING:
    from separatrix.engine.delivery.result import Design

_RUN = Stroke("blue", 1.2, opacity=0.8)
_WANTED = Stroke("muted", 1.0, (4, 4))
# A picture needs neither the last per cent of the cost nor a verdict.
_QUICKLY = {"accuracy": 2.0, "time_budget": 10.0, "verification_starts": 10}
_WITHOUT_A_TARGET = {"time_budget": 30.0}  # there is no LQR to fall back on, and the first law takes some seconds


class _Picture(NamedTuple):
    captions: Sequence[str]
    figures: list[Figure]
    key: list[Entry]


class Preview(Canvas):
    def __init__(self) -> None:
        super().__init__("Preview")
        self.chart = self.add_chart(Chart(" ", " "))
        self._worker = Worker(self)
        self._pictures: dict[str, _Picture] = {}
        self.setMinimumHeight(200)
        self.setInteractive(False)

    def show_scenario(self, name: str) -> None:
        def portray(ticket: Ticket) -> None:
            def show_early(progress: Progress) -> None:
                if progress.best_so_far and not has_target(scenario):
                    ticket.post(self._show, _picture(progress.best_so_far(), ticket.monitor))

            load_numerics()
            scenario = engine.parse_scenario(scenarios.text(name)).with_settings(**_QUICKLY)
            scenario = scenario if has_target(scenario) else scenario.with_settings(**_WITHOUT_A_TARGET)
            design = engine.design(scenario, progress=show_early, cancel=ticket.cancel)
            self._pictures[name] = _picture(design, ticket.monitor)
            ticket.post(self.show_scenario, name)

        self._show(self._pictures.get(name) or _words("Designing a preview…"))
        if name in self._pictures:
            self._worker.cancel()
        else:
            self._worker.submit(portray, lambda _: self._show(_words("No law was found in time for a preview.")))

    def stop(self) -> None:
        self._worker.close()

    def _show(self, picture: _Picture) -> None:
        self.chart.show_figures(picture.figures)
        self.chart.set_captions(*picture.captions)
        self.chart.key.set_entries(picture.key)
        for side in ("left", "bottom"):
            self.chart.getAxis(side).setStyle(showValues=bool(picture.figures))


def _words(text: str) -> _Picture:
    return _Picture((" ", " "), [], [(None, text)])


def _picture(design: Design, monitor: Monitor) -> _Picture:
    """How it follows a set-point in its experiment, if that is what the problem is about, and otherwise a portrait."""
    from separatrix.engine.simulation import run_experiment

    scenario, key = design.scenario, list[Entry]([(_RUN, "A quick design")])
    if not has_target(scenario) and scenario.experiments and (tracked := tracked_in(scenario)):
        experiment = next(iter(scenario.experiments.values()))
        run = run_experiment(scenario, design.controller, experiment, design.duration, monitor)
        wanted, values = (np.column_stack([run.t, each(run)]) for each in (tracked[0].wanted, tracked[0].values))
        return _Picture(
            ("time", tracked[0].caption), [(wanted, _WANTED), (values, _RUN)], [*key, (_WANTED, "Set-point")]
        )
    plane = Plane.of(scenario.states)
    starts = [*scenario.initial_states, *plane.grid(6, 4)]
    runs = [design.loop.run(start, settle=1e-3, monitor=monitor) for start in starts]
    lines = join(plane.trace(run.x, run.t) for run in runs)
    return _Picture(plane.captions, [(lines, _RUN), (plane.project(np.array(starts)), Mark("dot", "blue", 3))], key)
