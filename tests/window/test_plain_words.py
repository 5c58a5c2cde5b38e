"""A newcomer at the forms and at the table of runs."""

import re
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from separatrix.app.document.error_words import error_in_words
from separatrix.app.exploration.extra_cost import show_extra
from separatrix.app.exploration.variants import DESIGNED
from separatrix.engine import InputError

# Its costs are negative. MPC has u = −x/2, so from x = 1 its samples cost 1.25 − 10, 0.3125 − 10 and 0.078125 − 10.
ECONOMIC = """
states.x = { next = "x + u", range = [-1, 1] }
inputs.u = { initial = 0 }
cost = { stage = "x^2 + u^2 - 10", terminal = "x^2", horizon = 1 }
hardware.sample_time = 1
simulation.duration = 3
design.verification_starts = 5
"""
JARGON = re.compile(r"\b(holds|starts|of its terms|most bytes|not covered)\b|(?<!\[)unknowns", re.IGNORECASE)


def test_a_run_s_extra_cost_is_in_percent_of_the_optimum(cart):
    cart.type("Initial condition", "1, 0", enter=True)
    cart.wait()
    assert cart.cell("Extra cost") == "< 0.01 %"
    spoil(cart, 3**0.5 / 20)
    assert cart.cell("Extra cost") == "+5 %"


def test_beside_mpc_a_constant_in_the_cost_changes_nothing_and_no_label_is_jargon(open_window, controller_file):
    user = open_window(controller_file(ECONOMIC, "economic"))
    user.type("Initial condition", "1", enter=True)
    user.wait()
    assert user.cell("MPC cost") == f"−{30 - 1.640625:.3f}"
    spoil(user, -0.1 * (1.640625 - 3 * 0.078125))
    assert user.cell("Extra cost") == "−10 %"
    user.click("Add a constraint")
    user.click_tool("automatic")
    window, model = user.window, user.window.explore.starts.table.model()
    roles = (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole)
    texts = [model.headerData(column, Qt.Orientation.Horizontal, role) for column in range(5) for role in roles]
    for panel in (window.problem.form, window.problem.settings, window.explore.starts, window.explore.report):
        for widget in panel.findChildren(QWidget):
            texts += [widget.toolTip(), widget.property("text") or "", widget.property("placeholderText") or ""]
    assert not [text for text in texts if JARGON.search(text)]


def spoil(user, added):
    """Make the design's run cost so much more."""
    runs = user.explorer.current.runs
    runs[DESIGNED] = replace(runs[DESIGNED], cost=runs[DESIGNED].cost + added)


@pytest.mark.parametrize(
    ("difference", "whole", "text"), [(0, 0, "< 0.01 %"), (1e-3, 0, "> 999 %"), (6.59, 1, "+659 %")]
)
def test_an_extra_cost_is_short_even_for_a_run_that_begins_at_rest(difference, whole, text):
    assert show_extra(difference, whole) == text


@pytest.mark.parametrize(
    ("key", "reason", "words"),
    [
        ("constraints.hot.holds", "Wrong.", "Constraint hot: Wrong."),
        ("unknowns.a", "It belongs under [definitions].", "Implicit equation a: It belongs under Definitions."),
        ("hardware.max_bytes", "Too few.", "Memory limit: Too few."),
        ("states.x.rnge", "Give it under [states].", "states.x.rnge: Give it under [states]."),
        ("", "Not TOML.", "Not TOML."),
    ],
)
def test_an_error_names_the_form_s_field_if_there_is_one(key, reason, words):
    assert error_in_words(InputError(reason, key=key)) == words
