"""Check style, types and the direction of imports: python3 scripts/lint.py [style] [types] [imports]"""

import os
import subprocess
import sys

import environment
from environment import ROOT


def main() -> int:
    checks = {
        "style": [["ruff", "check", "."], ["ruff", "format", "--check", "."]],
        "types": [["mypy", "--package", "separatrix"], ["mypy", "scripts"]],
        "imports": [["lint-imports", "--no-cache"]],
    }
    chosen = sys.argv[1:] or list(checks)
    if not set(chosen) <= set(checks):
        sys.exit(__doc__)
    tools = environment.prepare("dev").parent
    variables = os.environ | {"MYPYPATH": str(environment.LINKS)}
    commands = [[str(tools / tool), *arguments] for name in chosen for tool, *arguments in checks[name]]
    failures = sum(subprocess.call(command, cwd=ROOT, env=variables) != 0 for command in commands)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
