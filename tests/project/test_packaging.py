import tomllib

from support.paths import ROOT

SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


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
