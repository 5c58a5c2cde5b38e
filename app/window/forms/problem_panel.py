"""The views of the one document: the problem, the design settings, the experiments, their specs and the text itself."""

from typing import Any

from PySide6.QtWidgets import QApplication, QScrollArea, QTabWidget, QWidget

from separatrix.app.document.cost import CostSwitch
from separatrix.app.window.explorer import Explorer
from separatrix.app.window.forms.binder import Binder
from separatrix.app.window.forms.errors import ErrorList, FloatingNote
from separatrix.app.window.forms.experiment_form import ExperimentForm
from separatrix.app.window.forms.problem_form import ProblemForm, structure
from separatrix.app.window.forms.settings_form import SettingsForm
from separatrix.app.window.forms.specs_form import SpecsForm
from separatrix.app.window.forms.text_editor import TextEditor
from separatrix.app.window.specs import SpecCheck, Tuner
from separatrix.app.window.widgets import column, scrolling
from separatrix.engine.basics.errors import InputError

_TITLES = ("Problem", "Settings", "Experiments", "Specs", "Text")


class ProblemPanel(QWidget):
    def __init__(self, explorer: Explorer, specs: SpecCheck, tuner: Tuner) -> None:
        super().__init__()
        self._session = session = explorer.session
        self._experiments, document = explorer.experiments, session.document
        self._cost_switch = CostSwitch()
        self._structure, self._shown = structure(document), ""
        self.form, self.settings = self._new_form(), SettingsForm(document)
        self.experiments, self.text, self.errors = ExperimentForm(explorer), TextEditor(document), ErrorList(document)
        self.specs = SpecsForm(explorer, specs, tuner)
        self._areas = [scrolling(form) for form in (self.form, self.settings, self.experiments, self.specs)]
        self._notes = [FloatingNote(area) for area in self._areas]
        self.tabs = QTabWidget()
        for page, title in zip((*self._areas, self.text), _TITLES, strict=True):
            self.tabs.addTab(page, title)
        self.setLayout(column(self.tabs, self.errors, spacing=0))
        self.setMinimumWidth(310)
        session.opened.connect(self._start_afresh)
        session.edited.connect(self._refresh)
        session.checked.connect(self._show_errors)
        session.checked.connect(self._show_operating_point)
        session.design_changed.connect(self._show_chosen)
        self._experiments.chosen.connect(self._show_experiment)
        self.errors.picked.connect(self.reveal)
        QApplication.instance().focusChanged.connect(self._float_notes)  # type: ignore[union-attr]
        for area in self._areas:
            area.verticalScrollBar().valueChanged.connect(self._float_notes)
        self._refresh()

    def commit(self) -> None:
        """Take over a name that is still being typed."""
        for field in (self.experiments.name, *(field for each in self.form.name_fields.values() for field in each)):
            if field.isModified():
                field.editingFinished.emit()

    def show_experiments(self) -> None:
        self.tabs.setCurrentIndex(_TITLES.index("Experiments"))

    def show_specs(self) -> None:
        self.tabs.setCurrentIndex(_TITLES.index("Specs"))

    def reveal(self, error: InputError) -> None:
        """Go to the field at fault, or to the text if no form has one."""
        for name in self._experiments.names:
            if f"{error.key}.".startswith(f"experiments.{name}."):
                self._experiments.choose(name)
        for area, binder in self._binders():
            if area.isEnabled() and (fields := binder.fields_of(error)):
                self.tabs.setCurrentWidget(area)
                area.ensureWidgetVisible(fields[0])
                fields[0].setFocus()
                return
        if not error.key or error.key.split(".")[0] not in ("states", "inputs", "cost"):
            self.tabs.setCurrentWidget(self.text)

    def _binders(self) -> list[tuple[QScrollArea, Binder]]:
        forms: tuple[Any, ...] = self.form, self.settings, self.experiments, self.specs, self.specs.tune
        return [(area, form.binder) for area, form in zip([*self._areas, self._areas[-1]], forms, strict=True)]

    def _start_afresh(self) -> None:
        self._cost_switch.forget()
        self.form.start_afresh()
        self._areas[0].verticalScrollBar().setValue(0)
        self.tabs.setCurrentIndex(_TITLES.index("Text") if self._session.document.data is None else 0)

    def _refresh(self) -> None:
        document = self._session.document
        self.text.refresh()
        if document.revision.base == self._shown:
            return
        self._shown = document.revision.base
        for area in self._areas:
            area.setEnabled(document.data is not None)
        if document.data is not None:
            if structure(document) != self._structure:
                self._rebuild()
            self.form.refresh()
            self.settings.refresh()
            self.experiments.refresh()
            self.specs.refresh()

    def _new_form(self) -> ProblemForm:
        form = ProblemForm(self._session.document, self._cost_switch)
        form.objected.connect(self._float_notes)
        return form

    def _rebuild(self) -> None:
        document, area = self._session.document, self._areas[0]
        self._structure = structure(document)
        adding, scrolled = self.form.adding, area.verticalScrollBar().value()
        old = area.takeWidget()
        old.hide()
        old.setParent(self)
        old.deleteLater()
        self.form = self._new_form()
        self.form.refresh()
        self._show_operating_point()
        area.setWidget(self.form)
        area.verticalScrollBar().setValue(scrolled)
        if adding:
            field = self.form.name_fields[adding][-1]
            field.setFocus()
            field.selectAll()

    def _show_operating_point(self) -> None:
        self.form.show_operating_point(self._session.scenario, current=self._session.error is None)

    def _show_chosen(self) -> None:
        self.settings.show_chosen(self._session.design)

    def _show_experiment(self) -> None:
        self.experiments.refresh()
        self._show_errors()

    def _show_errors(self) -> None:
        for _, binder in self._binders():
            binder.show_errors(self._session.errors)
        self.errors.show_errors(self._session.errors)
        self._float_notes()

    def _float_notes(self) -> None:
        focused = QApplication.focusWidget()
        for area, note in zip(self._areas, self._notes, strict=True):
            field = focused if focused is not None and area.isAncestorOf(focused) else None
            note.show_under(field, "".join(binder.complaint_about(field) for _, binder in self._binders()))
