import gc

import pytest


@pytest.fixture
def open_window(qtbot, tmp_path, monkeypatch):
    """Opens real windows, each with a `User` at it, and fails the test if one leaves a thread behind."""
    from window_user import User

    monkeypatch.setenv("SEPARATRIX_SETTINGS", str(tmp_path / "settings"))
    users = []

    def open_window(name=None, *, wait=True):
        users.append(User(qtbot, name))
        if wait:
            users[-1].wait()
        return users[-1]

    gc.disable()  # as in the product, only this thread may free Qt objects
    yield open_window
    stopped = [user.leave() for user in users]
    gc.collect(1)
    gc.enable()
    assert all(stopped)


@pytest.fixture
def scenario_file(tmp_path):
    def write(text, name="plant.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write
