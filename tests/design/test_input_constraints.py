"""Whole designs with constraints on the inputs."""

import numpy as np
from peers.ipopt_peer import COARSEST, Peer
from support.designs import quickly
from support.plants import plant_of, state

from separatrix.engine import design


def two_integrators(constraint):
    states = {"x": state("u1", -4, 4), "y": state("u2", -4, 4)}
    return plant_of(states, ("u1", "u2"), "x^2 + y^2 + u1^2 + u1*u2 + u2^2", constraints={"supply": constraint})


def says_that_inputs_are_inexact(result):
    return any("Hamiltonian's minimum, and may miss it" in remark for remark in result.report.remarks)


def test_coupled_weights_with_a_constraint_get_a_law_as_cheap_as_ipopts_runs():
    result = design(two_integrators("u1 + 0.2*u2 <= 0.8"))
    peer, starts = Peer(result.scenario, COARSEST), np.array([[-4, -4], [-4, 4], [-3, -1], [-2, 1], [1, -4], [3, 2]])
    optima = [peer.optimum(start, 1).cost for start in starts]
    assert result.report.passed and result.report.uncompared == 0
    np.testing.assert_allclose(result.loop.costs(starts)[0], optima, rtol=2e-3)
    assert not says_that_inputs_are_inexact(result)


def test_the_report_says_where_the_inputs_are_not_exactly_the_minimum():
    assert says_that_inputs_are_inexact(quickly(two_integrators("u1^2 + u2^2 <= 9"), curves=30, law="polynomial"))
