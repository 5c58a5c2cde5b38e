"""A scenario and its seed decide the design."""

import pytest
from support.designs import shipped

from separatrix.engine import design, load_scenario


@pytest.mark.parametrize("name", ["paper", "f8", "van_der_pol", "lane"])
def test_a_design_repeats_to_the_byte(name, tmp_path):
    shipped(name).controller.save(tmp_path / "first.json")
    design(load_scenario(name)).controller.save(tmp_path / "second.json")
    assert (tmp_path / "first.json").read_bytes() == (tmp_path / "second.json").read_bytes()


def test_another_seed_gives_another_design():
    other = design(load_scenario("f8").with_settings(seed=1))
    assert other.report.controller != shipped("f8").report.controller
