"""Other designs, tried on the open problem."""

import numpy as np
import pytest
from PySide6.QtWidgets import QMessageBox
from scipy.linalg import solve_continuous_lyapunov

from separatrix.engine import design, parse_scenario


def test_a_kept_design_is_tried_on_the_next_problem(cart):
    cart.type("Initial condition", "1, 0", enter=True)
    cart.click_tool("keep")
    cart.type("parameters.m", "3")
    cart.wait()
    K = np.array([[1, 3**0.5]])
    loop = np.array([[0, 1], [0, 0]]) - np.array([[0], [1 / 3]]) @ K
    kept_cost = solve_continuous_lyapunov(loop.T, -np.eye(2) - K.T @ K)[0, 0]
    assert float(cart.cell("Design 1 cost")) == pytest.approx(kept_cost, rel=1e-4)
    assert float(cart.cell("Cost")) == pytest.approx(7**0.5, rel=1e-4)

    cart.press("Ctrl+Z")
    cart.wait()
    cart.experiment(duration="60", parameters__m="3")
    assert float(cart.cell("Cost")) == pytest.approx(kept_cost, rel=1e-4)


def test_a_design_from_a_file_is_overlaid_and_needs_no_saving(cart, cart_controller):
    cart.type("parameters.m", "3")
    cart.experiment(start="1, 0")
    cart.will(cart_controller)
    cart.window.commands.named["compare"].trigger()
    cart.wait()
    cart.show_tab(cart.window.explore.side, "Designs")
    assert "parameters.m\nthen: 1\nnow: 3" in cart.texts(cart.window.explore.designs) and cart.cell("cart cost")
    cart.click("Go back to cart")
    cart.wait()
    assert (
        float(cart.cell("Cost")) == pytest.approx(3**0.5, rel=1e-4) and cart.explorer.experiments.name == "experiment1"
    )
    cart.will(QMessageBox.StandardButton.Discard)
    assert cart.window.close() and len(cart.read) == 1


def test_a_design_made_elsewhere_is_taken_with_its_edit_as_one_step(cart, monkeypatch):
    session, first = cart.session, cart.session.design
    heavy = design(parse_scenario(session.text.replace("m = 1", "m = 3.0")))
    monkeypatch.setattr("separatrix.engine.design", None, raising=False)
    assert session.take_design(heavy, lambda tree: tree["parameters"].update(m=3))
    cart.wait()
    assert session.design is heavy and not session.stale
    cart.press("Ctrl+Z")
    cart.wait()
    assert session.design is first and not session.stale
    cart.press("Ctrl+Y")
    cart.wait()
    assert session.design.controller([0, 1]) == pytest.approx([-(7**0.5)], rel=1e-4) and not session.stale
    session.set_automatic(False)
    session.take_design(heavy, lambda tree: tree["parameters"].update(m=4))
    assert session.stale
