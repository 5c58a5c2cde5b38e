"""python-control's nonlinear systems, read by running their functions on traced numbers."""

import sys
import traceback
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.formulas.from_sympy import is_sympy
from separatrix.engine.scenario.formulas.terms import Term, in_order, named
from separatrix.engine.scenario.making.systems.model import Model, Request, Source
from separatrix.engine.scenario.making.systems.parameters import Parameters, Params
from separatrix.engine.scenario.making.systems.recording import TIME, TIMELESS, Recording
from separatrix.engine.scenario.making.systems.refusals import Place, is_library
from separatrix.engine.scenario.making.systems.stand_ins import StandIns
from separatrix.engine.scenario.making.systems.traced import OTHER_FUNCTIONS, Traced, TracedArray, as_array, term_of
from separatrix.engine.scenario.wording import quoted

_UNKNOWN = "another part's output"  # within an interconnection, before that output has been traced


def nonlinear_source(system: Any) -> Source:
    if system.nstates is None or system.ninputs is None:
        raise InputError("The system does not know its size. Give control.nlsys its `states` and its `inputs`.")
    has_outputs = system.outfcn is not None and system.noutputs is not None
    # Without a function the outputs are the states, and only labels of the user's own say anything new.
    is_relabelled = system.output_labels not in (system.state_labels, [f"y[{i}]" for i in range(system.nstates)])
    outputs = system.output_labels if has_outputs or is_relabelled else []
    return Source(
        system.state_labels,
        system.input_labels,
        outputs,
        system.dt,
        lambda request: _Tracer(system, len(outputs), request).model(),
    )


class _Tracer:
    def __init__(self, system: Any, outputs: int, request: Request) -> None:
        self._system, self._outputs, self._request, self._parameters = system, outputs, request, Parameters(request)
        self._given = {
            name: value
            for name, value in request.parameters.items()
            if not (isinstance(value, str) and not isinstance(system.params.get(name), str)) and not is_sympy(value)
        }

    def model(self) -> Model:
        results, recording = self._with_fewest_fixed()
        for term in (term for term in in_order(results) if TIME in term.operands or (term is TIME and term in results)):
            raise recording.timed.get(term, recording.start).refusal(TIMELESS)
        operations, parameters = {term.operation for term in in_order(results)}, self._parameters
        tables = {name: curve for curve, name in recording.tables.items() if name in operations}
        used = {
            name for term in (*results, *(each for x, y, _ in tables.values() for each in x + y)) for name in term.names
        }
        # The user's cost or constraints may need a number that the model does not.
        kept = {
            name: value
            for name, value in parameters.values.items()
            if name in used or (name in self._system.params and name not in parameters.fixed)
        }
        n, (variables, entries) = self._system.nstates, _variables(recording)
        known, fixed = {*self._system.params, *parameters.groups.values()}, list(parameters.fixed)
        consumed = [
            name
            for name, value in self._given.items()
            if name in fixed or isinstance(value, bool) or (name in known and not isinstance(value, Real))
        ]
        return Model(results[:n], results[n:], self._original, kept, tables, variables, entries, fixed, consumed)

    def _original(self, x: Array, u: Array) -> Array:
        parts = (self._system.dynamics, self._system.output)[: 2 if self._outputs else 1]
        return np.concatenate([np.ravel(part(0.0, x.copy(), u.copy(), self._given)) for part in parts])

    def _with_fewest_fixed(self) -> tuple[list[Term], Recording]:
        """A parameter whose value the code needs must be a number throughout, or a change of it would half apply."""
        parameters, first_fault = self._parameters, None
        while True:
            recording = self._recording()
            try:
                results = self._run(recording)
            except Exception as error:
                first_fault = recording.fault or first_fault or _refusal(error, recording.start)
                # Code may fail on traced parameters without asking for their values, as it does on an index array.
                arrays = [name for name in parameters.constants if parameters.groups[name] != name]
                if recording.fault or not any(map(parameters.fix, (recording.needed, arrays, parameters.constants))):
                    raise first_fault from None
            else:
                deciding = (each.names for each in recording.decisions if self._matters(each, results))
                if not parameters.fix(recording.needed.union(*deciding)):
                    return results, recording

    def _matters(self, condition: Term, results: list[Term]) -> bool:
        """A check such as `assert m > 0` does not: the other way it only raises."""
        recording = self._recording(condition)
        try:
            return self._run(recording) != results
        except Exception as error:
            is_check = isinstance(error, AssertionError | ValueError) and not recording.fault
            return not (is_check and list(recording.decisions)[-1:] == [condition])

    def _recording(self, reversed: Term | None = None) -> Recording:
        return Recording(self._request, self._parameters.constants, _start_of(self._system.updfcn), reversed)

    def _run(self, recording: Recording) -> list[Term]:
        recording.caller = sys._getframe()
        x = as_array([Traced(named(name), recording) for name in self._request.states])
        u = as_array([self._parameters.held(name, recording) for name in self._request.inputs])
        run = _Run(recording, self._parameters)
        with np.errstate(all="ignore"):
            values = [*run.of(self._system, "updfcn", x, u, self._given)]
            values += [*run.of(self._system, "outfcn", x, u, self._given)] if self._outputs else []
        if recording.fault:
            raise recording.fault
        return list(map(term_of, values))


class _Run:
    """python-control's own wrappers keep floats, so the functions are called directly."""

    def __init__(self, recording: Recording, parameters: Parameters) -> None:
        self._recording, self._stand_in = recording, StandIns()
        self._traced = partial(parameters.traced, recording=recording, stand_in=self._stand_in)

    def of(self, system: Any, which: str, x: Any, u: Any, given: Mapping[str, Any]) -> Any:
        """The values of its `updfcn` or its `outfcn`."""
        params, count = {**system.params, **given}, system.nstates if which == "updfcn" else system.noutputs
        if hasattr(system, "syslist"):
            return self._interconnected(system, which, x, u, params)
        function = getattr(system, which)
        if function is None or not count:
            return x[:count]
        time = Traced(TIME, self._recording)
        result = self._stand_in(function)(time, x.copy(), u.copy(), Params(params, self._traced))
        values = list(_flattened(result))
        if len(values) != count or not all(isinstance(each, Real | np.bool_) for each in values):
            what = f"{count} {'states' if which == 'updfcn' else 'outputs'}"
            self._recording.fault = self._recording.fault or _start_of(function).refusal(
                f"The system has {what}, and this gives {quoted(result)}. Return one real number for each."
            )
            raise self._recording.fault
        return as_array(values)

    def _interconnected(self, system: Any, which: str, x: Any, u: Any, params: Mapping[str, Any]) -> Any:
        def of_parts(which: str, inputs: Any) -> Any:
            places = zip(system.syslist, system.state_offset, system.input_offset, strict=True)
            parts = [
                self.of(each, which, x[i : i + each.nstates], inputs[j : j + each.ninputs], params)
                for each, i, j in places
            ]
            return as_array(np.concatenate(parts))

        outputs = as_array([Traced(named(_UNKNOWN), self._recording)] * system.connect_map.shape[1])
        # Each pass settles the outputs of one more part that passes its inputs straight on.
        for _ in range(len(system.syslist) + 1):
            inputs = as_array(system.connect_map @ outputs + system.input_map @ u)
            if not any(_UNKNOWN in term_of(each).names for each in outputs):
                if which == "updfcn":
                    return of_parts(which, inputs)
                return system.output_map @ as_array(np.concatenate([outputs, inputs]))
            outputs = of_parts("outfcn", inputs)
        self._recording.fault = InputError(
            f"{quoted(system.name)} has an algebraic loop: an output depends on itself through no state. Solve for it "
            "by hand, or put a fast lag in the loop."
        )
        raise self._recording.fault


def _flattened(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        for each in value.flat if isinstance(value, np.ndarray) else value:
            yield from _flattened(each)
    else:
        yield value


def _start_of(function: Any) -> Place:
    code = getattr(function, "__code__", None)
    return Place(code.co_filename, code.co_firstlineno) if code else Place(type(function).__name__, 1)


def _refusal(error: Exception, place: Place) -> InputError:
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not is_library(frame.f_globals.get("__name__")):
            place = Place(frame.f_code.co_filename, line)
    first_line = str(error).partition("\n")[0].rstrip(".")
    advice = f"If the line works on numbers, it uses something that has no formula. {OTHER_FUNCTIONS}"
    if isinstance(error, IndexError) and "arrays used as indices" in str(error):
        advice = "In place of a mask, write np.where(condition, a, b)."
    return place.refusal(f"It raised {type(error).__name__}: {first_line}. {advice}")


def _variables(recording: Recording) -> tuple[dict[Term, str], dict[Term, str]]:
    """The names that the code gave to terms, and to the entries of arrays. The outermost function's come first."""
    variables, entries = dict[Term, str](), dict[Term, str]()
    for frame in recording.frames:
        arguments = frame.f_code.co_varnames[: frame.f_code.co_argcount]
        for name, value in frame.f_locals.items():
            if name in arguments or name.startswith("_") or not isinstance(value, Traced | TracedArray):
                continue
            for at, each in np.ndenumerate(as_array(value)):
                if isinstance(each, Traced):
                    (entries if at else variables).setdefault(each.term, "_".join(map(str, (name, *at))))
    return variables, entries
