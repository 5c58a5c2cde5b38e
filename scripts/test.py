"""Run the tests: python3 scripts/test.py [PYTEST ARGUMENTS]"""

import os
import sys

import environment

_IN_TWO_PROCESSES = ["-n", "2", "--dist", "loadgroup"]  # a design uses two threads, so more gain little


def main() -> None:
    environment.provide_qt_libraries("offscreen")
    python = environment.prepare("test")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each of the tests' many processes would compile the source again
    os.chdir(environment.ROOT)
    environment.hand_over(python, "pytest", sys.argv[1:] or _IN_TWO_PROCESSES)


if __name__ == "__main__":
    main()
