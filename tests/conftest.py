"""Every test draws offscreen, keeps away from the user's settings, is in no hurry, and leaves no thread behind."""

import gc
import os
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

# Qt and NumPy read these when they start, which may be while the test files are imported.
os.environ["QT_QPA_PLATFORM"] = os.environ.get("SEPARATRIX_TEST_PLATFORM", "offscreen")
os.environ["MPLBACKEND"] = "agg"  # or Matplotlib would open windows in the tests' own Qt application
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, on the core that the other test process needs

gc.set_threshold(100_000)  # objects between searches for garbage, which at the usual 700 mostly find none

_SECONDS_TO_WIND_DOWN = 2
_SLOWDOWN = 20  # the longest design here takes a sixth of its budget, so a machine may be a hundred times slower
_SHARED_DESIGNS = "shared_designs"
_LAST_FOLDERS = ("scenario", "document")  # their files are the shortest, so the processes end together
_LONGEST_KERNELS = ("AIMING", "SIMULATION", "NETWORK", "DIRECT", "EXTENSION", "DESCENT")
_WORKER = os.environ.get("PYTEST_XDIST_WORKER")

# A design's own effort suits hard plants. These sizes, in separatrix.engine, are enough for easy ones.
_BRIEF_EFFORT = {
    "delivery.optimum._RANDOM_GUESSES": 3,
    "laws.network.fitter._FIRST_STEPS": 1000,
    "laws.network.fitter._USUAL_STEPS": 2000,
    "manifold.aiming.search._LAST_TRIES": 2,
    "receding.effort._FEWEST_EXAMPLES": 400,
    "receding.effort._ROUND": 6e5,
    "receding.effort._TRIAL": (5e5, 30, 60, 0.25),
    "receding.effort._TUNING": 1.5e6,
    "receding.effort._VALIDATION": (3e5, 12, 40, 0.08),
    "receding.horizon_search._STARTS": 4,
    "receding.pilot._PROBED": 8,
    "receding.validation._SCREENED": 100,
    "receding.validation._WITHOUT_LIMITS": 50,
    "refinement.history._SCREENED": 100,
    "refinement.history._SCREENED_AFTER_LOSSES": 100,
    "refinement.history._SCREENED_WHILE_FAILING": 100,
    "regulation.robustness._STARTS": 12,
    "scheduling.points._FRESH_POINTS": 2,
}


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the groups that have the most tests


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session):
    """One process compiles the longest kernel, and meanwhile another turns the tests into bytecode for both."""
    if _WORKER == "gw0":
        _compile_unclaimed(session.config, _LONGEST_KERNELS[:1])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays in one process for the sake of its fixtures, and so do all the files that share shipped designs.

    Those are the longest group, and go first.
    """

    def group(item):
        return _SHARED_DESIGNS if hasattr(item.module, "shipped") else item.path.stem

    items.sort(key=lambda item: (group(item) != _SHARED_DESIGNS, item.path.parent.name in _LAST_FOLDERS))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))


@pytest.hookimpl(tryfirst=True)  # no test begins until xdist has heard of this from every process
def pytest_collection_finish(session):
    if _WORKER:
        from separatrix.engine.basics.progress import Kernels

        _compile_unclaimed(session.config, [*_LONGEST_KERNELS, *Kernels.__members__])
    gc.freeze()  # the libraries and the tests stay to the end, so no search need go through them


def pytest_sessionfinish():
    gc.collect()
    gc.freeze()  # or pytest would search all that is left five more times


def _compile_unclaimed(config, names):
    """With an empty cache, each process would compile all that it meets. Here a group goes to the first to claim it."""
    from separatrix.engine.basics.garbage import rare_collection
    from separatrix.engine.basics.progress import Kernels
    from separatrix.engine.startup.kernel_exercises import PIECES

    for name in names:
        with suppress(FileExistsError), rare_collection():
            Path(config.option.basetemp).with_name(name).mkdir()
            PIECES[Kernels[name]]()


@pytest.fixture(scope="session", autouse=True)
def _private_settings(tmp_path_factory):
    """The kernel cache stays shared, since compiling again for each run would take most of its time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEPARATRIX_SETTINGS", str(tmp_path_factory.mktemp("settings")))
        patch.delenv("SEPARATRIX_PROGRAM", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def _slow_clock():
    """A design that is short of time settles for less, so on the real clock a busy machine would fail tests."""
    real = time.monotonic
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: real() / _SLOWDOWN)
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_awake():
    """A thread that waits awake for its turn takes another process's core. So each solve has a turn of its own."""
    with pytest.MonkeyPatch.context() as patch:
        if _WORKER:
            from separatrix.engine.solver.interior_point import minimise

            for user in ("manifold.aiming.solver", "stages.planner"):
                patch.setattr(f"separatrix.engine.{user}.minimise", lambda *given: minimise(*given[:-1], 0 * given[-1]))
        yield


@contextmanager
def _with_brief_effort():
    with pytest.MonkeyPatch.context() as patch:
        for name, size in {} if "SEPARATRIX_PICTURES" in os.environ else _BRIEF_EFFORT.items():
            patch.setattr(f"separatrix.engine.{name}", size)
        if _WORKER:  # the other process has the other core, so a second thread would only cost switches
            patch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
        yield


@pytest.fixture(scope="module")
def brief_effort():
    """For a file whose point is not how well the engine designs. It must make no design that another file shares."""
    with _with_brief_effort():
        yield


@pytest.fixture
def briefly():
    """The same, for one test."""
    with _with_brief_effort():
        yield


@pytest.fixture(autouse=True)
def _no_leaked_threads():
    before = set(threading.enumerate())
    yield
    # Python lists a native thread, such as Qt's, for ever once it has run Python code, and cannot join it.
    started = [thread for thread in set(threading.enumerate()) - before if type(thread).__name__ != "_DummyThread"]
    for thread in started:
        thread.join(_SECONDS_TO_WIND_DOWN)
    leaked = [thread.name for thread in started if thread.is_alive()]
    assert not leaked, f"The test left threads running: {leaked}"
