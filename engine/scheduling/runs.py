"""Runs of a scheduled controller, each at set-points of its own. Nothing is compiled for a single value."""

import copy
from dataclasses import replace

import numpy as np
from casadi import SX

from separatrix.controllers.controller import Controller
from separatrix.controllers.laws.scheduled.law import ScheduledLaw
from separatrix.controllers.program import Program
from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.network.kernel import compile_network
from separatrix.engine.model import compile_program
from separatrix.engine.scheduling.scan import values_at
from separatrix.engine.simulation import Endings, Loop, Outcome
from separatrix.engine.simulation.closed_loop import ClosedLoop, NativeController
from separatrix.engine.simulation.driver import Runs, Stop, simulate
from separatrix.engine.simulation.endings import OUTCOMES, endings_of
from separatrix.engine.simulation.field import MIDDLE, SCALE, TARGET
from separatrix.engine.simulation.loop import HOPELESS_EXCESS
from separatrix.engine.simulation.requests import WORST
from separatrix.engine.simulation.sampler import Timing
from separatrix.engine.simulation.surroundings import Surroundings
from separatrix.engine.verification.runs import AT_TARGET, Runner


class ScheduledRuns:
    """θ is on the wires, where the plant and the feedback read it. The law's table is made for each run."""

    def __init__(self, runner: Runner, controller: Controller, duration: float) -> None:
        model, schedule, law = runner.model, controller.schedule, controller.law
        assert schedule and isinstance(law, ScheduledLaw)
        self._runner, self._schedule, self._law, theta = runner, schedule, law, SX.sym("theta", schedule.size)
        setpoints = {each.name: theta[index] for index, each in enumerate(schedule.setpoints)}
        surroundings, native = (
            Surroundings(model.scenario, theta, schedule, setpoints),
            NativeController(model.scenario, controller),
        )
        no_shift = [0.0] * (controller.feedback.arguments - 2 * model.n - schedule.size)
        native.feedback = compile_program(_past(controller.feedback.bound(no_shift), 2 * model.n, len(model.trim)))
        timing, self._stop = (
            Timing((controller.sample_time or 0.0) * Loop(model.scenario, controller, duration).samples_in_a_hold()),
            Stop(duration, AT_TARGET, most_excess=HOPELESS_EXCESS),
        )
        self._loops = [ClosedLoop(surroundings, native, timing, (WORST,) * worst) for worst in range(1 + bool(model.d))]

    def endings(self, places: Array, settle: float = AT_TARGET) -> Endings:
        """From rows of the nominal point's z and σ. The cost is infinite unless the start is stabilised."""
        model, monitor, tolerance = self._runner.model, self._runner.monitor, self._runner.rough_tolerance
        x, sigmas, k = model.unscaled(places[:, : model.n]), places[:, model.n :], len(self._schedule.setpoints)
        thetas, stop = self._schedule.at(values_at(self._schedule, sigmas)), self._stop._replace(settle=settle)

        def run(row: int) -> Runs:
            native, target = copy.copy(self._loops[0].native), thetas[row, k : k + model.n]
            native.law, native.frame = compile_network(self._law.at(sigmas[row])), native.frame.copy()
            native.frame[MIDDLE] += (native.frame[TARGET] - target) / native.frame[SCALE]
            native.frame[TARGET] = target
            for loop in map(copy.copy, self._loops):
                loop.native, z = native, native.scaled(x[row], "start", many=False)[None]
                runs = simulate(loop, z, stop, tolerance, monitor, wires=loop.wires(1, thetas[[row]]))
                if OUTCOMES[runs.cursors["status"][0]] is not Outcome.SETTLED:
                    return runs._replace(costs=np.array([np.inf]))
            return runs

        return endings_of(parallel_map(run, range(len(places)), monitor))


def _past(program: Program, first: int, gap: int) -> Program:
    """With its arguments from `first` on so many places later."""
    steps = (
        ("argument", step[1] + gap) if step[0] == "argument" and step[1] >= first else step for step in program.steps
    )
    return replace(program, arguments=program.arguments + gap, steps=tuple(steps))
