"""The benchmarks' best known optima, and the peer that finds them for a held input."""

import math

import pytest
from harness.references import HELD, PLANTS, PUBLISHED, table_path
from peers.held_peer import HeldPeer
from support.plants import on_hardware, plant


def test_the_held_peer_finds_the_sampled_optimum_of_an_integrator():
    h, start = 0.5, 0.8
    peer = HeldPeer(on_hardware(plant("x^2 + u^2", x=("u", 1)), sample_time=h), intervals=8)
    assert peer.optimum([start], 1, pushes=1).cost == pytest.approx(start**2 * math.sqrt(1 + h**2 / 12), rel=1e-5)


def test_every_plant_that_is_graded_has_a_table():
    assert [name for name in (*PLANTS, *PUBLISHED, *HELD) if not table_path(name).exists()] == []
