"""The headline of a report that falls short, on the law and on the whole loop around it."""

from collections.abc import Sequence
from typing import NamedTuple

from separatrix.engine.verification.hardware_figures import WholeLoopTrial


class OfTheWholeLoop(NamedTuple):
    """What the headline must say of the hardware check."""

    briefs: tuple[str, ...] = ()  # of its shortfalls
    trial: WholeLoopTrial | None = None


NO_WHOLE_LOOP = OfTheWholeLoop()


def is_loop_worse(loop: WholeLoopTrial | None, failed: int, starts: int) -> bool:
    """Unless the law by itself fails as large a share of its runs, and at least one."""
    lost_share = 1 - loop.settled / loop.starts if loop and loop.starts else 0.0
    return failed < max(lost_share * starts, 1)


def bad_news(loop: OfTheWholeLoop, briefs: Sequence[str], failed: int, starts: int, lesser: Sequence[str] = ()) -> str:
    """First what loses the most starts, and last what only costs too much. Empty if nothing falls short."""
    failing = [*loop.briefs, *briefs] if is_loop_worse(loop.trial, failed, starts) else [*briefs, *loop.briefs]
    return f"Verification fell short: {'; '.join([*failing, *lesser])}." if failing or lesser else ""
