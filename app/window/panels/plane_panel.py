"""The phase plane with its controls."""

import textwrap

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from separatrix.app.window.explorer import Explorer
from separatrix.app.window.panels.layer_menu import BASELINE, LayerMenu
from separatrix.app.window.panels.slices import AxisChooser, Sliders
from separatrix.app.window.plots.phase_plane import PhasePlane
from separatrix.app.window.session import Session
from separatrix.app.window.widgets import STRETCH, column, holder, menu_button, row, tool_button

_LONGEST_ERROR = 160  # characters; the list under the form has it in full


def doubt_about(session: Session) -> str:
    """Why the design on show is not the final one for this problem, if it is not."""
    if session.stale:
        if session.error is not None:
            error = textwrap.shorten(str(session.error), _LONGEST_ERROR, placeholder="…")
            return f"Stale: the problem has an error. {error}"
        under_way = session.designing or (session.automatic and session.busy)
        remedy = "Checking…" if session.checking else "Redesigning…" if under_way else "Press Design."
        return f"Stale: the problem has changed since this design. {remedy}"
    if session.provisional:
        sequel = "The design goes on." if session.designing else "Press Design or Continue for a verified one."
        return f"Provisional: the best law so far, not verified. {sequel}"
    return ""


class PlanePanel(QWidget):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__()
        self.plane = PhasePlane(explorer)
        self.layer_menu = LayerMenu(explorer.session, self)
        self._buttons = [
            menu_button("layers", "Layers", "Choose what is drawn behind the trajectories", self.layer_menu),
            tool_button("fit", "Show the ranges and the runs", self.plane.fit, "Fit"),
        ]
        self.tools = holder(row(AxisChooser(explorer), STRETCH, *self._buttons, spacing=2))
        self._head = row()
        self.setLayout(column(self._head, Sliders(explorer), self.plane, spacing=0))
        self.layer_menu.changed.connect(self._apply_layers)

    def set_beside(self, beside: bool) -> None:
        """In the side panel it has its tools with it. In the middle, they are in the bar above."""
        styles = Qt.ToolButtonStyle
        for button in self._buttons:
            button.setToolButtonStyle(styles.ToolButtonIconOnly if beside else styles.ToolButtonTextBesideIcon)
        self._head.setContentsMargins(*((10, 4, 6, 4) if beside else (0, 0, 0, 0)))
        if beside:
            self._head.addWidget(self.tools)

    def _apply_layers(self) -> None:
        self.plane.trajectories.show_baseline = BASELINE in self.layer_menu.chosen()
        self.plane.trajectories.redraw()
        self.plane.backdrop.choose(self.layer_menu.layers, self.layer_menu.shown_input)
