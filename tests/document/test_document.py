"""The open document: edits that keep the user's text, undo, saving, and the two forms of the cost."""

import tomllib

import pytest

from separatrix.app.document import edits, values
from separatrix.app.document.cost import CostSwitch
from separatrix.app.document.document import Document, problem_of
from separatrix.engine import parse_scenario

TEXT = """\
# A pendulum.
name = "Pendulum"

[parameters]
b = 0.1  # friction

[States]
theta = { rate = "omega", range = ["-pi", "pi"], unit = "omega" }  # upright is 0
omega = { Rate = "sin(theta) - b*omega + u", range = [-3, 3] }

[inputs]
u = { limits = [-1, 1] }

[cost]
Q = [[1, 0], [0, 2]]
R = 1

[simulation]
initial_states = [["pi", 0]]
"""


@pytest.fixture
def document():
    document = Document()
    document.reset(TEXT)
    return document


def test_an_edit_changes_its_own_value_and_nothing_else(document):
    document.set(("parameters", "b"), 0.25)
    document.set(("states", "omega", "rate"), "u")
    assert document.text == TEXT.replace("0.1", "0.25").replace("sin(theta) - b*omega + u", "u")


def test_keys_come_and_go_in_an_inline_table_and_its_comment_stays(document):
    document.set(("states", "theta", "angle"), True)
    assert 'unit = "omega", angle = true }  # upright is 0' in document.text
    document.set(("states", "theta", "angle"), None)
    assert document.text == TEXT


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        '[states.theta]\nrate = "omega"  # upright is 0\n[states.omega]\nrate = "-b*omega"\n',
        '[states]\ntheta.rate = "omega"  # upright is 0\nomega.rate = "-b*omega"\n',
    ],
)
def test_renaming_keeps_the_order_and_follows_into_formulas(document, text):
    document.reset(text)
    document.change(lambda tree: edits.rename_entry(tree, "states", "theta", "θ"))
    document.change(lambda tree: edits.rename_entry(tree, "states", "omega", "w"))
    assert list(document.get(("states",))) == ["θ", "w"]
    assert document.get(("states", "θ", "rate")) == "w"
    assert "b*w" in document.get(("states", "w", "rate"))
    assert document.get(("states", "θ", "unit")) in (None, "omega")
    assert "# upright is 0" in document.text


def test_names_that_differ_by_case_are_different_names(document):
    document.reset("[parameters]\nM = 1\nm = 2\n")
    document.set(("parameters", "m"), 3)
    assert document.data == {"parameters": {"M": 1, "m": 3}}


def test_starts_and_weights_follow_the_number_of_states(document):
    document.set_starts([(1.0, 2.0)])
    document.change(lambda tree: edits.add_entry(tree, "states"))
    assert document.get(("cost", "Q")) == [[1, 0, 0], [0, 2, 0], [0, 0, 1]]
    document.change(lambda tree: edits.remove_entry(tree, "states", "omega"))
    assert document.get(("cost", "Q")) == [[1, 0], [0, 1]]
    assert document.data["simulation"] == {"initial_states": [["pi", 0]], "starts": [[1.0, 0]]}


def test_typing_in_one_place_is_one_step_to_undo(document):
    for typed in (1, 12, 123):
        document.set(("parameters", "b"), typed)
    document.set(("name",), "Other")
    document.undo()
    assert document.get(("parameters", "b")) == 123
    document.undo()
    assert (document.text, document.modified, document.can_undo) == (TEXT, False, False)
    document.redo()
    assert document.get(("parameters", "b")) == 123


def test_saving_writes_the_format_the_starts_and_the_comments(document, tmp_path):
    document.set_starts([(0.5, -1e-7)])
    document.save(tmp_path / "p.toml")
    saved = (tmp_path / "p.toml").read_text()
    assert saved.startswith("format = 1\n" + TEXT)
    assert tomllib.loads(saved)["simulation"]["starts"] == [[0.5, -1e-7]]
    assert not document.modified


def test_a_failed_save_leaves_the_work_marked_as_unsaved(document, tmp_path):
    document.set(("name",), "Other")
    with pytest.raises(OSError):
        document.save(tmp_path)
    assert document.modified and document.path is None


def test_only_what_a_design_depends_on_counts_as_the_problem(document):
    document.set(("name",), "Other")
    document.set_starts([(1.0, 2.0)])
    assert problem_of(document.text + "# a note") == problem_of(TEXT)
    document.set(("parameters", "b"), 0.2)
    assert problem_of(document.text) != problem_of(TEXT)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("2", 2),
        ("1, max(a, b)", [1, "max(a, b)"]),
        ("[1 0; 0 2.5]", [[1, 0], [0, 2.5]]),
        ("[[1, 0], [0, q]]", [[1, 0], [0, "q"]]),
        (" ", None),
        ("1.287e12, 1234567.5", [1.287e12, 1234567.5]),
    ],
)
def test_weights_are_read_as_people_type_them(typed, expected):
    assert values.parse_weights(typed) == expected
    assert values.parse_weights(values.show(expected)) == expected


def test_nudging_steps_the_second_digit_and_comes_back():
    assert [values.nudge("1", 1), values.nudge("1", -1), values.nudge("0.99", 1)] == ["1.1", "0.99", "1"]
    assert values.nudge("2*pi", 1) is None


MOTOR = """\
format = 1
[parameters]
r = 0.5
[states]
theta = { rate = "omega", range = [-1, 1] }
omega = { rate = "V - LOAD", range = [-3, 3] }
[inputs]
V = {}
[cost]
"""


def motor(cost, load=0):
    document = Document()
    document.reset(MOTOR.replace("LOAD", str(load)) + cost)
    return document


@pytest.mark.parametrize(
    ("formula", "Q", "R", "exact"),
    [
        ("20*theta^2 + omega^2 + 0.1*V^2", [20, 1], [0.1], True),
        ("(theta + 2*omega)^2 + 2*r*V^2", [[1, 2], [2, 4]], ["2*r"], True),
        ("2*(1 - cos(theta)) + V^2/4", [1, 0], [0.25], False),
        ("theta^2 + theta*V + V^2", [1, 0], [1], False),
        ("theta^^2", [1, 1], [1], False),
    ],
)
def test_a_formula_becomes_its_weights_and_comes_back_as_typed(formula, Q, R, exact):
    document, switch = motor(f'running = "{formula}"'), CostSwitch()
    switch.switch(document)
    assert (document.get(("cost",)), not switch.caveat(document)) == ({"Q": Q, "R": R}, exact)
    switch.switch(document)
    assert (document.get(("cost",)), switch.caveat(document)) == ({"running": formula}, "")


def test_weights_follow_a_formula_that_was_edited_since_the_last_switch():
    document, switch = motor("Q = 1\nR = 2", load=3), CostSwitch()
    switch.switch(document)
    assert document.get(("cost", "running")) == "theta^2 + omega^2 + 2*(V - target(V))^2"
    document.set(("cost", "running"), "7*theta^2 + (V - target(V))^2")
    switch.switch(document)
    assert document.get(("cost",)) == {"Q": [7, 0], "R": [1]}


def test_constraints_and_unknowns_come_and_go_and_the_format_follows(tmp_path):
    document, path = motor("Q = 1\nR = 1\n"), tmp_path / "p.toml"
    document.change(lambda tree: edits.add_entry(tree, "constraints"))
    document.change(lambda tree: edits.add_entry(tree, "unknowns"))
    document.set(("unknowns", "a1"), "2*a1 = theta")
    document.change(lambda tree: edits.rename_entry(tree, "constraints", "c1", "omega"))
    document.change(lambda tree: edits.rename_entry(tree, "states", "theta", "q"))
    document.change(lambda tree: edits.rename_entry(tree, "constraints", "omega", "stop"))
    document.save(path)
    assert [(row.name, row.text) for row in parse_scenario(path.read_text()).constraints] == [("stop", "q <= 1")]
    assert (document.get(("unknowns", "a1")), tomllib.loads(path.read_text())["format"]) == ("2*a1 = q", 2)
    document.change(lambda tree: edits.remove_entry(tree, "constraints", "stop"))
    document.change(lambda tree: edits.remove_entry(tree, "unknowns", "a1"))
    document.save(path)
    assert tomllib.loads(path.read_text())["format"] == 1
