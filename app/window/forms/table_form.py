"""One entry of [tables], as a part of the problem's form."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from separatrix.app.document import tables
from separatrix.app.document.tree import Key, canonical
from separatrix.app.document.values import parse_points, parse_text, parse_weights
from separatrix.app.window import dialogs
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.fields import FormulaField
from separatrix.app.window.widgets import STRETCH, label, row, tip, tool_button

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario

_LINES = {
    "file": ("CSV file", parse_text),
    "x": ("rising, such as 0, 50, 100", parse_points),
    "y": ("the value at each x", parse_points),
    "z": ("for a grid: 1, 2; 3, 4", parse_weights),
}
_FILE_HELP = "Read a CSV file: two columns, or a grid with its axes in the first column and the first row"


class TableFields(QWidget):
    def __init__(self, binder: Binder, key: Callable[..., Key]) -> None:
        super().__init__()
        self._document, self._key = binder.document, key
        smooth = binder.flag(partial(key, "smooth"))
        smooth.setText("smooth")
        smooth.setToolTip(tip("A monotone cubic (PCHIP) through the points, in place of straight lines"))
        browse = tool_button("open", _FILE_HELP, self._browse, "File…")
        browse.setProperty("role", "small")
        binder.bind(browse, key, lambda _: None, "choose the file of")
        self._extent = label(role="muted", wrap=True)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.setColumnStretch(1, 1)
        grid.addLayout(row(smooth, STRETCH, browse), 0, 0, 1, 2)
        self._lines = {}
        for line, (name, (hint, parse)) in enumerate(_LINES.items(), start=1):
            caption, field = label(name, "muted"), binder.field(FormulaField(hint), partial(key, name), parse)
            caption.setMinimumHeight(field.height())
            grid.addWidget(caption, line, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(field, line, 1)
            self._lines[name] = caption, field
        grid.addWidget(self._extent, len(_LINES) + 1, 1)

    def refresh(self) -> None:
        """The file or the numbers, and whatever else holds something or is being typed in."""
        has_file = self._document.get(self._key("file")) is not None
        for name, (caption, field) in self._lines.items():
            is_in_use = self._document.get(self._key(name)) is not None or field.hasFocus()
            for widget in (caption, field):
                widget.setVisible(is_in_use or (name == "file") == has_file)
        self._extent.setVisible(has_file)

    def show_extent(self, scenario: "Scenario | None") -> None:
        """What was read, by which to tell that it is the right file and the right way round."""
        read = scenario.tables.get(canonical(self._key()[1])) if scenario else None
        spans = (f"{x.numel()} from {float(x[0]):.4g} to {float(x[-1]):.4g}" for x in (read().axes if read else ()))
        call = f". Call it as {tables.call_of(self._key()[1], len(read().axes) > 1)}." if read else ""
        self._extent.setText("Points: " * bool(read) + ", by ".join(spans) + call)

    def _browse(self) -> None:
        folder = self._document.path.parent if self._document.path else None
        if path := dialogs.choose_to_open(self.window(), str(folder or ""), dialogs.TABLES):
            self._document.change(partial(tables.use_file, name=self._key()[1], path=path, folder=folder))
