"""Every test draws offscreen, keeps away from the user's settings, is in no hurry, and leaves no thread behind."""

import gc
import os
import threading
import time

import pytest

# Qt and NumPy read these when they start, which may be while the test files are imported.
os.environ["QT_QPA_PLATFORM"] = os.environ.get("SEPARATRIX_TEST_PLATFORM", "offscreen")
os.environ["MPLBACKEND"] = "agg"  # or Matplotlib would open windows in the tests' own Qt application
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, on the core that the other test process needs

gc.set_threshold(30_000)  # objects between searches for garbage, which at the usual 700 mostly find none

_SECONDS_TO_WIND_DOWN = 2
_SLOWDOWN = 20  # the longest design here takes a sixth of its budget, so a machine may be a hundred times slower
_SHARED_DESIGNS = "shared_designs"
_FOLDERS_WITH_FEW_KERNELS = ("scenario", "document", "project", "controllers")


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the groups that have the most tests


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays in one process for the sake of its fixtures, and so do all the files that share shipped designs.

    Those are the longest group, and go first. With an empty cache their process compiles the kernels, and the other
    begins with tests that need next to none, so that it does not compile them too.
    """

    def group(item):
        return _SHARED_DESIGNS if hasattr(item.module, "shipped") else item.path.stem

    items.sort(key=lambda item: (group(item) != _SHARED_DESIGNS, _turn_of(item.path.parent.name)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests stay to the end, so no search need go through them


def pytest_sessionfinish():
    gc.collect()
    gc.freeze()  # or pytest would search all that is left five more times


def _turn_of(folder):
    return [*_FOLDERS_WITH_FEW_KERNELS, folder].index(folder)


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
