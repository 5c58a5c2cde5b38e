"""Every benchmark, or the named ones, as Markdown tables: `python benchmarks/run.py [NAME ...]`.

Most take the names of plants when they are run alone: `python benchmarks/accuracy.py lane buck`.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness.designs import KEPT_IN

NAMES = (
    "accuracy",
    "design_time",
    "paper_recipe",
    "from_the_sphere",
    "closed_loop",
    "extension",
    "window",
    "dimension",
    "on_hardware",
    "exported_c",
    "mpc",
    "mpc_problems",
    "blind_mpc",
    "microcontrollers",
    "published_plants",
    "hard_plants",
    "resources",
    "cancellation",
    "time_budget",
    "continuing",
    "tuning",
    "rare_starts",
    "deceptive_plants",
    "unseen_plants",
    "bench_loops",
    "bad_readings",
    "feature_pairs",
)


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in cpuinfo if line.startswith("model name")), platform.machine())
    return f"{model}, {len(os.sched_getaffinity(0))} cores, {platform.system()}, Python {platform.python_version()}"


def run(name: str) -> bool:
    """In a process of its own, so that no benchmark runs on another's heap, threads or caches."""
    print(f"\n## {name}\n", flush=True)
    began, status = time.perf_counter(), subprocess.call([sys.executable, Path(__file__).with_name(f"{name}.py")])
    print(f"{name} {'FAILED after' if status else 'took'} {time.perf_counter() - began:.0f} s.", flush=True)
    return status == 0


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in NAMES]:
        print(f"No benchmark is called {unknown[0]}. The names are {', '.join(NAMES)}.", file=sys.stderr)
        return 2
    print(hardware(), flush=True)
    # Now, or the first design's peak memory would be the compiler's.
    subprocess.run([sys.executable, "-c", "from separatrix.engine import warm_up; warm_up()"], check=True)
    with tempfile.TemporaryDirectory() as designs:
        os.environ.setdefault(KEPT_IN, designs)
        failed = [name for name in names or NAMES if not run(name)]
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
