"""What a design loads and compiles, and that waiting for the compiler takes nothing from its time."""

import subprocess
import sys
import time

import pytest

from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import Kernels, Monitor
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.startup import second_process, warming

SMOOTH_DESIGN = """
import sys
from separatrix import engine
from separatrix.engine.startup import warming
scenario = engine.load_scenario("f8").with_settings(curves=20, verification_starts=10, law="polynomial")
engine.design(scenario)
print(*sys.modules, *(piece.name for piece in warming._done))
"""


def test_a_design_loads_only_what_it_needs():
    warming.warm_up()  # so that the other process finds its kernels cached
    done = subprocess.run([sys.executable, "-c", SMOOTH_DESIGN], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.split())
    assert {"AIMING", "_separatrix_control.mateqn"} <= loaded
    assert not {"control", "matplotlib", "scipy.signal", "scipy.stats", "NETWORK", "PATCHES", "EXTENSION"} & loaded


def test_the_budget_stands_still_while_kernels_compile(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monitor = Monitor()
    budget = Budget(10, 300, monitor)
    with budget.until_spent():
        left = monitor.seconds_left
        with monitor.clock_stopped():
            now[0] += 100
            monitor.check()
        assert (monitor.seconds_left, monitor.clock()) == (left, 0)
    assert not budget.was_short and 10 < monitor.seconds_left < 12
    now[0] += 12
    with pytest.raises(OutOfTime):
        monitor.check()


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
