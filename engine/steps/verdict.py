"""One report, on the law and on the whole loop around it."""

from dataclasses import replace

from separatrix.engine.laws.assembly import Chosen
from separatrix.engine.manifold.local import LocalManifold
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.regulation import HardwareCheck
from separatrix.engine.verification.linear import is_linear_quadratic
from separatrix.engine.verification.report import Report
from separatrix.engine.verification.reporting import report_on
from separatrix.engine.verification.trial import Trial


def verdict(chosen: Chosen, trial: Trial, hardware: HardwareCheck, local: LocalManifold, budget: Budget) -> Report:
    failed_solves, loop = budget.monitor.failed_solves, hardware.for_the_headline
    report = hardware.added_to(
        report_on(chosen, trial, local, failed_solves, ran_out_of_time=budget.was_short, loop=loop)
    )
    is_exact = is_linear_quadratic(local.model) and not local.model.scenario.setpoints
    can_go_on = chosen.settings.placement == "aimed" and not is_exact
    return replace(report, worth_continuing=can_go_on and (budget.was_short or not report.passed))
