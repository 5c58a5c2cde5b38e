"""The scenarios that ship with Separatrix."""

from importlib import resources


def names() -> list[str]:
    files = resources.files(__name__).iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def text(name: str) -> str:
    """The TOML of one of `names()`."""
    if name not in names():
        raise KeyError(f"There is no shipped scenario {name!r}. The names are {', '.join(names())}.")
    return resources.files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
