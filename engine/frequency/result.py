"""A linearised loop as its user holds it: the margins, and python-control's systems in the plant's own units."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import casadi
import numpy as np

from separatrix.controllers.atomic import PathLike, write_atomically
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.regulation.loop_at_rest import PADE_REACH, LoopAtRest
from separatrix.engine.regulation.margins import Response, telling_frequencies
from separatrix.engine.regulation.wording import margin_in_words
from separatrix.engine.scenario.wording import quoted, suggestion
from separatrix.engine.verification.hardware_figures import Margin

if TYPE_CHECKING:
    from control import StateSpace

_PER_DECADE = 80
_BEYOND = 30.0  # times the crossovers and the poles, to which a plot reaches
_WIDEST = 300.0  # times the crossovers, however far away the poles are


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyAnalysis:
    """Frequencies are in radians per unit of time, and signals are deviations from the operating point.

    `margins` has one for each actuator, with the others closed. It leaves out an actuator that rests on its limit, and
    is empty unless the rest is stable. The first of the `remarks` then say why. Where the loop has no rest or no slopes
    there, asking for a system raises InputError with that sentence.
    """

    operating_point: dict[str, float]  # the states, the inputs and the set-points; empty if the loop never rests
    setpoints: dict[str, float]
    is_stable: bool
    margins: tuple[Margin, ...]
    remarks: tuple[str, ...]
    _found: LoopAtRest | None

    def __repr__(self) -> str:
        return f"<FrequencyAnalysis: {'; '.join(map(margin_in_words, self.margins)) or self.remarks[0]}>"

    @property
    def is_linearised(self) -> bool:
        return self._found is not None

    @property
    def actuators(self) -> list[str]:
        """One for each input: its own name, or that of the state whose rate it is."""
        return [each.name for each in self._loop.actuators]

    @property
    def sample_time(self) -> float:
        """0 for continuous feedback."""
        return self._loop.at_inputs.sample_time

    def margin_at(self, name: str) -> Margin | None:
        """By the name of an input or of its actuator. None where there is none."""
        wanted = self._loop.actuators[self._index(name)].input if self._found else None
        return next((each for each in self.margins if each.input == wanted), None)

    @cached_property
    def L(self) -> "StateSpace":
        """The loop transfer, opened at all actuators. Negative feedback closes it."""
        return self._opened(range(len(self.actuators)), "L")

    def loop_at(self, name: str) -> "StateSpace":
        """The loop transfer at one actuator while the others stay closed, which is what its margins are of."""
        return self._opened([self._index(name)], "L")

    @cached_property
    def S(self) -> "StateSpace":
        """The sensitivity (I + L)⁻¹, from a load on each actuator to what the plant then gets."""
        loop, names = self._loop.at_actuators, self.actuators
        return self._system(loop.closed, loop.push, loop.read, np.eye(len(names)), names, names, "S")

    @cached_property
    def T(self) -> "StateSpace":
        """The complementary sensitivity, I − S."""
        loop, names = self._loop.at_actuators, self.actuators
        return self._system(loop.closed, loop.push, -loop.read, 0, names, names, "T")

    @cached_property
    def closed_loop(self) -> "StateSpace":
        """From the set-points and each input's NAME_load to the states, the definitions of them, and the inputs."""
        loop, steady, scenario = self._loop, self._loop.steady, self._loop.steady.scenario
        inputs, definitions = [u.name for u in scenario.inputs], steady.definitions()
        C, D = loop.slopes_of(steady.function_of(casadi.vertcat(scenario.general.x, *definitions.values())))
        C, D = np.vstack([C, loop.at_inputs.read]), np.pad(np.vstack([D, loop.told]), ((0, 0), (0, len(inputs))))
        given = [*(each.name for each in scenario.setpoints), *(f"{name}_load" for name in inputs)]
        outputs = [*(state.name for state in scenario.states), *definitions, *inputs]
        return self._system(loop.at_inputs.closed, loop.driven, C, D, given, outputs, "closed_loop")

    @cached_property
    def frequencies(self) -> Array:
        """For a plot: about the crossovers and the poles, with the resonances and the margins' own among them."""
        loop, delay = self._loop.reached, self._loop.approximated_delay
        marked = np.array([value for each in self.margins for value in each.frequencies if value])
        poles, known = np.abs(loop.poles[np.abs(loop.poles) > 0]), telling_frequencies(loop)
        about = marked if len(marked) else poles if len(poles) else np.ones(1)
        low = max(min(about.min(), poles.min(initial=np.inf)) / _BEYOND, about.min() / _WIDEST)
        high = min(max(about.max(), poles.max(initial=0.0)) * _BEYOND, about.max() * _WIDEST)
        high = min(
            high, np.pi / loop.sample_time if loop.sample_time else np.inf, PADE_REACH / delay if delay else high
        )
        low = min(low, high / _WIDEST)
        # A delay turns the phase evenly in the frequency itself, and each state can add half a turn.
        even = np.linspace(0, high, 8 * len(loop.closed) + 2)
        every = np.concatenate([np.geomspace(low, high, int(_PER_DECADE * np.log10(high / low))), even, known, marked])
        return np.unique(every[(every >= low) & (every <= high)])

    def response(self, name: str) -> Response:
        """That of `loop_at(name)`, at the `frequencies`."""
        closed = self._responses[:, self._index(name)]
        return -closed / (1 + closed)

    def save_mat(self, path: PathLike) -> None:
        """L for MATLAB, where `ss(A, B, C, D, Ts)` makes it again."""
        from scipy.io import savemat

        L, file = self.L, io.BytesIO()
        names = {"actuators": L.input_labels, "states": L.state_labels}
        variables = {"A": L.A, "B": L.B, "C": L.C, "D": L.D, "Ts": self.sample_time}
        savemat(file, variables | {key: np.array(each, dtype=object)[:, None] for key, each in names.items()})
        write_atomically(path, file.getvalue())

    @property
    def _loop(self) -> LoopAtRest:
        if self._found is None:
            raise InputError(self.remarks[0])
        return self._found

    @cached_property
    def _responses(self) -> Response:
        return self._loop.reached.response(self.frequencies)

    def _index(self, name: str) -> int:
        places = {key: index for index, each in enumerate(self._loop.actuators) for key in (each.name, each.input)}
        if name not in places:
            raise InputError(f"There is no actuator {quoted(name)}. {suggestion(str(name), places)}", key="name")
        return places[name]

    def _opened(self, at: Sequence[int], name: str) -> "StateSpace":
        loop, names = self._loop.at_actuators, [self.actuators[index] for index in at]
        push, read = loop.push[:, list(at)], loop.read[list(at)]
        return self._system(loop.closed - push @ read, push, -read, 0, names, names, name)

    def _system(self, A: Array, B: Array, C: Array, D: Any, inputs: list[str], outputs: list[str], name: str) -> Any:
        import control  # takes seconds

        sizes, labels = self._loop.sizes, {"inputs": inputs, "outputs": outputs, "states": self._loop.names}
        matrices = sizes[:, None] * A / sizes, sizes[:, None] * B, C / sizes, D + np.zeros((len(outputs), len(inputs)))
        return control.ss(*matrices, dt=self.sample_time, name=name, **labels)
