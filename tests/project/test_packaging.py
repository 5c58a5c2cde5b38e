import re
import tomllib
from importlib.metadata import version

import pytest
from support.paths import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SETUPTOOLS, DEPENDENCIES = PYPROJECT["tool"]["setuptools"], PYPROJECT["project"]["dependencies"]


def source_files():
    """Each file in the installed folders, with the package that it belongs to."""
    for package, folder in SETUPTOOLS["package-dir"].items():
        for file in (ROOT / folder).rglob("[!.]*"):
            if file.is_file() and "__pycache__" not in file.parts:
                yield ".".join([package, *file.parent.relative_to(ROOT / folder).parts]), file


def test_package_list_matches_the_folders():
    """An editable install finds a folder that the list forgets; a wheel does not."""
    assert set(SETUPTOOLS["packages"]) == {package for package, file in source_files() if file.suffix == ".py"}


def test_every_data_file_is_packaged():
    data = [(package, file) for package, file in source_files() if file.suffix != ".py"]
    patterns = SETUPTOOLS["package-data"]
    assert data
    assert [file for package, file in data if not any(map(file.match, patterns.get(package, ())))] == []


@pytest.mark.parametrize("library", ["llvmlite", "numba", "pyqtgraph"])
def test_a_library_whose_inner_parts_are_used_has_an_upper_bound(library):
    (bound,) = (found[1] for line in DEPENDENCIES if (found := re.fullmatch(rf"{library}>=.*,<([\d.]+)", line)))
    tested, first_refused = (tuple(map(int, text.split(".")[:2])) for text in (version(library), bound))
    assert tested < first_refused
