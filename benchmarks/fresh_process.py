"""A design in a process of its own, where its start-up time and its peak memory can be seen. Needs Linux."""

import json
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    whole_seconds: float  # from starting Python to its exit
    design_seconds: float  # once the kernels are loaded
    peak_bytes: int
    passed: bool


def design_alone(text: str, *, cache: Path | None = None, save: Path | None = None) -> Usage:
    """Design the scenario `text`, with the kernel cache in `cache` if given, and write the controller to `save`."""
    environment = os.environ | ({"SEPARATRIX_CACHE": str(cache)} if cache else {})
    command = [sys.executable, __file__, *([str(save)] if save else [])]
    began = time.perf_counter()
    child = subprocess.run(command, input=text.encode(), env=environment, stdout=subprocess.PIPE, check=True)
    return Usage(time.perf_counter() - began, *json.loads(child.stdout))


def _main() -> None:
    from separatrix.engine import design, parse_scenario, warm_up

    scenario = parse_scenario(sys.stdin.buffer.read().decode())
    warm_up()
    began = time.perf_counter()
    result = design(scenario)
    seconds = time.perf_counter() - began
    if sys.argv[1:]:
        result.controller.save(sys.argv[1])
    # getrusage would report the parent's size if that was larger.
    [kibibytes] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    print(json.dumps([seconds, 1024 * int(kibibytes), result.report.passed]))


if __name__ == "__main__":
    _main()
