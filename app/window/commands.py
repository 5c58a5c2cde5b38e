"""The menus, the tool bar and their shortcuts."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QStackedWidget, QToolBar, QToolButton, QWidget

from separatrix.app.exploration.earlier import Start
from separatrix.app.window import dialogs, help_texts
from separatrix.app.window.exports import ExportMenu
from separatrix.app.window.files import FIRST_SCENARIO, RECIPE_SCENARIO, Files
from separatrix.app.window.forms.problem_panel import ProblemPanel
from separatrix.app.window.frequency.page import FrequencyPage
from separatrix.app.window.icons import icon
from separatrix.app.window.kept_files import KeptFiles
from separatrix.app.window.manifold.page import ManifoldPage
from separatrix.app.window.panels.explore_page import ExplorePage
from separatrix.app.window.plots.phase_plane import PhasePlane
from separatrix.app.window.plots.time_plots import TimePlots
from separatrix.app.window.recovery import Recovery
from separatrix.app.window.session import Session
from separatrix.app.window.specs import Tuner
from separatrix.app.window.theme import CHOICES, THEME
from separatrix.app.window.widgets import menu_button, tip

Keys = QKeySequence.StandardKey


class Commands(QObject):
    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        tuner: Tuner,
        files: Files,
        kept_files: KeptFiles,
        recovery: Recovery,
        exports: ExportMenu,
        problem: ProblemPanel,
        explore: ExplorePage,
        pages: QStackedWidget,
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._files, self._exports = window, session, files, exports
        self._problem, self._explore, self._pages = problem, explore, pages
        self._kept_files, self._recovery = kept_files, recovery
        self._tuner = tuner
        self.named: dict[str, QAction] = {}
        for fill, title in (
            (self._file, "&File"),
            (self._edit, "&Edit"),
            (self._design, "&Design"),
            (self._simulate, "&Simulate"),
            (self._view, "&View"),
            (self._help, "&Help"),
        ):
            fill(window.menuBar().addMenu(title))
        self.tool_bar = self._make_tool_bar()
        window.addToolBar(self.tool_bar)
        for signal in (session.status_changed, tuner.changed):
            signal.connect(self._refresh)
        self._refresh()

    def fit_to(self, width: int) -> None:
        """In a narrow window the longest texts go, rather than the last button."""
        for button in self._first_to_shrink:
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for button in self._first_to_shrink:
            if self.tool_bar.sizeHint().width() > width:
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)

    def _add(
        self, menu: QMenu, name: str, text: str, act: Callable[[], object], *keys: Keys | str, checkable: bool = False
    ) -> QAction:
        action = self.named[name] = menu.addAction(text)
        bindings = [QKeySequence.keyBindings(key) if isinstance(key, Keys) else [QKeySequence(key)] for key in keys]
        action.setShortcuts(list({key.toString(): key for group in bindings for key in group}.values()))
        action.setCheckable(checkable)
        action.setIconVisibleInMenu(False)
        action.triggered.connect(lambda: act())
        return action

    def _file(self, menu: QMenu) -> None:
        files, exports = self._files, self._exports
        self._add(menu, "new", "&New", files.new, Keys.New)
        self._add(menu, "gallery", "&Gallery…", files.browse_gallery, "Ctrl+G")
        self._add(menu, "open", "&Open…", files.browse, Keys.Open)
        menu.addMenu(files.recent_menu)
        self._add(menu, "reload", "Re&load from Disk", files.reload, "Ctrl+Shift+R")
        recover = self._add(menu, "recover", "Recover &Unsaved Work…", self._recovery.offer)
        menu.aboutToShow.connect(lambda: recover.setEnabled(self._recovery.has_offers))
        menu.addSeparator()
        self._add(menu, "model", "Open A, B, C, D from a &MAT-File…", files.browse_models)
        self._add(menu, "table", "Add a &Table from a CSV File…", files.browse_tables)
        menu.addSeparator()
        self._add(menu, "save", "&Save", files.save, Keys.Save)
        self._add(menu, "save as", "Save &As…", files.save_as, "Ctrl+Shift+S")
        self._add(menu, "save project", "", files.save_project)
        self._add(menu, "export", "Export the &Controller…", exports.export_controller, "Ctrl+E")
        self._add(menu, "report", "Write a Re&port…", exports.export_report)
        menu.addMenu(exports)
        menu.addSeparator()
        self._add(menu, "quit", "&Quit", self._window.close, "Ctrl+Q", "Ctrl+W")

    def _edit(self, menu: QMenu) -> None:
        self._add(menu, "undo", "&Undo", partial(self._after_commit, self._session.document.undo), Keys.Undo)
        self._add(menu, "redo", "&Redo", self._session.document.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        menu.addSeparator()
        starts = self._explore.starts
        menu.addActions([starts.select_all, starts.delete, starts.require, starts.clear])

    def _design(self, menu: QMenu) -> None:
        session = self._session
        self._add(menu, "design", "&Design", partial(self._start_design, Start.AFTER_TUNING), "F5", "Ctrl+D")
        self._add(menu, "afresh", "Design &Afresh", partial(self._start_design, Start.AFRESH), "Shift+F5")
        self._add(menu, "continue", "C&ontinue", partial(self._start_design, Start.CONTINUING), "F6")
        self._add(menu, "cancel", "&Cancel", self._cancel, "Esc")
        self._add(menu, "tune", "&Tune to the Specs", self._tune, "F7")
        automatic = self._add(menu, "automatic", "Redesign on &Edit", lambda: None, checkable=True)
        automatic.toggled.connect(session.set_automatic)
        self._add(menu, "recipe", "Paper's &Recipe", self._switch_recipe, checkable=True)
        menu.addSeparator()
        self._add(menu, "keep", "&Keep This Design", self._keep, "Ctrl+K")
        self._add(menu, "compare", "Keep a Design from a &File…", self._kept_files.browse)

    def _simulate(self, menu: QMenu) -> None:
        explore = self._explore
        menu.addAction(explore.view.play)
        self._add(menu, "type", "&Type an Initial Condition", explore.starts.entry.setFocus, "Ctrl+L")
        menu.addMenu(explore.starts.grid_menu)
        self._add(menu, "experiments", "&Experiments", self._problem.show_experiments)

    def _view(self, menu: QMenu) -> None:
        def plot() -> ManifoldPage | FrequencyPage | PhasePlane | TimePlots:
            page = self._pages.currentWidget()
            return page if isinstance(page, ManifoldPage | FrequencyPage) else self._explore.view.main_plot

        pages = QActionGroup(self)
        for index, name in enumerate(("explore", "diagnostics", "manifold", "frequency")):
            show = partial(self._pages.setCurrentIndex, index)
            pages.addAction(self._add(menu, name, f"&{name.title()}", show, f"Ctrl+{index + 1}", checkable=True))
        self.named["explore"].setChecked(True)
        menu.addSeparator()
        self._explore.add_views_to(menu)
        self._add(menu, "zoom in", "Zoom &In", lambda: plot().zoom(1.4), Keys.ZoomIn, "Ctrl+=")
        self._add(menu, "zoom out", "Zoom &Out", lambda: plot().zoom(1 / 1.4), Keys.ZoomOut)
        self._add(menu, "fit", "&Fit", lambda: plot().fit(), "Ctrl+0")
        menu.addSeparator()
        for name, panel, key in (("Problem panel", self._problem, "F9"), ("Side panel", self._explore.side, "F10")):
            action = self._add(menu, name, name.title(), lambda: None, key, checkable=True)
            action.setChecked(True)
            action.toggled.connect(panel.setVisible)
        themes, group = menu.addMenu("&Theme"), QActionGroup(self)
        for choice in CHOICES:
            group.addAction(self._add(themes, choice, f"&{choice}", partial(THEME.choose, choice), checkable=True))
        self.named[THEME.choice].setChecked(True)

    def _help(self, menu: QMenu) -> None:
        def about() -> None:
            purpose = "Nonlinear optimal feedback by the stable-manifold method of Chen and Zhu."
            tell(f"Separatrix {version('separatrix')}\n\n{purpose}")

        tell = partial(dialogs.tell, self._window, icon=dialogs.Icon.NoIcon)
        self._add(menu, "guide", "&Quick Guide", partial(tell, help_texts.GUIDE), "F1")
        self._add(menu, "formulas", "&Formulas", lambda: tell(help_texts.formula_help()))
        self._add(menu, "about", "&About Separatrix", about)

    def _make_tool_bar(self) -> QToolBar:
        bar = QToolBar("Tools", movable=False, iconSize=QSize(18, 18))
        bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        gallery = self._button(bar, "gallery", "Gallery", "Open one of the shipped scenarios")
        for name in ("new", "open", "save", "undo", "redo"):
            self._button(bar, name, "", name.title())
        bar.addSeparator()
        design = self._button(bar, "design", "Design", "Design and verify the controller")
        design.setProperty("role", "primary")
        self.named["design"].setIcon(icon("design", "on_accent"))
        purpose = "Design again in the background after each change"
        automatic = self._button(bar, "automatic", "Redesign on Edit", purpose)
        recipe = self._button(bar, "recipe", "Paper's Recipe", "Design this plant with Chen and Zhu's own settings")
        self._first_to_shrink = automatic, gallery, recipe
        self._button(bar, "keep", "Keep", "Keep this design, to compare later ones with it and to go back to it")
        bar.addSeparator()
        bar.addWidget(menu_button("export", "Export", "The controller, a report, trajectories or plots", self._exports))
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(gap)
        self._button(bar, "explore", "Explore", "Runs in the phase plane and against time")
        self._button(bar, "frequency", "Frequency", "Bode, Nyquist and sensitivity plots of the loop, with its margins")
        self._button(bar, "diagnostics", "Diagnostics", "The figures of each step of the design")
        self._button(bar, "manifold", "Manifold", "The stable manifold in (x, p), with the law beside its curves")
        return bar

    def _button(self, bar: QToolBar, name: str, text: str, purpose: str) -> QToolButton:
        action = self.named[name]
        keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setIcon(icon(name))
        action.setIconText(text or purpose)
        action.setToolTip(tip(f"{purpose} ({keys})" if keys else purpose))
        bar.addAction(action)
        button = bar.widgetForAction(action)
        assert isinstance(button, QToolButton)
        if text:
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return button

    def _start_design(self, start: Start) -> None:
        self._problem.commit()
        self._session.start_design(start)
        if self._session.error is not None:
            self._problem.reveal(self._session.error)

    def _tune(self) -> None:
        self._problem.commit()
        self._problem.show_specs()
        self._tuner.start()

    def _cancel(self) -> None:
        self._tuner.cancel()
        self._session.cancel_design()

    def _keep(self) -> None:
        self._session.keep()
        self._explore.show_side("Designs")

    def _switch_recipe(self) -> None:
        self._files.switch_recipe()
        self._refresh()  # the user may have cancelled

    def _after_commit(self, act: Callable[[], None]) -> None:
        self._problem.commit()
        act()

    def _refresh(self) -> None:
        session, document = self._session, self._session.document
        kept = session.kept.entry_of(session.design)
        enabled = {
            "undo": document.can_undo,
            "redo": document.can_redo,
            "reload": document.path is not None,
            "continue": session.can_continue,
            "cancel": session.designing or self._tuner.busy,
            "tune": not self._tuner.busy,
            "keep": session.design is not None and not session.provisional and kept is None,
            "export": session.design is not None,
            "report": session.design is not None,
        }
        for name, state in enabled.items():
            self.named[name].setEnabled(state)
        recipe = self._files.shows_shipped(RECIPE_SCENARIO)
        self.named["recipe"].setChecked(recipe)
        if (is_offered := recipe or self._files.shows_shipped(FIRST_SCENARIO)) != self.named["recipe"].isVisible():
            self.named["recipe"].setVisible(is_offered)
            self.fit_to(self._window.width())
        self.named["save project"].setText("Save Pro&ject" if self._files.projects.is_open else "Save Pro&ject…")
        self.named["keep"].setIconText("Kept" if kept else "Keep")
