"""The closed loop: a plant, a controller, and error-controlled runs of the two together."""

from separatrix.engine.simulation.experiment import run_experiment
from separatrix.engine.simulation.loop import Loop
from separatrix.engine.simulation.plant_changes import simulated_plant
from separatrix.engine.simulation.run import Endings, Outcome, Run

__all__ = ["Endings", "Loop", "Outcome", "Run", "run_experiment", "simulated_plant"]
