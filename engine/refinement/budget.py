"""A design's time budget. The setting sizes the work, and the clock only stops it.

No amount of work depends on a measured time, so a design that is not stopped is the same on a busy machine.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from separatrix.engine.basics.errors import InputError, OutOfTime
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.suggestions import longer_budget
from separatrix.engine.verification.concerns import BUDGET
from separatrix.engine.verification.final_trial import tried_count

# Shares of the budget that are kept for the final trial: a guess until a validation has been timed, and a bound so that
# there is time to find a law worth trying.
_FIRST_RESERVE, _MOST_RESERVE = 0.3, 0.55
_GRACE = 0.05  # by which the final trial may overrun; the rest of 20 % is for the step under way, and for the report
_LEAST_SECONDS = 0.7  # that any design is given, so that a small plant always gets its LQR
_FOR_PREPARING = 0.7  # its steps are long and cannot be stopped, so none begins later


class Budget:
    """It moves the monitor's deadline."""

    def __init__(self, seconds: float, compared: int, monitor: Monitor, *, is_given: bool = False) -> None:
        self.is_given = is_given  # by the user, and so there to be used
        self.seconds, self.compared, self.monitor = seconds, compared, monitor
        self._began, self._was_stopped, self._was_reduced = monitor.clock(), False, False
        self._slowness = 1.0
        self._end_at(max((1 + _GRACE) * seconds, _LEAST_SECONDS))

    @property
    def elapsed(self) -> float:
        """Without the waits for the compiler."""
        return self.monitor.clock() - self._began

    @property
    def was_cut(self) -> bool:
        """Whether the clock has stopped any of the work."""
        return self._was_stopped or self.monitor.seconds_left < 0

    @property
    def was_short(self) -> bool:
        """Whether a larger budget would have done more."""
        return self._was_reduced or self.was_cut

    def remarks(self) -> list[str]:
        budget = f"{BUDGET} of {self.seconds:g} s"
        if self.was_cut:
            return [f"The {budget} cut this design short, so the result depends on the machine's speed."]
        return [f"To fit the {budget}, this design has fewer curves or less training than usual."] * self._was_reduced

    def affordable(self, count: int, seconds_each: float, share: float, fewest: int) -> int:
        """How many fit in this share of the budget. `seconds_each` must come from counted work, not from a clock."""
        most = max(share * self.seconds / (self._slowness * seconds_each + 1e-12), fewest)
        self._was_reduced |= bool(most < count)
        return int(min(count, most))

    def note_work(self, counted_seconds: float) -> None:
        """Of all so far. If the clock stopped some of it, the design is cut anyway, and the rest is sized to fit."""
        if self._was_stopped and counted_seconds:
            self._slowness = max(self.elapsed / counted_seconds, 1.0)

    @contextmanager
    def or_refusal(self, source: str) -> Iterator[None]:
        """For a whole design. Work that cannot be left out lets OutOfTime pass, and that becomes an InputError.

        Every refusal names the `source`, which the steps of a design need not know.
        """
        try:
            yield
        except InputError as error:
            error.source = error.source or source
            raise
        except OutOfTime:
            longer = longer_budget(self.seconds)
            reason = f"{self.seconds:g} s is too short even to set this problem up. Try {longer.words}."
            raise InputError(reason, key="design.time_budget", source=source, suggestions=[longer]) from None

    def check_preparing(self) -> None:
        """Between the steps that come before any controller. Raises OutOfTime if the next would leave no time."""
        self.monitor.check()
        if self.elapsed > max(_FOR_PREPARING * self.seconds, _LEAST_SECONDS):
            raise OutOfTime

    @contextmanager
    def until_spent(self, reserve: float = _FIRST_RESERVE) -> Iterator[None]:
        """For work that is to end, wherever it is, when only this share is left for the final trial."""
        with self._ending_at((1 - reserve) * self.seconds):
            yield

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """For work that is to end after this share of the time left. It may catch OutOfTime itself."""
        with self._ending_at(self.elapsed + share * self.monitor.seconds_left):
            yield
            self._was_stopped = self.was_cut

    def alarm(self, share: float) -> Callable[[], bool]:
        """Like `within`, for work that asks between its steps whether to stop. Other threads go on."""
        latest = self.elapsed + share * self.monitor.seconds_left

        def is_late() -> bool:
            self._was_stopped |= (late := self.elapsed > latest)
            return late

        return is_late

    def note_trial(
        self, count: int, failed: float, search_seconds: float, run_seconds: float, more: float = 0.0
    ) -> None:
        """Keep time for the final trial, after a validation that did not stabilise the share `failed` of its starts.

        `more` is any seconds that it needs beside its searches and runs.
        """
        tried = tried_count(self.compared)
        reserve = (search_seconds * (self.compared + failed * tried) + run_seconds * tried) / count + more
        self._end_at(self.seconds - min(reserve, _MOST_RESERVE * self.seconds))

    def note_brief_trial(self, seconds: float) -> None:
        """Keep less time than usual for the final trial, if it is expected to take so little."""
        self._end_at(self.seconds - min(seconds, _FIRST_RESERVE * self.seconds))

    @contextmanager
    def _ending_at(self, seconds: float) -> Iterator[None]:
        before = self.monitor.deadline - self.monitor.stopped_seconds - self._began
        self._end_at(seconds)
        try:
            yield
        except OutOfTime:
            self._was_stopped = True
        finally:
            self._end_at(before)

    def _end_at(self, seconds: float) -> None:
        self.monitor.deadline = self._began + self.monitor.stopped_seconds + seconds
