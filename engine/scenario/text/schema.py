"""The keys of a scenario file."""

from collections.abc import Sequence
from dataclasses import fields

from separatrix.engine.basics.settings import Settings
from separatrix.engine.basics.specs import FIGURES

FORMAT = 3

# The sections that declare names for formulas to use, with a line of each.
EXAMPLES = {
    "parameters": "g = 9.81",
    "setpoints": "level = { value = 1, range = [0.5, 2] }",
    "tables": "steam = { x = [0, 50, 100], y = [0, 0.3, 1] }",
    "definitions": 'drag = "0.1*v"',
    "states": 'x = { rate = "x^3 + u", range = [-1, 1] }',
    "inputs": "u = {}",
    "disturbances": "w = {}",
    "unknowns": 'a = "m*a = force"',
}
# The sections that format 1 lacks.
NEWER_SECTIONS = ("setpoints", "unknowns", "constraints", "measurements", "hardware", "experiments")
# The keys of an experiment that format 2 lacks. Each is a table of formulas of t.
BENCH_KEYS = ("sensor_errors", "dropouts", "manual", "manual_values")

_SECTIONS = (
    *EXAMPLES,
    *("constraints", "cost", "measurements", "hardware", "design", "simulation", "experiments", "tune"),
)
_KEYS_OF_SECTION = {
    "cost": ("running", "Q", "R", "gamma", "stage", "terminal", "horizon"),
    "hardware": ("sample_time", "offset_free", "max_bytes", "estimator_speed"),
    "design": tuple(field.name for field in fields(Settings)),
    "simulation": ("initial_states", "starts", "duration"),
}
_KEYS_OF_ENTRY = {
    "states": ("rate", "next", "range", "target", "limits", "angle", "unit"),
    "inputs": ("limits", "target", "max_change", "initial", "delay", "actuator", "unit"),
    "disturbances": ("unit",),
    "setpoints": ("value", "range", "rate", "angle", "unit"),
    "tables": ("x", "y", "z", "file", "smooth"),
    "constraints": ("holds", "penalty"),
    "measurements": ("value", "noise", "resolution", "angle", "unit"),
    "experiments": (
        *("start", "duration", "setpoints", "loads", "parameters", "definitions", "disturbances"),
        *("noise", "delay", "sample_time", "seed"),
        *BENCH_KEYS,
        *FIGURES,
    ),
}

# What other tools call them. Their units may differ, so none is taken over unasked.
_OTHER_WORDS = {
    "max_change": ("maxrate", "ratelimit", "rate", "dmax", "dumax", "slew", "slewrate"),
    "delay": ("deadtime", "lag", "inputdelay"),
    "penalty": ("weight", "soft", "cost", "slack"),
    "stage": ("lterm",),
    "terminal": ("mterm", "final"),
    "sample_time": ("ts", "dt", "tstep"),
    "resolution": ("quantum", "quantisation", "quantization", "lsb"),
    "sensor_errors": ("spike", "spikes", "outliers", "bias"),
    "definitions": ("plant", "replace", "replacements", "overrides"),
    "settling_time": ("settling", "settle"),
    "rms_error": ("rms", "rmse", "trackingerror"),
    "peak_input": ("peak", "maxinput"),
    "phase_margin": ("pm",),
    "gain_margin": ("gm",),
    "file": ("path", "csv"),
    "smooth": ("kind", "method", "interpolation", "pchip", "cubic", "spline"),
}


def keys_at(path: Sequence[str]) -> tuple[str, ...]:
    """The keys of the table at `path`. Empty where the keys are the user's own names."""
    if not path:
        return ("format", "name", "description", *_SECTIONS)
    if len(path) == 1:
        return _KEYS_OF_SECTION.get(path[0], ())
    return _KEYS_OF_ENTRY.get(path[0], ()) if len(path) == 2 else ()


def other_word_for(key: str) -> str:
    return next((ours for ours, others in _OTHER_WORDS.items() if _letters(key) in others), "")


def standard_spelling(word: str, known: Sequence[str]) -> str:
    """The known word that differs from `word` only in case or separators, or else `word` itself."""
    return next((candidate for candidate in known if _letters(candidate) == _letters(word)), word)


def _letters(word: str) -> str:
    return "".join(character for character in word.lower() if character not in "_- ")
