"""Step 1: P, S, T and the poles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout

from separatrix.app.exploration import diagnosis
from separatrix.app.exploration.matrices import Matrix
from separatrix.app.window.diagnostics.step import Step
from separatrix.app.window.diagnostics.topics import POLE, pole_plot
from separatrix.app.window.forms.cost_form import CostForm
from separatrix.app.window.plots.strokes import Mark
from separatrix.app.window.session import Session
from separatrix.app.window.tables import titled
from separatrix.app.window.widgets import STRETCH, Part, column, holder, label, replace_content, row, scrolling
from separatrix.engine.basics.progress import Monitor

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.study.linear import Separation

_INTRODUCTION = (
    "P solves the Riccati equation PA + A′P − PRP + Q = 0 with B = A − RP stable, and S solves BS + SB′ = R. Then T "
    "turns the Hamiltonian matrix [[A, −R], [−Q, −A′]] into diag(B, −B′), which separates the stable part from the "
    "unstable. Near the target, the stable manifold is the plane p = P·(x − target)."
)
_CONVENTION = (
    "P is the Hessian of V, so V ≈ x′Px/2. For the same weights, control.lqr and MATLAB's lqr return the same K, and "
    "an S with V = x′Sx. P is twice their S, which is not the S below."
)
_GAME = (
    "P is the Hessian of V, so V ≈ x′Px/2: twice the solution of an H∞ Riccati equation that takes V = x′Sx. R counts "
    "the disturbances with a minus sign, and B is the loop under the worst of them."
)
_LETTERS = (
    "In the equations, Q and R are the paper's, not the weights. Q is the cost's Hessian in x, and R = gW⁻¹g′, "
    "where W is its Hessian in the inputs and g their effect on the rates. "
    "Cross terms are folded into A and Q."
)
_HELD = (
    "The inputs are held between samples. Near the target the law is the sampled-data LQR, whose P and K are titled "
    "so; diagnostics.P is that one. All the rest is of continuous feedback, from which step 2 begins."
)
_PLOT_HEIGHT = 340  # pixels
_MOST_BESIDE = 6  # columns of numbers in one row of tables


class RiccatiStep(Step["Scenario", "Separation"]):
    def __init__(self, session: Session) -> None:
        self._tables = column()
        super().__init__(session, _INTRODUCTION, CostForm(session.document), scrolling(holder(self._tables)))

    def source(self) -> Scenario | None:
        return self.session.current_scenario

    def work(self, source: Scenario) -> Callable[[Monitor], Separation]:
        def job(_: Monitor) -> Separation:
            from separatrix.engine.study.linear import separate

            return separate(source)

        return job

    def draw(self, source: Scenario, result: Separation) -> Sequence[Part]:
        tables = map(_side_by_side, diagnosis.separation(result, source))
        convention = _GAME if source.disturbances else _CONVENTION
        notes = [label(text, "note", wrap=True) for text in [convention] + [_HELD] * bool(result.held)]
        parts = (*notes, *tables, STRETCH)
        replace_content(self._tables, holder(column(*parts, margins=(0, 0, 4, 0), spacing=8)))
        mirrored = Mark("dot", "orange", 4.5, filled=False), "Of −B′, their mirror images"
        plot = pole_plot({(POLE, "Poles of B"): result.poles, mirrored: -result.poles})
        plot.setFixedHeight(_PLOT_HEIGHT)
        plot.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)  # the wheel scrolls the column that it is in
        return [label("Poles of the Hamiltonian matrix", "heading"), plot, label(_LETTERS, "muted", wrap=True)]


def _side_by_side(tables: list[Matrix]) -> QLayout:
    arrange = row if sum(len(table.columns) for table in tables) <= _MOST_BESIDE else column
    return arrange(*(column(titled(table), STRETCH) for table in tables), spacing=10)
