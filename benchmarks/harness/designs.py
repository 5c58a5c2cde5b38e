"""Each scenario is designed and timed once, however many benchmarks use the result."""

import hashlib
import json
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

from harness.fresh_process import Usage, design_alone
from separatrix.controllers import load_controller
from separatrix.engine import Design, restore

KEPT_IN = "SEPARATRIX_BENCHMARK_DESIGNS"  # the variable that names a folder for them, to share between processes


class Designed(NamedTuple):
    result: Design
    usage: Usage


@cache
def designed(text: str) -> Designed:
    """The design of the scenario `text`, as restored from its controller file."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get(KEPT_IN) or scratch, hashlib.sha256(text.encode()).hexdigest()[:16])
        controller, usage = folder / "controller.json", folder / "usage.json"
        if not usage.exists():
            folder.mkdir(parents=True, exist_ok=True)
            usage.write_text(json.dumps(design_alone(text, controller)))
        return Designed(restore(load_controller(controller)), Usage(*json.loads(usage.read_text())))
