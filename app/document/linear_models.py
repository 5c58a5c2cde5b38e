"""A first scenario for a state-space model, with ranges and weights to begin from."""

from pathlib import Path

import numpy as np
from scipy.linalg import matrix_balance

from separatrix import engine
from separatrix.app.document.mat_files import LinearModel, read_model
from separatrix.app.document.tree import canonical
from separatrix.engine.basics.arrays import Array
from separatrix.engine.scenario.formulas.tokens import valid_name


def scenario_text_of(path: Path) -> str:
    """From a MAT-file. Raises OSError or InputError. Whether the plant can be stabilised is left to the design."""
    model = read_model(path)
    import control  # it takes a second, which a refusal need not wait for

    (n, m), widths = model.B.shape, _half_widths(model.A)
    states, inputs = _names(model, "state", "x", n), _names(model, "input", "u", m)
    C, D = model.outputs or (np.eye(n), np.zeros((n, m)))
    outputs = _names(model, "output", "y", len(C)) if model.outputs else states
    system = control.ss(model.A, model.B, C, D, model.is_discrete or 0, states=states, inputs=inputs, outputs=outputs)
    return engine.scenario_from_system(
        system,
        Q=[float(f"{width**-2:g}") for width in widths],
        R=[1] * m,
        ranges=widths,
        name=path.stem,
        description=_description(model, path),
        sample_time=model.sample_time,
    ).text


def _half_widths(A: Array) -> Array:
    """Powers of ten that balance A, so that a resonator's speed has room beside its position. The first is 1."""
    scale = matrix_balance(A, permute=False, separate=True)[1][0]
    return np.array([float(f"1e{round(power)}") for power in np.clip(np.log10(scale / scale[0]), -6, 6)])


def _names(model: LinearModel, kind: str, letter: str, count: int) -> list[str]:
    """The file's own if they differ from each other, or else numbered from 1 as in MATLAB."""
    numbered = [f"{letter}{number}" for number in range(1, count + 1)] if count > 1 else [letter]
    labels = model.labels.get(kind, numbered)
    names = [valid_name(label) if label else default for label, default in zip(labels, numbered, strict=True)]
    return names if len(set(map(canonical, names))) == count else numbered


def _description(model: LinearModel, path: Path) -> str:
    sentences = [f"From {path.name}. The ranges, Q and R are first guesses: set them, and any limits."]
    if model.is_discrete:
        timing = "The file has a sample time" if model.sample_time else "The sample time is not stated and is set to 1"
        sentences.append(f"{timing}; the model is taken as discrete.")
    if model.unused:
        sentences.append(f"Not used: {', '.join(model.unused[:8])}{', …' * (len(model.unused) > 8)}.")
    return " ".join(sentences)
