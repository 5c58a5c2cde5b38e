"""Check style, types and the direction of imports: python3 scripts/lint.py [style] [types] [imports]"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import environment
from environment import ROOT


def linked_packages() -> Path:
    """A folder that holds separatrix/ as links to the source folders, since mypy cannot follow `package-dir`."""
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
    search_path = ROOT / ".mypy_cache" / "packages"
    for package, folder in folders.items():
        link = search_path.joinpath(*package.split("."))
        link.parent.mkdir(parents=True, exist_ok=True)
        if not link.is_symlink():
            link.symlink_to(os.path.relpath(ROOT / folder, link.parent), target_is_directory=True)
    return search_path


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
    variables = os.environ | {"MYPYPATH": str(linked_packages())}
    commands = [[str(tools / tool), *arguments] for name in chosen for tool, *arguments in checks[name]]
    failures = sum(subprocess.call(command, cwd=ROOT, env=variables) != 0 for command in commands)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
