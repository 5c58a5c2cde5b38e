"""What a controller has beside its law, for set-points and for hardware. It is the same for every law of a design."""

from collections.abc import Callable
from dataclasses import replace

from separatrix.controllers.controller import Controller
from separatrix.controllers.coverage import Coverage
from separatrix.controllers.exports import table_bytes
from separatrix.controllers.laws import Law
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import Phase
from separatrix.engine.laws.assembly import Chosen, assemble, lqr_of
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.model import Model, fit_schedule, general_feedback
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.regulation import HardwareCheck, check_hardware, design_regulation, kernels_to_check
from separatrix.engine.verification.coverage import describe_coverage
from separatrix.engine.verification.trial import Trial

_CHECKING = 0.35  # of the time that is left
_BYTES_PER_NUMBER = 4  # `max_bytes` counts tables in single precision


class ControllerParts:
    def __init__(self, model: Model, riccati: Riccati, check: Callable[[], None] = lambda: None) -> None:
        """Raises InputError where the sensors, the inputs or `max_bytes` cannot do what is asked.

        `check` is called between the long steps, and may raise.
        """
        scenario, self._model, self._riccati = model.scenario, model, riccati
        self.schedule = fit_schedule(scenario, check=check) if scenario.setpoints else None
        self._feedback = general_feedback(model) if scenario.setpoints or scenario.hardware.offset_free else None
        check()
        self._regulation = (
            design_regulation(model, riccati, model.sample_time, self.schedule) if model.sample_time else None
        )
        self._max_bytes = scenario.hardware.max_bytes
        self.check_room_for(linear_law(riccati.slope))

    def around(self, controller: Controller) -> Controller:
        is_plain = controller.feedback.arguments == 2 * self._model.n
        feedback = self._feedback if self._feedback and is_plain else controller.feedback
        return replace(controller, feedback=feedback, schedule=self.schedule, regulation=self._regulation)

    def lqr(self, scheduled: Law | None = None) -> Controller:
        """With a schedule, its gain comes from the linear part of this law."""
        if self._feedback is None:
            return lqr_of(self._model, self._riccati)
        controller = assemble(self._model, scheduled or linear_law(self._riccati.slope))
        return replace(controller, feedback=general_feedback(self._model, linear=True))

    def fits(self, law: Law) -> bool:
        return self._max_bytes is None or self._bytes(law) <= self._max_bytes

    def check_room_for(self, lqr: Law) -> None:
        if not self.fits(lqr):
            reason = f"Even LQR's tables take {self._bytes(lqr):,} bytes. Allow at least that, or leave the key out."
            raise InputError(reason, key="hardware.max_bytes", source=self._model.scenario.source)

    def checked(self, controller: Controller, duration: float, seed: int, budget: Budget) -> HardwareCheck:
        """The margins and the whole loop of a law with these parts."""
        budget.monitor.report(Phase.VERIFY, 0.9, "margins and hardware")
        whole = self.around(controller)
        budget.monitor.need(*kernels_to_check(self._model, whole))
        with budget.within(_CHECKING):
            return check_hardware(self._model, whole, duration, seed, budget.monitor)

    def completing(self, chosen: Chosen, trial: Trial) -> Chosen:
        """With these parts and the coverage in its controller, and remarks on them."""
        fills = chosen.gaps is None or (chosen.settings.curves is None and not chosen.gaps.are_notable)
        coverage = describe_coverage(self._model, chosen.curves, trial, curves_fill_box=fills)
        controller = self._with_coverage(self.around(chosen.controller), coverage)
        return chosen._replace(controller=controller, remarks=[*chosen.remarks, *self._remarks(controller)])

    def _with_coverage(self, controller: Controller, coverage: Coverage) -> Controller:
        """With as many of its balls as `max_bytes` leaves room for. With fewer, it claims less."""
        count = len(coverage.radii)
        if self._max_bytes is not None:
            count = (self._max_bytes - table_bytes(controller)) // (_BYTES_PER_NUMBER * (self._model.n + 1))
        return replace(controller, coverage=Coverage(coverage.box, coverage.centres[:count], coverage.radii[:count]))

    def _remarks(self, controller: Controller) -> list[str]:
        model, remarks = self._model, []
        if model.sample_time:
            chosen = "" if model.scenario.hardware.sample_time else ", which was chosen since [hardware] gives none"
            optimum = "The optimum is that of continuous feedback" if model.d else "So are LQR's and the optimum's"
            remarks.append(f"The inputs are held for a sample time of {model.sample_time:.4g}{chosen}. {optimum}.")
        if self._max_bytes:
            size = table_bytes(controller)
            remarks.append(f"In single precision the tables take {size:,} of the {self._max_bytes:,} bytes allowed.")
        return remarks

    def _bytes(self, law: Law) -> int:
        return table_bytes(self.around(assemble(self._model, law)))
