"""A design in a process of its own, where its peak memory can be seen. Needs Linux."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    seconds: float  # of the design, once the kernels are loaded
    peak_bytes: int  # of the whole process


def design_alone(text: str, save: Path, *, kernel_cache: Path | None = None, packages: Path | None = None) -> Usage:
    """Design the scenario `text`, and write its controller to `save`. `packages` may hold another version."""
    folders = {"SEPARATRIX_CACHE": kernel_cache, "PYTHONPATH": packages}
    environment = os.environ | {name: str(folder) for name, folder in folders.items() if folder}
    command = [sys.executable, "-P", __file__, str(save)]
    child = subprocess.run(command, input=text.encode(), env=environment, stdout=subprocess.PIPE, check=True)
    return Usage(*json.loads(child.stdout))


def _main() -> None:
    from separatrix.engine import design, parse_scenario, warm_up

    scenario = parse_scenario(sys.stdin.buffer.read().decode())
    warm_up()
    began = time.perf_counter()
    result = design(scenario)
    seconds = time.perf_counter() - began
    result.controller.save(sys.argv[1])
    # getrusage would report the parent's size if that was larger.
    [kibibytes] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    print(json.dumps(Usage(seconds, 1024 * int(kibibytes))))


if __name__ == "__main__":
    _main()
