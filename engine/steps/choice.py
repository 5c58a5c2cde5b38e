"""Step 4: the law to deliver. It is the best that refinement finds, or else LQR."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.progress import Kernels, Phase
from separatrix.engine.basics.settings import DEFAULT_INTEGRATOR
from separatrix.engine.laws.assembly import Chosen
from separatrix.engine.laws.kind import Task
from separatrix.engine.laws.kinds import KINDS, asked_kind, kind_of
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.candidate import Candidate
from separatrix.engine.refinement.learner import CurveLearner
from separatrix.engine.refinement.points import DesignPoint, DesignPoints
from separatrix.engine.refinement.rounds import refine
from separatrix.engine.refinement.training import TrainingCurves
from separatrix.engine.refinement.validation import Validator
from separatrix.engine.scheduling.fitter import scheduled_kinds
from separatrix.engine.scheduling.linear_part import LinearPart
from separatrix.engine.scheduling.points import ScheduledPoints
from separatrix.engine.steps.earlier import Earlier
from separatrix.engine.steps.earlier_law import kinds_after, law_to_beat
from separatrix.engine.steps.parts import ControllerParts
from separatrix.engine.verification.tester import LoopTester
from separatrix.engine.verification.trial import Trial

_FOR_MENDING = 0.2  # of the time left, at most, for the radial terms


def refined_law(
    task: Task,
    parts: ControllerParts,
    tester: LoopTester,
    scheduled: ScheduledPoints | None,
    training: TrainingCurves,
    budget: Budget,
    provisional: Callable[[Chosen, Trial, str], object],
    earlier: Earlier | None,
) -> Chosen:
    """LQR where no law does better, unless a kind was asked for. `provisional` makes a design of the best so far."""

    def chosen(controller: Controller, curves: Sequence[AimedCurve], *remarks: str) -> Chosen:
        integrator = task.settings.integrator or DEFAULT_INTEGRATOR
        unscaled = [curve.unscaled(task.model, task.riccati, integrator) for curve in curves]
        return Chosen(controller, unscaled, task.settings, remarks)

    def announce(best: Candidate) -> None:
        def design() -> object:
            return provisional(chosen(best.controller, best.curves), best.trial, best.figures())

        training.monitor.report(Phase.VERIFY, training.monitor.fraction, f"best so far: {best.figures()}", design)

    library, asked = training.library, asked_kind(task.settings)
    points = scheduled or DesignPoints(DesignPoint(tester, library))
    if scheduled:
        linear = LinearPart(scheduled, training.rng)
        parts.check_room_for(linear.law)
        linear.mend(scheduled, task, budget.alarm(_FOR_MENDING), training.rng)
        kinds, lqr = scheduled_kinds(points, linear, training), parts.lqr(linear.law)
    else:
        kinds, lqr = ([asked] if asked else list(KINDS.values())) if library.curves else [], parts.lqr()
    to_beat = law_to_beat(earlier, task) if earlier else None
    kinds = kinds_after(earlier, kinds) if earlier else kinds
    if earlier and to_beat:
        earlier.used.insert(0, "its law")
        training.monitor.need(Kernels.PATCHES, Kernels.NETWORK)  # as its fitter would have
    # The pool is left before the deadline is lifted, so that a search under way stops too.
    with budget.until_spent(), ThreadPoolExecutor(1, thread_name_prefix="separatrix") as pool:
        validator = Validator(points, training, budget, pool)
        learners = (CurveLearner(kind, task._replace(is_last_resort=kind is kinds[-1]), validator) for kind in kinds)
        best = refine(learners, task.goal, budget, announce, earlier=to_beat)
    if to_beat and best is to_beat:
        return chosen(to_beat.controller, library.undominated_curves())
    # A law that only matches LQR on the starts tried can still be worse on others.
    is_idle = best and not (scheduled or task.model.d or best.trial.gains_on_lqr(task.goal.wanted))
    if best and (asked or not (best.score.is_below_lqr or is_idle)):
        return chosen(best.controller, best.curves)
    remedy = ""
    if best:
        fault = (
            "failed in runs that LQR stabilises, or cost more" if best.score.is_below_lqr else "saved nothing on LQR"
        )
        cause = f"The best law found ({best.figures()}) {fault}"
        kind = kind_of(parts.around(best.controller).at().law)
        remedy = f' With law = "{kind.name}" under [design] it is delivered even so.'
    elif budget.was_cut:
        cause = "The time was too short to find a law"
    else:
        cause = "No other law fits within max_bytes" if library.curves else "No curve of the manifold was found"
    return chosen(lqr, library.undominated_curves(), f"{cause}, so the controller is LQR.{remedy}")
