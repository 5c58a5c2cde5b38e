"""The shipped scenarios, to look through and open."""

import tomllib
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QTreeWidget, QTreeWidgetItem, QWidget

from separatrix import scenarios
from separatrix.app.document.model import is_sampled
from separatrix.app.document.summary import summarise
from separatrix.app.window.plots.preview import Preview
from separatrix.app.window.theme import THEME
from separatrix.app.window.widgets import STRETCH, add_heading, column, holder, label, replace_content, row, scrolling

_FIRST = "paper"
_GROUPS = (
    "Unlimited inputs",
    "Limited inputs",
    "State limits and constraints",
    "Set-points, sensors and sampling",
    "MPC problems",
)
_OF_MPC = (
    "Opening it takes up to a minute, to design a law that does the work of online MPC without solving anything. "
    "Each run is then shown beside MPC's, with its extra cost."
)
_OF_REGULATION = "Opening it designs the optimal feedback. Each run is then shown beside LQR's, with its extra cost."


class Gallery(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Gallery")
        self._data = {name: tomllib.loads(scenarios.text(name)) for name in scenarios.names()}
        self.list, self._details, self.preview = QTreeWidget(), column(), Preview()
        self.list.setAccessibleName("Shipped scenarios")
        self._fill_list()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.list.itemDoubleClicked.connect(self.accept)
        self.list.currentItemChanged.connect(self._describe)
        self.finished.connect(self.preview.stop)
        details = column(scrolling(holder(self._details)), self.preview)
        details.setStretch(0, 1)
        details.setStretch(1, 1)
        self.setLayout(column(row(self.list, details, spacing=12), buttons, margins=(12,) * 4))
        self.resize(980, 650)
        if first := self.list.topLevelItem(1):
            self.list.setCurrentItem(first)

    @property
    def chosen(self) -> str:
        item = self.list.currentItem()
        assert item is not None
        return str(item.data(0, Qt.ItemDataRole.UserRole))

    def _fill_list(self) -> None:
        """One line each, under headings, and the smallest plants first."""
        self.list.setHeaderLabels(["", "States", "Inputs"])
        self.list.setRootIsDecorated(False)
        names = sorted(self._data, key=lambda name: (name != _FIRST, len(self._data[name]["states"])))
        bold = self.font()
        bold.setBold(True)
        for group in _GROUPS:
            heading = QTreeWidgetItem(self.list, [group])
            heading.setFlags(Qt.ItemFlag.NoItemFlags)
            heading.setFont(0, bold)
            heading.setForeground(0, THEME.colour("accent"))
            for name in (name for name in names if _group(self._data[name]) == group):
                data = self._data[name]
                sizes = [str(len(data[section])) for section in ("states", "inputs")]
                item = QTreeWidgetItem(self.list, [data.get("name", name), *sizes])
                item.setData(0, Qt.ItemDataRole.UserRole, name)
        for index in range(self.list.columnCount()):
            self.list.resizeColumnToContents(index)
        self.list.header().setStretchLastSection(False)
        self.list.setFixedWidth(self.list.header().length() + 16)

    def _describe(self) -> None:
        data = self._data[self.chosen]
        title = label(data.get("name", self.chosen), "title", wrap=True)
        self.preview.show_scenario(self.chosen)
        what_follows = label(_OF_MPC if is_sampled(data) else _OF_REGULATION, "muted", wrap=True)
        description = label(data.get("description", "").strip(), wrap=True)
        parts = title, description, what_follows, _listing(summarise(data)), STRETCH
        replace_content(self._details, holder(column(*parts, margins=(2, 0, 4, 0), spacing=6)))


def _listing(sections: dict[str, dict[str, str]]) -> QGridLayout:
    grid = QGridLayout()
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(1, 1)
    for title, lines in sections.items():
        add_heading(grid, title)
        for name, text in lines.items():
            line = grid.rowCount()
            grid.addWidget(label(name, "muted"), line, 0, Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignRight)
            grid.addWidget(label(str(text), wrap=True), line, 1)
    return grid


def _group(data: dict[str, Any]) -> str:
    def has_limits(section: str) -> bool:
        return any("limits" in signal for signal in data[section].values())

    if is_sampled(data):
        return _GROUPS[4]
    if any(section in data for section in ("setpoints", "measurements", "hardware")):
        return _GROUPS[3]
    return _GROUPS[2 if has_limits("states") or "constraints" in data else has_limits("inputs")]
