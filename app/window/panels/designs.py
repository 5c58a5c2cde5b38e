"""The kept designs: how each differs from the problem as it stands, and the way back to it."""

from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QLayout, QPushButton, QWidget

from separatrix.app.document.differences import differences
from separatrix.app.exploration.comparison import comparison_of
from separatrix.app.exploration.kept import KeptDesign
from separatrix.app.exploration.variants import DESIGNED
from separatrix.app.window.forms.fields import LineField
from separatrix.app.window.icons import icon
from separatrix.app.window.kept_files import KeptFiles
from separatrix.app.window.panels.report import verdict_style
from separatrix.app.window.plots.strokes import stroke_of
from separatrix.app.window.session import Session
from separatrix.app.window.timers import Delay
from separatrix.app.window.widgets import STRETCH, Part, column, holder, label, replace_content, row, tip, tool_button

_MOST_DIFFERENCES = 12


class DesignsPanel(QWidget):
    def __init__(self, session: Session, files: KeptFiles) -> None:
        super().__init__()
        self._session, self._files, self._content = session, files, column()
        note = label("A ticked design is drawn beside today's, and listed under Response.", "muted", wrap=True)
        self.setLayout(column(note, self._content, STRETCH, margins=(12,) * 4, spacing=12))
        self._rebuild_soon = Delay(self, 0, self._rebuild)  # not from within a signal of a widget that it destroys
        for signal in (session.kept.changed, session.checked, session.design_changed):
            signal.connect(self._rebuild_soon.ensure)

    @property
    def busy(self) -> bool:
        return self._rebuild_soon.isActive()

    def showEvent(self, event: QShowEvent) -> None:
        self._rebuild()

    def _rebuild(self) -> None:
        focused = self.focusWidget()
        if self.isVisible() and not (isinstance(focused, LineField) and focused.isModified() and focused.hasFocus()):
            replace_content(self._content, holder(column(*map(self._entry, self._session.kept.designs), spacing=18)))

    def _entry(self, kept: KeptDesign) -> QLayout:
        session, kept_designs = self._session, self._session.kept
        overlay, name, back = QCheckBox(), LineField(own_history=True), QPushButton("Go Back")
        overlay.setIcon(icon("dashes", stroke_of(DESIGNED if kept.design is session.design else kept.variant).role))
        overlay.setChecked(kept.overlaid and kept.can_be_compared_with(session.plant))
        overlay.setEnabled(kept.can_be_compared_with(session.plant))
        overlay.clicked.connect(lambda ticked: kept_designs.overlay(kept, ticked))
        name.show_text(kept.name)
        name.editingFinished.connect(partial(self._rename, kept, name))
        back.setProperty("role", "small")
        back.setToolTip(tip("Restore its problem and its controller. Undo returns here."))
        back.setEnabled(kept.design is not session.design or session.stale)
        back.clicked.connect(lambda: self._files.go_back_to(kept))
        for widget, purpose in ((overlay, "Overlay"), (name, "Name of"), (back, "Go back to")):
            widget.setAccessibleName(f"{purpose} {kept.name}")
        save = tool_button("save", f"Save {kept.name}", partial(self._files.save, kept))
        forget = tool_button("cancel", f"Forget {kept.name}", partial(self._files.forget, kept))
        mark, _ = verdict_style(kept.design.report)
        verdict = label(mark + kept.design.report.verdict, "muted", wrap=True)
        return column(row(overlay, name, back, save, forget, spacing=3), verdict, *self._differences(kept), spacing=4)

    def _differences(self, kept: KeptDesign) -> list[Part]:
        if (plant := self._session.plant) is None:
            return []
        comparison = comparison_of(kept.design.scenario, plant)
        if not comparison.is_possible:
            return [label(comparison.description, wrap=True)]
        if not (found := differences(kept.text, self._session.text)) and comparison.is_direct:
            return [label("Its problem is the one on the left.", wrap=True)]
        parts: list[Part] = [label(comparison.description, "" if comparison.compares_costs else "warning", wrap=True)]
        for place, then, now in found[:_MOST_DIFFERENCES]:
            parts.append(label(f"{place}\nthen: {then or 'left out'}\nnow: {now or 'left out'}", "note", wrap=True))
        if len(found) > _MOST_DIFFERENCES:
            parts.append(label(f"And {len(found) - _MOST_DIFFERENCES} more.", wrap=True))
        return parts

    def _rename(self, kept: KeptDesign, field: LineField) -> None:
        if field.isModified():
            field.setModified(False)
            self._session.kept.rename(kept, field.text())
