"""One run of the user's code on terms: what it decided, which values it needed, and where it could not go on."""

import operator
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import FrameType
from typing import NoReturn

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.formula import compile_formula
from separatrix.engine.scenario.formulas.terms import Term, named
from separatrix.engine.scenario.formulas.writing import written
from separatrix.engine.scenario.making.systems.model import Curve, Request
from separatrix.engine.scenario.making.systems.refusals import Place, is_library, rewrite_of_choice
from separatrix.engine.scenario.wording import listed

TIME = named("the time")  # no signal can have this name
TIMELESS = (
    "It depends on the time, and a plant cannot. Make that signal an input of the system, and name it in `setpoints` "
    "if it is known, or add it as a load in an experiment."
)
_ORDERS = {"<": operator.lt, "<=": operator.lt, ">": operator.gt, ">=": operator.gt}


@dataclass
class Recording:
    request: Request
    values: Mapping[str, float]  # of the names that are constants
    start: Place  # of the system's function, for a fault that has no line of its own
    reversed: Term | None = None  # a condition that is to be decided the wrong way
    needed: set[str] = field(default_factory=set)  # the constants whose values the code has used
    decisions: dict[Term, bool] = field(default_factory=dict)  # on constants
    tables: dict[Curve, str] = field(default_factory=dict)
    frames: dict[FrameType, None] = field(default_factory=dict)  # they keep their variables after they have returned
    timed: dict[Term, Place] = field(default_factory=dict)  # where the time entered
    fault: InputError | None = None  # kept, since NumPy or the user's code may catch it
    caller: FrameType | None = None  # from which the user's code is run

    def note(self, term: Term) -> None:
        self.frames.update(dict.fromkeys(self._users_frames()))
        if TIME in term.operands:
            self.timed.setdefault(term, self.place())

    def place(self) -> Place:
        frames = self._users_frames()
        return Place(frames[-1].f_code.co_filename, frames[-1].f_lineno) if frames else self.start

    def refuse(self, reason: str, terms: Iterable[Term] = ()) -> NoReturn:
        is_timed = any(TIME.names <= term.names for term in terms)
        self.fault = self.fault or self.place().refusal(TIMELESS if is_timed else reason)
        raise self.fault

    def varying_in(self, term: Term) -> list[str]:
        return sorted(term.names - self.values.keys())

    def value(self, term: Term, advice: str) -> float:
        """The code needs a number. Only constants can give one, and they then cease to be parameters."""
        if varying := self.varying_in(term):
            if set(varying) <= set(self.request.inputs):
                advice += " An input that the controller does not set can be held at a value in `parameters`."
            self.refuse(f"It needs a plain number, and this one varies with {listed(varying)}. {advice}", [term])
        self.needed |= term.names
        return self._evaluated(term)

    def decide(self, condition: Term) -> bool:
        varying = self.varying_in(condition)
        if not varying:
            truth = bool(self._evaluated(condition)) != (condition is self.reversed)
            return self.decisions.setdefault(condition, truth)
        if (settled := self._settled_by_limits(condition)) is None:
            advice = rewrite_of_choice(self.place())
            if len(varying) == 1 and varying[0] in self.request.inputs:
                advice += " Or give that input `limits` within which one branch applies."
            self.refuse(f"Python decides on {listed(varying)}, and would take one branch only. {advice}", [condition])
        return settled

    def table(self, curve: Curve) -> str:
        """Its name, which the user may have given further keys under."""
        return self.tables.setdefault(curve, f"table{len(self.tables) + 1}")

    def _settled_by_limits(self, condition: Term) -> bool | None:
        """An input's comparison with a constant, where that is the same between its limits."""
        if condition.operation not in _ORDERS:
            return None
        order = _ORDERS[condition.operation]
        for sign, (signal, bound) in ((1, condition.operands), (-1, condition.operands[::-1])):
            if signal.operation == "name" and min(signal.names) in self.request.limits and not self.varying_in(bound):
                value, (low, high) = self.value(bound, ""), self.request.limits[min(signal.names)]
                if not low < value < high:
                    return bool(order(sign if value <= low else -sign, 0))
        return None

    def _evaluated(self, term: Term) -> float:
        return float(compile_formula(written(term, term.names), {name: self.values[name] for name in term.names}))

    def _users_frames(self) -> list[FrameType]:
        """From the outermost."""
        frames, frame = [], sys._getframe().f_back
        while frame and frame is not self.caller:
            module = str(frame.f_globals.get("__name__"))
            if not is_library(module) and not module.startswith("control."):
                frames.append(frame)
            frame = frame.f_back
        return frames[::-1]
