"""Scenarios from MAT-files. The equations that result are held against the matrices."""

import io
import struct

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from support.paths import CONTROLLER_SAMPLES

from separatrix.app.document.document import parse_toml
from separatrix.app.document.linear_models import scenario_text_of
from separatrix.controllers import load_controller
from separatrix.engine import InputError, parse_scenario

A, B, C, D = np.array([[0, 1], [-2, -3]]), np.array([[0], [4]]), np.array([[5, 0]]), np.array([[6]])


@pytest.fixture
def opened(tmp_path):
    def opened(contents):
        if isinstance(contents, dict):
            savemat(path, contents)
        else:
            path.write_bytes(contents)
        return scenario_text_of(path)

    path = tmp_path / "plant.mat"
    return opened


def coefficients(formulas, tree):
    """Python works out each formula at the unit vectors."""
    names = [*tree["states"], *tree["inputs"]]
    points = [dict(zip(names, row, strict=True)) for row in np.eye(len(names))]
    return np.array([[eval(str(formula), {}, point) for point in points] for formula in formulas])


@pytest.mark.parametrize(
    ("variables", "key", "sample_time", "output"),
    [
        ({"A": A, "B": B, "C": C, "D": D, "Ts": 0}, "rate", None, [5, 0, 6]),
        ({"A": sparse.csc_matrix(A * 1.0), "B": B.ravel().astype("int8"), "c": 0.3}, "rate", None, None),
        ({"sys": {"a": A, "b": B, "c": C, "d": 0, "e": [], "dt": 0.1}, "other": {"A": 1}}, "next", 0.1, [5, 0, 0]),
        ({"A": A + 0j, "B": B, "C": C.T, "Ts": -1}, "next", 1, [5, 0, 0]),
        ({"A": A, "B": B, "Ad": np.eye(2), "Bd": B, "Ts": np.float32(0.1)}, "rate", 0.1, None),
        ({"Ad": A, "Bd": B, "C": C, "Ts": 0.5}, "next", 0.5, [5, 0, 0]),
    ],
)
def test_the_usual_ways_to_save_a_model_give_its_equations(opened, variables, key, sample_time, output):
    tree = parse_toml(text := opened(variables))
    assert parse_scenario(text).hardware.sample_time == sample_time and "set them" in tree["description"]
    assert coefficients([state[key] for state in tree["states"].values()], tree).tolist() == np.hstack([A, B]).tolist()
    assert coefficients(tree.get("definitions", {}).values(), tree).tolist() == ([output] if output else [])


def test_names_are_taken_over_and_the_ranges_suit_a_resonator(opened):
    names = {"StateName": np.array(["cart position", ""], dtype=object), "input_names": "force", "K": 1}
    tree = parse_toml(opened({"A": [[0, 1], [-1e6, -1]], "B": B, **names}))
    assert [*tree["states"], *tree["inputs"]] == ["cart_position", "x2", "force"] and "used: K" in tree["description"]
    assert [state["range"] for state in tree["states"].values()] == [[-1, 1], [-1000, 1000]]
    assert tree["cost"]["Q"] == [1, 1e-6]


def with_an_ss_object():
    """As MATLAB saves one: an opaque array, with its name, "MCOS", its class and a matrix that refers to its data."""
    savemat(file := io.BytesIO(), {"k": np.uint32([[1]])})
    header, matrix = file.getvalue()[:128], file.getvalue()[128:]
    texts = b"".join(struct.pack("=II8s", 1, len(text), text) for text in (b"sys", b"MCOS", b"ss"))
    body = struct.pack("=4I", 6, 8, 17, 0) + texts + matrix
    return header + struct.pack("=II", 14, len(body)) + body


@pytest.mark.parametrize(
    ("contents", "reason"),
    [
        ({"A": np.ones((2, 3)), "B": B}, "A is 2 × 3, and must be square"),
        ({"A": A, "B": np.ones((3, 1))}, "B is 3 × 1, and must have as many rows"),
        ({"A": A, "B": B, "C": np.ones((2, 3))}, "C is 2 × 3"),
        ({"A": A, "B": B, "C": C, "D": [[1, 2]]}, "D is 1 × 2, and must be 1 × 1"),
        ({"A": A, "B": []}, "B is empty"),
        ({"A": A * [1, 1j], "B": B}, r"A\(1,2\) is complex"),
        ({"A": A, "B": B * [[1], [np.nan]]}, r"B\(2,1\) is not a finite number"),
        ({"A": "text", "B": B}, "A is not a matrix of numbers"),
        ({"A": sparse.eye(10**5).tocsc(), "B": B}, "may have 64 states"),
        ({"A": A, "B": B, "E": 2 * np.eye(2)}, "has a matrix E"),
        ({"A": A, "B": B, "Ts": -0.1}, "Ts must be one number"),
        ({"slow": {"A": A, "B": B}, "fast": {"A": A, "B": B}}, "several models: slow, fast"),
        ({"A": A, "K": 1}, "not both in this file, which has A, K"),
        (with_an_ss_object(), "an object, such as an ss model.*ssdata"),
        (b"MATLAB 7.3 MAT-file".ljust(600), "format 7.3.*'-v7'"),
        (b"# Created by Octave 8.4.0\n# name: A\n", "Octave's text format.*'-v7'"),
        (with_an_ss_object()[:150], "damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_file_without_one_sound_model_is_refused_with_the_cause(opened, contents, reason):
    with pytest.raises(InputError, match=f"plant.mat: .*{reason}"):
        opened(contents)


def test_an_exported_controller_is_not_taken_for_a_plant(tmp_path):
    load_controller(CONTROLLER_SAMPLES / "format-1-polynomial.json").export(tmp_path / "law.mat")
    with pytest.raises(InputError, match="an exported controller"):
        scenario_text_of(tmp_path / "law.mat")
