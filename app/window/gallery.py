"""The shipped scenarios, to look through and open."""

import tomllib
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QListWidget, QListWidgetItem, QWidget

from separatrix import scenarios
from separatrix.app.document.cost import as_formula
from separatrix.app.document.values import show
from separatrix.app.window.plots.preview import Preview
from separatrix.app.window.widgets import STRETCH, column, holder, label, replace_content, row, scrolling

_FIRST = "paper"


class Gallery(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Gallery")
        self._data = {name: tomllib.loads(scenarios.text(name)) for name in scenarios.names()}
        self.list, self._details, self.preview = QListWidget(), column(), Preview()
        self.list.setAccessibleName("Shipped scenarios")
        for name in sorted(self._data, key=lambda name: (name != _FIRST, len(self._data[name]["states"]))):
            item = QListWidgetItem(f"{self._data[name].get('name', name)}\n{_features(self._data[name])}", self.list)
            item.setData(Qt.ItemDataRole.UserRole, name)
        self.list.setFixedWidth(self.list.sizeHintForColumn(0) + 24)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.list.itemDoubleClicked.connect(self.accept)
        self.list.currentRowChanged.connect(self._describe)
        self.finished.connect(self.preview.stop)
        details = column(scrolling(holder(self._details)), self.preview)
        details.setStretch(0, 1)
        details.setStretch(1, 1)
        self.setLayout(column(row(self.list, details, spacing=12), buttons, margins=(12,) * 4))
        self.resize(940, 650)
        self.list.setCurrentRow(0)

    @property
    def chosen(self) -> str:
        return str(self.list.currentItem().data(Qt.ItemDataRole.UserRole))

    def _describe(self) -> None:
        data = self._data[self.chosen]
        title = label(data.get("name", self.chosen), "title", wrap=True)
        self.preview.show_scenario(self.chosen)
        cost = data["cost"].get("running") or as_formula(data)["running"]
        sections = {
            "Equations": {f"{name}′ =": state["rate"] for name, state in data["states"].items()}
            | {f"{name} =": formula for name, formula in data.get("definitions", {}).items()},
            "Cost": {"∫": cost},
            "Limits": {f"{name} in": f"[{show(u['limits'])}]" for name, u in data["inputs"].items() if "limits" in u},
        }
        parts = title, label(data.get("description", "").strip(), wrap=True), _listing(sections), STRETCH
        replace_content(self._details, holder(column(*parts, margins=(2, 0, 4, 0), spacing=6)))


def _listing(sections: dict[str, dict[str, str]]) -> QGridLayout:
    grid = QGridLayout()
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(1, 1)
    for title, lines in ((title, lines) for title, lines in sections.items() if lines):
        heading = label(title, "heading")
        heading.setContentsMargins(0, 6, 0, 0)
        grid.addWidget(heading, grid.rowCount(), 0, 1, 2)
        for name, text in lines.items():
            line = grid.rowCount()
            grid.addWidget(label(name, "muted"), line, 0, Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignRight)
            grid.addWidget(label(str(text), wrap=True), line, 1)
    return grid


def _features(data: dict[str, Any]) -> str:
    counts = {noun: len(data[f"{noun}s"]) for noun in ("state", "input")}
    traits = {
        "limits": any("limits" in signal for signal in data["inputs"].values()),
        "angle": any(state.get("angle") for state in data["states"].values()),
        "H∞": bool(data.get("disturbances")),
    }
    sizes = [f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
    return " · ".join([*sizes, *(trait for trait, present in traits.items() if present)])
