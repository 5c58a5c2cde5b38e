"""Projects in the window: saving and opening them, recovering unsaved work, and bringing models and tables in."""

import json
import shutil
import threading

import pytest
from PySide6.QtWidgets import QMessageBox
from scipy.io import savemat
from support.projects import SAMPLE, gain_for, sample_with
from support.small_plants import DOUBLE_INTEGRATOR
from window_user import ENTER

from separatrix.app.project import designs
from separatrix.app.project.file import read_project
from separatrix.engine import parse_scenario

Button = QMessageBox.StandardButton
KEPT = [("Light", 0, False), ("Heavy", 2, True)]


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("separatrix.engine.design", None, raising=False)  # nothing here may need a new design
    return shutil.copy(SAMPLE, tmp_path / "cart.separatrix")


@pytest.fixture
def other(tmp_path):
    return shutil.copy(SAMPLE, tmp_path / "other.separatrix")


def kept_in(user):
    return [(kept.name, kept.number, kept.overlaid) for kept in user.session.kept.designs]


def reopen(user, path):
    is_open = user.window.files.open(str(path))
    user.wait()
    return is_open


def test_a_project_comes_back_as_it_was_saved(open_window, path, other):
    user = open_window(str(path))
    session, window = user.session, user.window
    assert kept_in(user) == KEPT and user.explorer.experiments.name == "experiment1" and not window.isWindowModified()
    assert float(user.cell("Cost")) == pytest.approx(7**0.5, rel=1e-4) and not session.stale
    user.look("project-opened")

    session.go_back_to(session.kept.designs[1])
    user.wait()
    user.press("Ctrl+S")
    session.kept.overlay(session.kept.designs[0], True)
    assert window.isWindowModified()
    session.automatic = False
    session.document.set(("parameters", "m"), 5)
    user.will(ENTER)
    window.files.open(str(other))  # and at once, while its designs are being restored, the first again
    session.automatic = True
    assert reopen(user, path) and not window.isWindowModified() and len(read_project(path)[0].designs.files) == 2
    assert kept_in(user) == [("Light", 0, True), KEPT[1]]
    assert session.stale and session.design is session.kept.designs[1].design and "Press Design" in user.texts()

    session.document.set_text(broken := session.document.text.replace("[states]", "[states"))
    user.press("Ctrl+S")
    assert reopen(user, path) and session.document.text == broken and session.error and not window.isWindowModified()
    assert session.design.controller([0, 1]) == pytest.approx([gain_for(2)]) and session.stale


def test_saving_before_the_designs_are_restored_keeps_them(open_window, path, monkeypatch):
    def held(*arguments):
        gate.wait()
        return designs.restore_designs(*arguments)

    gate = threading.Event()
    monkeypatch.setattr("separatrix.app.window.session.restore_designs", held)
    user = open_window(str(path), wait=False)
    try:
        user.session.cancel_design()
        user.session.document.set(("name",), "Early")
        user.window.files.save()
    finally:
        gate.set()
    user.wait()
    project, _ = read_project(path)
    assert "Early" in project.text and len(project.designs.files) == 3 and not user.window.isWindowModified()


def test_kept_designs_stay_with_their_work_unless_they_are_fetched(open_window, path, scenario_file, never_designing):
    user = open_window(str(path))
    assert reopen(user, scenario_file(DOUBLE_INTEGRATOR)) and not kept_in(user)
    user.will(path)
    user.window.commands.named["compare"].trigger()
    user.wait()
    assert [name for name, *_ in kept_in(user)] == ["cart", "Light", "Heavy"] and not user.window.isWindowModified()

    user.session.kept.keep(user.session.kept.designs[0].design, DOUBLE_INTEGRATOR, "Mine")
    user.will(ENTER, path.with_name("gain 0.5"))
    assert reopen(user, path) and kept_in(user) == KEPT
    assert len(read_project(path.with_name("gain 0.5.separatrix"))[0].designs.kept) == 4


def test_a_project_that_is_not_read_whole_is_never_written_over(open_window, path):
    def without_report(old):
        return json.dumps(json.loads(old) | {"report": {"passed": True}})

    user = open_window(str(path))
    path.write_bytes(cut := SAMPLE.read_bytes()[:-9000])
    user.will(Button.Cancel)
    assert not reopen(user, path) and "“Heavy” is damaged" in user.read[-1] and kept_in(user) == KEPT
    user.will(ENTER, ENTER)
    assert reopen(user, path) and kept_in(user) == KEPT[:1] and user.window.isWindowModified()
    user.press("Ctrl+S")
    assert path.read_bytes() == cut and user.session.document.path.name == "cart_2.separatrix"

    path.write_bytes(sample_with({"designs/2.json": without_report}))  # which only restoring it finds
    user.will(Button.Ok)
    assert reopen(user, path) and "“Light” cannot be read" in user.read[-1] and kept_in(user) == KEPT[1:]
    assert user.session.document.path is None and user.window.isWindowModified()


def test_unsaved_work_is_offered_back_after_a_crash_and_only_then(open_window, path, other, tmp_path):
    def copies():
        return list((tmp_path / "settings" / "recovery").glob("*/*.separatrix"))

    first = open_window(str(path))
    first.session.document.set(("name",), "Unsaved")
    first.session.kept.rename(first.session.kept.designs[1], "Renamed")
    first.explorer.launch([(0.25, 0.5)])
    first.window.recovery.update()
    first.wait(lambda: bool(copies()) and not first.window.recovery._worker.busy)  # or a draft may vanish mid-copy
    text, (copy,) = first.session.document.text, copies()
    assert not first.window.recovery.has_offers
    shutil.copytree(copy.parent, crashed := copy.parent.with_name("crashed"))  # the same, without a lock on it
    first.will(Button.Discard)
    assert first.window.close() and copies() == [crashed / copy.name]

    path.write_bytes(theirs := sample_with({"scenario.toml": lambda old: old + b"# theirs"}))
    crashed.rename(aside := tmp_path / "aside")
    second = open_window(str(other), wait=False)
    aside.rename(crashed)
    second.will(Button.Cancel, ENTER)
    second.window.start(str(other))
    assert second.session.document.path == other and "“Unsaved”, with 2 kept designs" in second.read[0]
    second.window.start(None)
    second.wait()
    assert second.session.document.text == text and kept_in(second) == [KEPT[0], ("Renamed", 2, True)]
    assert second.session.design.controller([0, 1]) == pytest.approx([gain_for(3)]) and not second.session.stale
    assert second.explorer.experiments.name == "experiment1" and second.window.isWindowModified()
    assert copies() and not second.window.recovery.has_offers
    second.will(ENTER, ENTER)
    second.press("Ctrl+S")
    assert "Another program has changed" in second.read[-1] and path.read_bytes() == theirs
    second.wait(lambda: not crashed.exists())  # searching a folder that is being removed can raise


def test_a_csv_file_becomes_a_table_whose_numbers_go_into_the_project(open_window, tmp_path, never_designing):
    (csv := tmp_path / "2-way valve.csv").write_text("opening;flow\n0;0\n2;0,5")
    user = open_window(str(csv))
    document, files = user.session.document, user.window.files
    assert not user.session.errors and "as table_2_way_valve(x)" in user.window.status.news.text()
    user.look("table-added")
    document.undo()
    assert not document.can_undo and document.get(("tables",)) is None

    (tmp_path / "u.csv").write_text(",0,1\n0,1,2\n1,3,4")
    (tmp_path / "notes.csv").write_text("no numbers")
    user.will(tmp_path / "u.csv", Button.Ok)
    user.window.commands.named["table"].trigger()
    assert not files.open(str(tmp_path / "notes.csv")) and "No line has two numbers" in user.read[-1]
    assert list(document.get(("tables",))) == ["u_table"] and "u_table(a, b)" in user.window.status.news.text()
    user.will(csv)
    user.click("choose the file of tables.u_table")
    user.wait()
    assert "2 from 0 to 2. Call it as u_table(x)" in user.texts()

    document.set_text(document.text.replace("[cost]", "[cost"))
    user.will(tmp_path / "work")
    user.window.commands.named["save project"].trigger()
    csv.unlink()
    mended = read_project(tmp_path / "work.separatrix")[0].text.replace("[cost", "[cost]")
    assert parse_scenario(mended).tables["u_table"]().axes[0].nonzeros() == [0, 2] and "0.5" in mended


def test_a_mat_file_becomes_an_unsaved_scenario(open_window, tmp_path):
    savemat(tmp_path / "stuck.mat", {"A": [[1, 0], [0, -1]], "B": [[0], [1]]})
    savemat(tmp_path / "cart.mat", {"A": [[0, 1], [0, 0]], "B": [[0], [0.5]], "C": [[1, 0]]})
    user = open_window(str(tmp_path / "stuck.mat"))
    assert "x1" in user.window.status.state.text() and user.session.error and user.window.isWindowModified()
    user.look("mat-refused")
    user.will(tmp_path / "cart.mat", Button.Discard)
    user.window.commands.named["model"].trigger()
    user.wait()
    assert user.session.design.controller([0, 1]) == pytest.approx([gain_for(2)])
    user.look("mat-opened")
    user.will(ENTER)
    user.press("Ctrl+S")
    assert user.session.document.path == tmp_path / "cart.toml"
