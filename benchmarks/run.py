"""Every benchmark, or the named ones, as Markdown tables: `python benchmarks/run.py [NAME ...]`.

Some take the names of plants when they are run alone: `python benchmarks/accuracy.py lane buck`.
"""

import os
import platform
import subprocess
import sys
from pathlib import Path

NAMES = (
    "accuracy",
    "unseen_plants",
    "published_plants",
    "rare_starts",
    "design_time",
    "paper_recipe",
    "closed_loop",
    "bench_loops",
    "extension",
    "window",
    "resources",
    "cancellation",
    "dimension",
    "exported_c",
    "mpc",
    "microcontrollers",
)


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in cpuinfo if line.startswith("model name")), platform.machine())
    return f"{model}, {len(os.sched_getaffinity(0))} cores, {platform.system()}, Python {platform.python_version()}"


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in NAMES]:
        print(f"No benchmark is called {unknown[0]}. The names are {', '.join(NAMES)}.", file=sys.stderr)
        return 2
    print(hardware())
    failures = 0
    # Each in a process of its own, so that none runs on another's heap, threads or caches.
    for name in names or NAMES:
        print(f"\n## {name}\n", flush=True)
        failures += (
            subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=False).returncode != 0
        )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
