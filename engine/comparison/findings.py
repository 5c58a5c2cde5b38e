"""What each figure shows, in sentences, beside what the paper reports for its own example."""

import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from separatrix.controllers.digits import digits_of, shown_values
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.extension_methods import METHODS
from separatrix.engine.basics.settings import INTEGRATOR_NAMES
from separatrix.engine.comparison.figure_data import Domain, HamiltonianCurve
from separatrix.engine.comparison.outline import encloses
from separatrix.engine.delivery.result import Design
from separatrix.engine.scenario import Scenario
from separatrix.engine.simulation import Outcome, Run

Drawn = TypeVar("Drawn", HamiltonianCurve, Domain)

_PAPER = "For its own example, the paper"


def title_of(drawn: HamiltonianCurve | Domain) -> str:
    return typeset(f"{METHODS[drawn.method].title} ({drawn.setting.replace(';', ',')})")


def domain_title(domain: Domain) -> str:
    return typeset(f"{title_of(domain)}, |H| ≤ {_size(domain.tolerance)}")


def heading_of(start: Sequence[float], run: Run, scenario: Scenario) -> str:
    ending = "cost" if run.outcome is Outcome.SETTLED else f"{run.outcome.value} at t = {run.t[-1]:.3g}, cost so far"
    return typeset(f"From ({shown_values(start, digits_of(scenario.states))}): {ending} {run.cost:#.5g}")


def typeset(text: str) -> str:
    """With true minus signs, and exponents without their padding."""
    return re.sub(r"(?<![\w)])-(?=\d)", "−", re.sub(r"(?<=\de)\+?(-?)0?(?=\d)", r"\1", text))


def about_hamiltonian(curves: Sequence[HamiltonianCurve], domains: Sequence[Domain], scenario: Scenario) -> list[str]:
    notes = []
    verlet, others = _as_in_the_paper(curves)
    if verlet and others:
        found = ", and ".join(_beside(verlet, other) for other in others)
        notes.append(f"{_PAPER} finds Störmer–Verlet much better than the other two. Here it {found}.")
    for curve, domain in zip(curves, domains, strict=True):
        if curve.method == "negative_time":
            beyond = curve.t[np.abs(curve.hamiltonian) > domain.tolerance]
            if len(beyond):
                course = f"passes {_size(domain.tolerance)} at t = {beyond.max():.3g}"
            else:
                course = f"stays within {_size(curve.largest)} back to t = {curve.t[0]:.3g}"
            course += ", where it breaks down" * (not len(beyond) and curve.stopped.startswith("It stops"))
            notes.append(f"{_PAPER} has the iteration in negative time blow up by t = -3.8. Here its |H| {course}.")
    notes += [f"{title_of(each)}: |H| is at most {_size(each.largest)}. {each.stopped}".strip() for each in curves]
    return notes + _left_out(scenario)


def about_domains(domains: Sequence[Domain], starts: Array, scenario: Scenario) -> list[str]:
    """`starts` are projected as the domains are."""
    size, notes = "area" if scenario.states[1:] else "length", []
    verlet, others = _as_in_the_paper([domain for domain in domains if domain.area > 0])
    if verlet and others:
        found = ", and ".join(f"{_times(verlet.area / each.area)} that of {title_of(each)}" for each in others)
        notes.append(f"{_PAPER} finds Störmer–Verlet's domain much larger than the others. Here its {size} is {found}.")
    if any(state.angle for state in scenario.states):
        notes.append("Angles are not wrapped, so an initial state may be in a domain a whole turn away.")
    elif verlet:
        inside = sum(encloses(verlet.boundary, start) for start in starts)
        claim = "The paper's law is for initial states in Störmer–Verlet's domain."
        notes.append(f"{claim} Initial states in it: {inside} of {len(starts)}.")
    for domain in domains:
        ends = "; ".join(f"{why} ({count})" for why, count in domain.ends.most_common())
        notes.append(f"{domain_title(domain)}: {size} {domain.area:.3g}. How its curves ended: {ends}.")
    if scenario.states[2:]:
        notes.append("These are projections. A curve also ends where a state that is not shown goes far out.")
    return notes + _left_out(scenario)


def about_trajectories(starts: Sequence[Sequence[float]], runs: Sequence[Run], design: Design) -> list[str]:
    notes = [
        f"{heading_of(start, run, design.scenario)}. {run.reason * (run.outcome is not Outcome.SETTLED)}".strip()
        for start, run in zip(starts, runs, strict=True)
    ]
    if design.diagnostics.integrators:
        notes.append(f"The law is the design's, not a compared method's. Its curves: {design.diagnostics.scheme}.")
    notes += [f"The design has not passed. {design.report.verdict}"] * (not design.report.passed)
    return notes + ["No disturbance acts in these runs."] * bool(design.scenario.disturbances)


def _as_in_the_paper(drawn: Sequence[Drawn]) -> tuple[Drawn | None, list[Drawn]]:
    """The first by Störmer–Verlet, and those by the methods that the paper sets against it."""
    verlet = next((each for each in drawn if each.method == "stormer_verlet"), None)
    return verlet, [each for each in drawn if each.method not in INTEGRATOR_NAMES]


def _beside(own: HamiltonianCurve, other: HamiltonianCurve) -> str:
    """The largest |H| of two curves says which is better only if they are equally long."""
    if not np.isclose(own.t[0], other.t[0], rtol=1e-6, atol=0):
        return f"goes {'further' if own.t[0] < other.t[0] else 'less far'} back than {title_of(other)}"
    small, large = sorted((own.largest, other.largest))
    if large <= 1.1 * small:
        return f"keeps |H| as small as {title_of(other)}"
    factor = f"{_times(large / small)} " if small else ""
    return f"has an |H| {factor}{'smaller' if own.largest == small else 'larger'} than {title_of(other)}"


def _times(ratio: float) -> str:
    return f"{ratio:#.2g} times" if ratio < 9.95 else f"{float(f'{ratio:.2g}'):,g} times"


def _size(value: float) -> str:
    return f"{value:.3g}" if 0.1 <= value < 1000 else np.format_float_scientific(float(f"{value:.3g}"), trim="-")


def _left_out(scenario: Scenario) -> list[str]:
    on_states = any(constraint.on_states for constraint in scenario.constraints)
    remarks = {
        "The curves are those of continuous time, without the hold between samples.": scenario.hardware.sample_time,
        "The curves ignore the limits of the states.": on_states,
        "The set-points are at their values.": scenario.setpoints,
        "Along the curves, the disturbances are the worst ones.": scenario.disturbances,
    }
    return [remark for remark, applies in remarks.items() if applies]
