"""Step 4 after an earlier design: its law as the one to beat, and the kinds of law that may beat it."""

from contextlib import suppress

import numpy as np

from separatrix.controllers.laws import Law
from separatrix.controllers.laws.network.law import Network
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.settings import Settings
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.laws.kind import LawKind, Task
from separatrix.engine.laws.kinds import asked_kind, kind_of
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.model import Model
from separatrix.engine.refinement.candidate import Candidate
from separatrix.engine.refinement.score import Score
from separatrix.engine.simulation import Loop
from separatrix.engine.steps.earlier import Earlier
from separatrix.engine.verification.final_trial import compared_part
from separatrix.engine.verification.tester import LoopTester, Starts
from separatrix.engine.verification.trial import Origin, Trial, no_trial

_MOST_LOST = 20  # starts of the earlier trial that are taken up again; the rounds find any others


def law_to_beat(earlier: Earlier, task: Task) -> Candidate | None:
    """With its own trial's figures. None for another problem, for LQR, and where [design] now asks for another form."""
    law, report = earlier.controller.at().law, earlier.design.report
    is_allowed = _form(task.settings) in ((), _form(earlier.design.scenario.settings))
    if not (earlier.is_same_problem and task.earlier and is_allowed) or kind_of(law).chosen_settings(law).degree == 1:
        return None
    score = Score(max(report.starts, 1), report.lost or 0, report.controller.p95, report.controller.worst)
    return Candidate(assemble(task.model, task.earlier), [], no_trial(task.model.n), score)


def kinds_after(earlier: Earlier, kinds: list[LawKind]) -> list[LawKind]:
    """Without those that the earlier design gave up. For another problem they get a new chance, unless all failed."""
    names, law = [kind.name for kind in kinds], earlier.controller.at().law
    gave_up = not asked_kind(earlier.design.scenario.settings) and (earlier.is_same_problem or isinstance(law, Network))
    return kinds[names.index(name) :] if gave_up and (name := kind_of(law).name) in names else kinds


def lost_starts(earlier: Earlier, model: Model) -> Array:
    """In its final trial, scaled. With set-points there are none, since a report does not say at which values."""
    are_known = earlier.is_same_problem and not model.scenario.setpoints
    return model.scaled(np.reshape(earlier.design.report.lost_starts[: _MOST_LOST * are_known], (-1, model.n)))


def known_faults(
    earlier: Earlier | None, law: Law, tester: LoopTester, loop: Loop, library: CurveLibrary, rng: np.random.Generator
) -> Trial:
    """If the law is the earlier one, its trial from starts that it lost before: a second trial could miss them."""
    model = tester.runner.model
    if earlier and law is earlier.law and len(lost := lost_starts(earlier, model)):
        with suppress(OutOfTime):
            return compared_part(tester, loop, library, Starts.of((Origin.SEARCHED, lost)), 0, rng)
    return no_trial(model.n)


def _form(settings: Settings) -> tuple[object, ...]:
    kind = asked_kind(settings)
    return (kind.name, *(getattr(settings, key) for key in kind.own_settings)) if kind else ()
