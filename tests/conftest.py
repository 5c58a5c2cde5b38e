"""Every test draws offscreen, keeps away from the user's settings, and leaves no thread behind."""

import os
import threading

import pytest

# Qt reads this when it starts, which may be while the test files are imported.
os.environ["QT_QPA_PLATFORM"] = os.environ.get("SEPARATRIX_TEST_PLATFORM", "offscreen")

_SECONDS_TO_WIND_DOWN = 2


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests of a folder share their designs, so they stay in one process."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(item.path.parent.name))


@pytest.fixture(scope="session", autouse=True)
def _private_settings(tmp_path_factory):
    """The kernel cache stays shared, since compiling again for each run would take most of its time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEPARATRIX_SETTINGS", str(tmp_path_factory.mktemp("settings")))
        patch.delenv("SEPARATRIX_PROGRAM", raising=False)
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
