"""What a design loads and compiles, and when."""

import json
import subprocess
import sys

import loaded_kernels
import pytest
from numba.core import event
from support.designs import shipped

from separatrix.engine.basics.progress import Kernels, Monitor
from separatrix.engine.startup import second_process, warming


@pytest.fixture(scope="module")
def fresh_process():
    """In this process, earlier tests have loaded everything."""
    warming.warm_up()  # so that the other process finds its kernels cached
    done = subprocess.run([sys.executable, loaded_kernels.__file__], capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


def test_a_design_loads_only_what_it_needs(fresh_process):
    loaded = set(fresh_process["loaded by a design"])
    assert {"AIMING", "control"} <= loaded
    assert not {"PySide6", "tkinter", "NETWORK", "PATCHES", "EXTENSION"} & loaded


def test_no_kernel_compiles_in_the_middle_of_a_design(fresh_process):
    """Each would be a wait of seconds that cannot be cancelled. Warming up reaches all, with the same types."""
    warmed = fresh_process["signatures after warming up"]
    assert len(warmed) > 5
    assert [name for name, found in warmed.items() if len(found) != 1] == []
    with event.install_recorder("numba:compile") as compilations:
        for name in ("paper", "shaken_pendulum", "van_der_pol", "satellite", "lane", "buck"):
            result = shipped(name)
            start = result.report.controller.worst_start
            result.simulate(start, sample_time=0.1), result.optimal_cost(start), result.value([start])
    assert not compilations.buffer
    assert loaded_kernels.signatures() == warmed


@pytest.mark.parametrize("module", ["separatrix.no_such_module", None], ids=["it dies", "it cannot start"])
def test_a_design_does_not_depend_on_the_second_process(module, monkeypatch, tmp_path):
    compiled = []
    monkeypatch.setattr(second_process, "_could_be_cached", lambda _: True)
    monkeypatch.setattr(second_process, "core_count", lambda: 2)
    if module:
        monkeypatch.setattr(second_process, "__name__", module)
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setattr(warming, "second_process", second_process.SecondProcess)
    monkeypatch.setattr(warming, "PIECES", {piece: lambda piece=piece: compiled.append(piece) for piece in Kernels})
    monkeypatch.setattr(warming, "_done", set())
    warming.wait_until_warm(Monitor(), [Kernels.AIMING])
    assert compiled[-1] is Kernels.AIMING
