"""The rounds of a design: fit a law, validate it, keep the best, and learn from it while that helps."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Protocol, TypeVar

from separatrix.engine.basics.progress import Phase
from separatrix.engine.laws.goal import Goal
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.history import NEAR_ENOUGH, History
from separatrix.engine.refinement.score import Score


class Scored(Protocol):
    """A law with what its validation showed."""

    @property
    def score(self) -> Score: ...

    def figures(self) -> str: ...


Fitted = TypeVar("Fitted")
Tried = TypeVar("Tried", bound=Scored)


class Learner(Protocol[Fitted, Tried]):
    """One way to a law. Any of its methods may raise OutOfTime, which ends refinement with the best law so far."""

    usual_rounds: int  # after so many, a law that passes is left as it is
    laws_in_a_round: int  # at most, while none passes

    def fit(self) -> Fitted | None:
        """A law for all that has been learnt, or None once it is plain that this way will do no better."""
        ...

    def validate(self, law: Fitted, history: History) -> Tried:
        """On starts that the law has not seen."""
        ...

    def displaces(self, candidate: Tried, best: Tried) -> bool:
        """Asked where the latest candidate scores worse than the best. Their starts differed, so that may be chance."""
        return False

    def learn(self, candidate: Tried) -> bool:
        """Add data where the latest candidate did badly. False if no further round could use them."""
        ...


def refine(
    learners: Iterable[Learner[Fitted, Tried]],
    goal: Goal,
    budget: Budget,
    announce: Callable[[Tried], None],
    *,
    has_fallback: bool = True,
    earlier: Tried | None = None,
) -> Tried | None:
    """The learners take turns until one is near enough to the goal. None if no law was validated.

    `announce` hears of each candidate that is the best so far. With nothing to fall back on, the first law's validation
    may take the final trial's time. `earlier` is the law of a design that this one continues, and the best at first.
    """
    best, monitor = earlier, budget.monitor
    with budget.until_spent():
        for learner in learners:
            history = History(goal, learner.usual_rounds, is_patient=budget.is_given, laws=learner.laws_in_a_round)
            while (law := learner.fit()) is not None:
                candidate = None
                with nullcontext() if best or has_fallback else budget.until_spent(reserve=0):
                    candidate = learner.validate(law, history)
                if candidate is None:
                    return None
                history.add(candidate.score)
                if best is None or _scores_better(candidate, best, goal, earlier) or learner.displaces(candidate, best):
                    announce(best := candidate)
                else:
                    monitor.advance(Phase.REFINE, f"no better than {best.figures()}")
                if history.is_over() or not learner.learn(candidate):
                    break
            if best and _is_near_enough(best.score, goal):
                break
    return best


def _scores_better(candidate: Scored, best: Scored, goal: Goal, earlier: Scored | None) -> bool:
    """An earlier design's law gives way only on the same starts, unless it is known to lose some."""
    if best is earlier:
        return bool(best.score.lost) and candidate.score.passes(goal)
    return not best.score.is_better(candidate.score, goal)


def _is_near_enough(score: Score, goal: Goal) -> bool:
    return score.passes(goal) and score.p95 <= NEAR_ENOUGH * goal.wanted and not score.has_costly_tail(goal)
