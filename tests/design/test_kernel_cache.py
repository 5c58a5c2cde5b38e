import importlib
import sys

import pytest

from separatrix.engine.compiled import jit

CALLEE = "from separatrix.engine.compiled.jit import subkernel\n@subkernel\ndef factor():\n    return {}\n"
CALLER = (
    "from cached_callee import factor\nfrom separatrix.engine.compiled.jit import kernel\n"
    "@kernel\ndef scaled(x):\n    return factor() * x\n"
)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a kernel afresh, as a new process would, with its callee in another file."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(jit, "_folders", set())
    (tmp_path / "cached_caller.py").write_text(CALLER)

    def load(factor, cache):
        monkeypatch.setenv("SEPARATRIX_CACHE", str(cache))
        (tmp_path / "cached_callee.py").write_text(CALLEE.format(factor))
        for name in ("cached_caller", "cached_callee"):
            sys.modules.pop(name, None)
        jit._fingerprint.cache_clear()
        jit._cache_folder.cache_clear()
        importlib.invalidate_caches()
        return importlib.import_module("cached_caller").scaled

    return load


def test_a_kernel_is_cached_until_a_kernel_that_it_calls_changes(load, tmp_path):
    assert load(2, tmp_path / "cache")(10) == 20
    again = load(2, tmp_path / "cache")
    assert again(10) == 20
    assert again.stats.cache_hits
    assert load(3, tmp_path / "cache")(10) == 30


def test_kernels_work_where_the_cache_cannot_be_written(load, tmp_path):
    (tmp_path / "a file").touch()
    assert load(2, tmp_path / "a file" / "cache")(10) == 20
    assert not list(tmp_path.rglob("*.nb?"))
