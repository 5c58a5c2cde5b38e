"""Three views of the one document: the form, the design settings and the text itself."""

from PySide6.QtWidgets import QLabel, QTabWidget, QWidget

from separatrix.app.document.cost import CostSwitch
from separatrix.app.window.forms.binder import error_label
from separatrix.app.window.forms.problem_form import ProblemForm, structure
from separatrix.app.window.forms.settings_form import SettingsForm
from separatrix.app.window.forms.text_editor import TextEditor
from separatrix.app.window.session import Session
from separatrix.app.window.widgets import column, holder, scrolling


class ProblemPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, document = session, session.document
        self._cost_switch = CostSwitch()
        self._structure, self._shown = structure(document), ""
        self.form, self.settings = ProblemForm(document, self._cost_switch), SettingsForm(document)
        self.text = TextEditor(document)
        self.message = error_label()
        self._message_box = holder(column(self.message, margins=(8, 4, 8, 8)))
        self._areas = [scrolling(self.form), scrolling(self.settings)]
        self.tabs = QTabWidget()
        for page, title in zip((*self._areas, self.text), ("Problem", "Design Settings", "Text"), strict=True):
            self.tabs.addTab(page, title)
        self.setLayout(column(self.tabs, self._message_box, spacing=0))
        self.setMinimumWidth(300)
        session.opened.connect(self._start_afresh)
        session.edited.connect(self._refresh)
        session.checked.connect(self._show_error)
        session.checked.connect(self._show_operating_point)
        session.design_changed.connect(self._show_chosen)
        self.tabs.currentChanged.connect(self._show_error)
        self._refresh()

    def commit(self) -> None:
        """Take over a name that is still being typed."""
        for fields in self.form.name_fields.values():
            for field in fields:
                if field.isModified():
                    field.editingFinished.emit()

    def reveal_error(self) -> None:
        for area, message in zip(self._areas, self._show_error(), strict=True):
            if message is not None:
                self.tabs.setCurrentWidget(area)
                area.ensureWidgetVisible(message)

    def _start_afresh(self) -> None:
        self._cost_switch.forget()
        self._areas[0].verticalScrollBar().setValue(0)
        self.tabs.setCurrentIndex(2 if self._session.document.data is None else 0)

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
            self.settings.binder.refresh()

    def _rebuild(self) -> None:
        document, area = self._session.document, self._areas[0]
        self._structure = structure(document)
        adding, scrolled = self.form.adding, area.verticalScrollBar().value()
        old = area.takeWidget()
        old.hide()
        old.setParent(self)
        old.deleteLater()
        self.form = ProblemForm(document, self._cost_switch)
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

    def _show_error(self) -> list[QLabel | None]:
        """An error whose field is not in sight appears at the foot of the panel."""
        error = self._session.error
        messages = [binder.show_error(error) for binder in (self.form.binder, self.settings.binder)]
        at_field = [*messages, None][self.tabs.currentIndex()]
        self.message.setText(str(error or ""))
        for widget in (self.message, self._message_box):
            widget.setVisible(error is not None and at_field is None)
        return messages
