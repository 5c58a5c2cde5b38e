"""Run the tests: python3 scripts/test.py [PYTEST ARGUMENTS]"""

import os
import sys

import environment


def main() -> None:
    environment.provide_qt_libraries("offscreen")
    python = environment.prepare("test")
    os.chdir(environment.ROOT)
    environment.hand_over(python, "pytest", sys.argv[1:])


if __name__ == "__main__":
    main()
