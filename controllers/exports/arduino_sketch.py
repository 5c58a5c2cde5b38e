"""The example of an Arduino library: a loop at this controller's sample time, with a function for each signal."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from string import Template
from typing import Any, NamedTuple

from separatrix.controllers.digits import shown_range
from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.c.precision import SINGLE
from separatrix.controllers.exports.footprint import footprint_of
from separatrix.controllers.exports.header import MARK, one_line
from separatrix.controllers.exports.names import identifier
from separatrix.controllers.exports.signals import measurements_of
from separatrix.controllers.schedule import Setpoint
from separatrix.controllers.state_feedback import Signal, StateFeedback
from separatrix.controllers.verdict import NEVER_VERIFIED, checked, why_unverified

_GUESSED_PERIOD = 0.001
_PERIODS = (1e-9, 1e6)  # what whole nanoseconds in 64 bits hold, even where the unit of time is an hour
_LONGEST_NAME = 40
_WIDTH = 100

_SKETCH = Template("""\
$about

#include <$stem.h>

// ---- Fill these in for your hardware. All values are in the model's own units. ----

const uint32_t SECONDS_PER_TIME_UNIT = 1;  // of the model: 60 if its rates are per minute

// Once, before the first sample.
void set_up_pins() {
}

$places

// After each sample. This lights the board's LED while any flag is set; a cut-out could go here.
//   late:         a sample was missed, since the last one took too long
//   rejected:     a reading was not used, as it was NAN or a spike
//   lost_track:   the state was not known, so the inputs were held or the estimator began anew
//   extrapolates: the law has no data at this state, so nothing was verified there
void report(bool late, bool rejected, bool lost_track, bool extrapolates) {
#ifdef LED_BUILTIN
  pinMode(LED_BUILTIN, OUTPUT);
  digitalWrite(LED_BUILTIN, late || rejected || lost_track || extrapolates ? HIGH : LOW);
#endif
}

// ---- The loop. ----

$about_the_period
const uint64_t PERIOD = ${period}ULL * SECONDS_PER_TIME_UNIT;  // nanoseconds

$kept
uint32_t last_micros;
uint64_t elapsed = PERIOD;  // since the last sample was due. What is left over is kept, so the loop does not drift.

void setup() {
  set_up_pins();
$begin  last_micros = micros();
}

void loop() {
  const uint32_t now = micros();
  elapsed += (uint64_t)(uint32_t)(now - last_micros) * 1000;  // right across the wrap of micros(), too
  last_micros = now;
  if (elapsed < PERIOD) return;
  elapsed -= PERIOD;
  const bool late = elapsed >= PERIOD;
  if (late) elapsed %= PERIOD;

$step
}
""")
_SAMPLED_STEP = Template("""\
  const float y[${STEM}_MEASUREMENTS] = {$readings};
$setpoints  float u[${STEM}_INPUTS];
  ${stem}_step(&memory, y, $given, u);
$drive
  // If other inputs were sent, as by a cut-out, say so here: ${stem}_applied(&memory, sent);

  bool rejected = false;
  for (int j = 0; j < ${STEM}_MEASUREMENTS; j++) rejected = rejected || memory.rejected[j];
  report(late, rejected, memory.lost_track, !${stem}_covered(&memory));""")
_CONTINUOUS_STEP = Template("""\
  const float x[${STEM}_STATES] = {$readings};
$setpoints  float answer[${STEM}_INPUTS];
  $control;
  bool known = true;  // a reading that is not finite gives NAN, which must not reach an actuator
  for (int j = 0; j < ${STEM}_INPUTS; j++) known = known && isfinite(answer[j]);
  for (int j = 0; known && j < ${STEM}_INPUTS; j++) u[j] = answer[j];
$drive

  report(late, !known, !known, !${stem}_covers(x));""")


class Period(NamedTuple):
    time: float
    reason: str
    is_a_guess: bool = False


def period_of(controller: StateFeedback) -> Period:
    if time := controller.sample_time:
        return Period(time, f"The controller was designed for a sample time of {time:g}. Another needs a new design.")
    advised: Any = controller.report
    for key in ("hardware", "rate", "sample_time"):
        advised = advised.get(key) if isinstance(advised, dict) else None
    if isinstance(advised, int | float) and 0 < advised < math.inf:
        return Period(advised, f"The law is continuous. Its report advises a sample time of {advised:g} or less.")
    reason = (
        f"The law is continuous, and its report advises no sample time. The sketch's {_GUESSED_PERIOD:g} is a guess: "
        "try it in a simulation, or design with `sample_time` under [hardware]."
    )
    return Period(_GUESSED_PERIOD, reason, is_a_guess=True)


def verdict_of(controller: StateFeedback) -> str:
    controller = checked(controller)
    return why_unverified(controller) or next(iter(controller.report.get("summary", ())), NEVER_VERIFIED)


def sketch_of(controller: StateFeedback, stem: str, remarks: Sequence[str]) -> str:
    period, taken = (
        period_of(controller),
        {f"{stem}_{each}" for each in ("init", "step", "control", "covered", "covers")},
    )
    if not _PERIODS[0] <= period.time <= _PERIODS[1]:
        raise ExportError(f"a sketch cannot keep a sample time of {period.time:g}. Give the model's rates per second.")
    sensors = measurements_of(controller) or controller.states
    reads, asks, drives = (
        list(_function_names(verb, signals, taken))
        for verb, signals in (("read", sensors), ("setpoint", controller.setpoints), ("drive", controller.inputs))
    )
    places = [
        *map(_sensor, reads, sensors),
        *map(_setpoint, asks, controller.setpoints),
        *map(_actuator, drives, controller.inputs, controller.limits),
    ]
    names = {"stem": stem, "STEM": stem.upper()}
    step = (_SAMPLED_STEP if controller.sample_time else _CONTINUOUS_STEP).substitute(
        names,
        readings=_calls(reads),
        setpoints=f"  const float setpoints[{stem.upper()}_SETPOINTS] = {{{_calls(asks)}}};\n" * bool(asks),
        given="setpoints" if asks else "NULL",
        control=f"{stem}_control_at(x, setpoints, answer)" if asks else f"{stem}_control(x, answer)",
        drive="\n".join(f"  {name}(u[{index}]);" for index, name in enumerate(drives)),
    )
    trim = ", ".join(map(SINGLE.number, controller.first_input + 0.0))
    about = [f"{MARK}: {controller.name}", verdict_of(controller), *footprint_of(controller).lines(), *remarks]
    return _SKETCH.substitute(
        names,
        about=_comment(*about, f"The top of {stem}.h has the whole report, the limits and the scenario."),
        places="\n\n".join(places),
        about_the_period=_comment(period.reason),
        period=round(1e9 * period.time),
        kept=f"{stem}_memory memory;"
        if controller.sample_time
        else f"float u[{stem.upper()}_INPUTS] = {{{trim}}};  // held while the state is not known",
        begin=f"  {stem}_init(&memory, NULL);  // or give the state at the start, if it is known\n"
        * bool(controller.sample_time),
        step=step,
    )


def _function_names(verb: str, signals: Sequence[Signal | Setpoint], taken: set[str]) -> Iterator[str]:
    for signal in signals:
        name = identifier(f"{verb}_{signal.name}")[:_LONGEST_NAME]
        while name in taken:
            name += "_2"
        taken.add(name)
        yield name


def _sensor(function: str, signal: Signal) -> str:
    about = _comment(f"Measure {_titled(signal)}. NAN means that there is no reading.")
    return f"{about}\nfloat {function}() {{\n  return NAN;\n}}"


def _setpoint(function: str, setpoint: Setpoint) -> str:
    span = "an angle" if setpoint.angle else f"from {shown_range(setpoint.low, setpoint.high, ' to ')}"
    about = _comment(f"The set-point {_titled(setpoint)}, {span}.")
    return f"{about}\nfloat {function}() {{\n  return {SINGLE.number(setpoint.value)};\n}}"


def _actuator(function: str, signal: Signal, limits: Sequence[float]) -> str:
    low, high = limits
    span = (
        "It has no limits" if math.isinf(low) and math.isinf(high) else f"It is from {shown_range(low, high, ' to ')}"
    )
    about = _comment(f"Apply {_titled(signal)}, and hold it until the next sample. {span}.")
    return f"{about}\nvoid {function}(float value) {{\n  (void)value;\n}}"


def _titled(signal: Signal | Setpoint) -> str:
    return f"{signal.name} [{signal.unit}]" if signal.unit else signal.name


def _calls(functions: Sequence[str]) -> str:
    return ", ".join(f"{name}()" for name in functions)


def _comment(*paragraphs: str) -> str:
    """Without a backslash or a trigraph, which would carry a comment on into the next line."""
    plain = (re.sub(r"\\|(?<=\?)(?=\?)", " ", one_line(each)) for each in paragraphs)
    return "\n".join(f"// {line}" for each in plain for line in textwrap.wrap(each, _WIDTH))
