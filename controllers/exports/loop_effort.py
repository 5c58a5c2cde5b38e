"""What the sampled loop adds to the C's needs. `sizes` are its macros, and `formulas` its routines' own needs."""

from collections.abc import Mapping

from separatrix.controllers.laws.form import WRAP_OPERATIONS, Effort


def memory_bytes(sizes: Mapping[str, int], real_bytes: int) -> int:
    """Without padding, as on an AVR."""
    size, flags = sizes.get("ESTIMATES", 0), 2 * ("ESTIMATES" in sizes)
    estimate = size * (size + 1) or sizes["STATES"]
    return real_bytes * (estimate + sizes["INPUTS"] + sizes["SETPOINTS"] + sizes.get("SHIFTS", 0)) + flags


def loop_effort(sizes: Mapping[str, int], formulas: Mapping[str, Effort], frame: Effort) -> Effort:
    """For the dearest step, in which the set-points change and the filter restarts. The stack is without the law's."""
    parts = [Effort(frame.operations if sizes["SETPOINTS"] else 0, 0, 700 if sizes["SETPOINTS"] else 450)]
    if "ESTIMATES" in sizes:
        parts += [_prediction(sizes, formulas["model"]), _correction(sizes, formulas["sensors"])]
    if "SHIFTS" in sizes:
        parts.append(_shifting(sizes, formulas["balance"]))
    return Effort(
        sum(part.operations for part in parts),
        sizes["THETA"] + sizes["STATES"] + 2 * sizes["INPUTS"] + max(part.stack_numbers for part in parts),
        sum(part.code_bytes for part in parts),
        ("sqrt",) if "ESTIMATES" in sizes else (),
    )


def _prediction(sizes: Mapping[str, int], model: Effort) -> Effort:
    n, size, order, halvings = (sizes[name] for name in ("STATES", "ESTIMATES", "FILTER_ORDER", "FILTER_HALVINGS"))
    entries = n * (size + 1)
    growth = entries * (1 + (order - 1 + halvings) * (2 * n + 2)) + order
    substep = model.operations + growth + 3 * n + n * size * (2 * size + 1) + _confining(sizes)
    drift = size * (4 * size + 4) + size * (size - 1) // 2 * (8 * size + 3)
    numbers = max(2 * entries + size + n + model.stack_numbers, size * (size + 1))
    return Effort(sizes["FILTER_SUBSTEPS"] * substep + drift, numbers, 2300)


def _correction(sizes: Mapping[str, int], sensors: Effort) -> Effort:
    n, size, count = sizes["STATES"], sizes["ESTIMATES"], sizes["MEASUREMENTS"]
    each = _absorbing(size, n) + 2 * n + 9 + WRAP_OPERATIONS
    once = sensors.operations + count * each + size + _confining(sizes)
    return Effort((1 + sizes["FILTER_PASSES"]) * once, count * (n + 1) + 2 * size + sensors.stack_numbers, 1900)


def _shifting(sizes: Mapping[str, int], balance: Effort) -> Effort:
    size, count = sizes["SHIFTS"], sizes["BALANCES"]
    operations = balance.operations + count * (_absorbing(size, size) + 2 * size + 2) + 10 * size
    return Effort(operations, count * (size + 1) + size * (size + 2) + balance.stack_numbers, 1500)


def _absorbing(size: int, row: int) -> int:
    return size * (2 * row + 4 * size + 6) + 7


def _confining(sizes: Mapping[str, int]) -> int:
    return (2 + WRAP_OPERATIONS) * sizes["ANGLES"]
