"""A benchmark's command line, which may name some of its plants."""

import argparse
from collections.abc import Collection, Sequence


def chosen(names: Collection[str], description: str | None, usual: Sequence[str] = ()) -> list[str]:
    """Those named on the command line, or else the `usual` ones, or else all of `names`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}")
    given = parser.parse_args().names
    if unknown := [name for name in given if name not in names]:
        parser.error(f"There is no {unknown[0]} here. The names are {', '.join(names)}.")
    return list(given or usual or names)
