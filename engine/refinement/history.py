"""The rounds of one kind of law so far, and whether another is worth its time."""

from separatrix.engine.laws.goal import Goal
from separatrix.engine.refinement.score import Score

NEAR_ENOUGH = 2.0  # times the goal: no further round, and no slower kind of law, is worth so small a step
_GAIN = 1.15  # the least factor by which a round must improve on the best before it, to count as progress
# Rounds without progress before giving up. Lost starts are rare and random, so progress on them shows only slowly.
_PATIENCE, _PATIENCE_WHILE_FAILING = 2, 5
_FOR_COSTLY_STARTS = 3  # further rounds for a safe law with some: it may be safe by luck, and each round mends many
# Starts that a law must stabilise to be delivered; thrice as many if one of the last two lost some. The first
# law of a kind has too few curves for its losses to mean anything.
_SCREENED, _SCREENED_AFTER_LOSSES = 800, 2400
_SCREENED_WHILE_FAILING = 400  # only to find the next starts to repair


class History:
    def __init__(self, goal: Goal, rounds: int, *, is_patient: bool, laws: int = 1) -> None:
        """A patient refinement has a time budget from the user, which is there to be used.

        `laws` is how many are tried on the same data while none passes.
        """
        self._laws = laws
        self._goal, self._rounds, self._is_patient = goal, rounds, is_patient
        self._scores: list[Score] = []
        self._record: Score | None = None
        self._idle = 0

    def add(self, score: Score) -> None:
        self._scores.append(score)
        if self._record is None or score.is_better(self._record, self._goal, _GAIN):
            self._record, self._idle = score, 0
        else:
            self._idle += 1

    def is_over(self) -> bool:
        done, goal = len(self._scores), self._goal
        if self._scores[-1].meets(goal, NEAR_ENOUGH if done > 1 and not self._is_patient else 1):
            return True
        if not any(score.passes(goal) for score in self._scores):
            return self._idle >= self._laws * _PATIENCE_WHILE_FAILING
        safe = [each for each in self._scores if each.is_safe(goal)]
        is_doubtful = 0 < len(safe) <= _FOR_COSTLY_STARTS and safe[-1].has_costly_starts(goal)
        patience = _PATIENCE * (1 if safe else self._laws)
        return self._idle >= patience or (done >= self._rounds and bool(safe) and not (self._is_patient or is_doubtful))

    def starts_to_screen(self, on_compared_starts: Score) -> int:
        if not on_compared_starts.passes(self._goal):
            return 0 if on_compared_starts.lost else _SCREENED_WHILE_FAILING
        return _SCREENED_AFTER_LOSSES if any(score.lost for score in self._scores[1:][-2:]) else _SCREENED
