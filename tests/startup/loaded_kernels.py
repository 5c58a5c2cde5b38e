"""Which kernels a process has loaded. As a program it designs, then warms up, and prints what each step loaded."""

import importlib
import json
import pkgutil
import sys

from numba.extending import is_jitted

from separatrix import engine
from separatrix.engine.startup import warming


def signatures():
    """The argument types loaded so far, for each kernel that Python calls. The comparison is no part of a design."""
    names = [module.name for module in pkgutil.walk_packages(engine.__path__, f"{engine.__name__}.")]
    names = [name for name in names if not name.startswith("separatrix.engine.comparison")]
    kernels = [item for name in names for item in vars(importlib.import_module(name)).values() if is_jitted(item)]
    called = [kernel for kernel in kernels if not kernel.targetoptions.get("no_cpython_wrapper")]
    return {f"{kernel.__module__}.{kernel.__name__}": list(map(str, kernel.signatures)) for kernel in called}


if __name__ == "__main__":
    engine.design(engine.load_scenario("f8").with_settings(curves=20, verification_starts=10, law="polynomial"))
    loaded = [*sys.modules, *(piece.name for piece in warming._done)]
    warming.warm_up()
    print(json.dumps({"loaded by a design": loaded, "signatures after warming up": signatures()}))
