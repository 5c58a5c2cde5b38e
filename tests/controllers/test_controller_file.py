"""The controller file: exact round trips, and a clear message for whatever else a file may hold."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from damaged_files import REMOVED, damage, edited
from made_controllers import (
    MADE,
    assert_same,
    deep_network,
    linear,
    network,
    patches,
    polynomial,
    radial,
    scheduled,
    states_for,
)

from separatrix.controllers import ControllerFileError, ExportError, load_controller
from separatrix.controllers.exports import FORMATS
from separatrix.controllers.file import text as file_text
from separatrix.controllers.laws.polynomial.law import PolynomialLaw


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("file") / "c.json"


def text_of(controller, path):
    controller.save(path)
    return path.read_text(encoding="utf-8")


def refusal(path, data):
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    with pytest.raises(ControllerFileError) as caught:
        load_controller(path)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value)


@pytest.mark.parametrize("name", MADE)
def test_saving_and_loading_changes_nothing(name, path):
    controller = MADE[name]()
    text = text_of(controller, path)
    json.loads(text, parse_constant=lambda token: pytest.fail(f"{token} is not JSON"))
    loaded = load_controller(path)
    assert_same(loaded, controller)
    assert text_of(loaded, path) == text


NUMBERS = [0.0, -0.0, 5e-324, 2.2250738585072014e-308, 1.7976931348623157e308, 0.1, -1 / 3, 1e16, 2.0**53 + 2, 1e-5]


def any_text(rng):
    """From the controls, ASCII, the other characters below the surrogates, and those above."""
    blocks = (0, 0x20), (0x20, 0x7F), (0x7F, 0xD800), (0xE000, 0x110000)
    return "".join(chr(rng.randrange(*rng.choice(blocks))) for _ in range(rng.randrange(12)))


def any_number(rng):
    return rng.choice([rng.choice(NUMBERS), rng.uniform(-1, 1) * 2.0 ** rng.randrange(-1074, 1024)])


def any_data(rng, depth):
    def value():
        leaves = [None, True, False, "inf", "nan", np.inf, -np.inf, np.nan, rng.randrange(-(2**70), 2**70)]
        kinds = [rng.choice(leaves), any_number(rng), any_text(rng)]
        return rng.choice([*kinds, (inner := any_data(rng, depth - 1)), [*inner.values()]] if depth else kinds)

    return {rng.choice([any_text(rng), "$number", "$$number", "$"]): value() for _ in range(rng.randrange(4))}


def test_any_text_data_and_number_survives(path):
    rng = random.Random(0)
    for number in [*NUMBERS, *(any_number(rng) for _ in range(30))]:
        law, text = PolynomialLaw([[1]], [[number]], [[number]]), any_text(rng)
        controller = replace(linear(), name=text, scenario=text, evidence=any_data(rng, 3), law=law)
        controller.save(path)
        assert_same(load_controller(path), controller)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_that_an_editor_saved_again_is_the_same(encoding, path):
    controller = replace(polynomial(), name="Pendel θ 30°")
    path.write_bytes(text_of(controller, path).replace("\n", "\r\n\t").encode(encoding))
    assert_same(load_controller(path), controller)


def test_a_legacy_encoding_is_named(path):
    text = text_of(replace(linear(), name="30°"), path)
    assert "line 4 is not UTF-8" in refusal(path, text.encode("cp1252"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_cut_anywhere_is_called_truncated(encoding, path):
    whole = text_of(replace(linear(), name="θ {}"), path).rstrip().encode(encoding)
    for length in range(4, len(whole), 1 if encoding == "utf-8" else 7):
        assert "truncated" in refusal(path, whole[:length]).removeprefix(str(path))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ('# mine\n[states]\nx = { rate = "u" }', "a scenario, not a controller"),
        ("[states.x]\nrate = 'u' # °".encode("cp1252"), "a scenario, not a controller"),
        ("[states]".encode("utf-16"), "a scenario, not a controller"),
        ("# Exported by Separatrix", "an export"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a controller file"),
        ('{"name": "something else"}', "not a controller file"),
        ('// mine\n{"kind": "separatrix controller"}', "text before"),
        ("[1, 2]", "not a controller file"),
        ('{"kind": "separatrix controller", "format": 4}', "format 4, from a newer"),
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        ('{"a": 1}\n{"a": 1}', "line 2, column 1: there is more text"),
        ('{"a": 1,\n"b": 0,5}', "line 2, column 8"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        pytest.param("[" + "[]," * 2_000_001, "past the limit", id="many"),
    ],
)
def test_other_files_are_told_apart(content, message, path):
    assert message in refusal(path, content)


def test_a_file_past_the_size_limit_is_refused(path, monkeypatch):
    text = text_of(linear(), path)
    monkeypatch.setattr(file_text, "MAX_BYTES", len(text) - 1)
    assert "the limit for a controller" in refusal(path, text)


def test_what_cannot_be_opened_is_explained(tmp_path):
    with pytest.raises(ControllerFileError, match="no such file"):
        load_controller(tmp_path / "absent.json")
    with pytest.raises(ControllerFileError, match="cannot be read"):
        load_controller(tmp_path)


@pytest.mark.parametrize(
    ("make", "place", "value", "message"),
    [
        (polynomial, ("format",), "1", "format: expected a finite number"),
        (polynomial, ("states",), [], "states: expected a list of at least 1"),
        (polynomial, ("states", 1, "scale"), 0, "states[1].scale: expected a positive number"),
        (polynomial, ("states", 1, "name"), "x0", "states[1].name: expected a name of its own"),
        (polynomial, ("states", 0, "angle"), "false", "true or false"),
        (polynomial, ("states", 0, "range"), [1, -1], "first number must be below"),
        (polynomial, ("states", 0, "target"), 10**400, "states[0].target: expected a finite number"),
        (polynomial, ("inputs", 0, "limits"), [-1, 1], "Limits are built into the law"),
        (polynomial, ("disturbances",), [], "feedback.results: expected a list of 2"),
        (polynomial, ("law", "kind"), "spline", "newer"),
        (polynomial, ("law", "faces"), REMOVED, 'law: the key "faces" is missing'),
        (polynomial, ("law", "exponents"), [], "law.exponents: expected at least one row"),
        (polynomial, ("law", "exponents", 3, 0), -1, "from 0 to 100"),
        (polynomial, ("law", "exponents", 3, 0), 1.5, "whole"),
        (polynomial, ("law", "coefficients", 5), REMOVED, "law.coefficients: expected a list of 56"),
        (polynomial, ("law", "coefficients", 5), [1, 2], "law.coefficients[5]: expected a list of 3"),
        (polynomial, ("law", "coefficients", 5, 1), float("nan"), "law.coefficients[5][1]: expected a finite"),
        (polynomial, ("law", "coefficients", 5, 1), True, "found true"),
        (polynomial, ("law", "coefficients", 5, 1), "1.5", 'found "1.5"'),
        (polynomial, ("feedback", "steps", 0), ["argument", 6], "an argument"),
        (polynomial, ("feedback", "steps", 0), ["argument", -1], "an argument"),
        (polynomial, ("feedback", "steps", 7), ["neg", 7], "feedback.steps[7][1]: expected the position of an earlier"),
        (polynomial, ("feedback", "steps", 7), ["add", 1], "feedback.steps[7]: expected a list of 3"),
        (polynomial, ("feedback", "steps", 7), ["system", 1], "a known operation"),
        (polynomial, ("feedback", "steps", 7), ["constant", "1; exit(1)"], "a number"),
        (polynomial, ("feedback", "results", 0), 999, "the position of a step"),
        (polynomial, ("coverage", "radii", 0), -1, "coverage.radii"),
        (polynomial, ("coverage", "centres", 0), REMOVED, "coverage.radii: expected a list of 39"),
        (polynomial, ("report", "summary"), "fine", "report.summary: expected a list"),
        (polynomial, ("evidence", "deep"), json.loads("[" * 50 + "]" * 50), "nested"),
        (patches, ("law", "hessians", 2), [1, 2, 3], "law.hessians[2]: expected a list of 6"),
        (patches, ("law", "values", 0), REMOVED, "law.values: expected a list of 120"),
        (patches, ("law", "blend"), -1, "law.blend"),
        (deep_network, ("law", "deeper", 1, 0), REMOVED, "law.deeper[1]: expected a list of 8"),
        (deep_network, ("format",), 2, "a deep network law needs format 3"),
        (network, ("law", "core"), 0, "law.core"),
        (network, ("law", "extent", 1), 0, "law.extent"),
        (network, ("law", "metric", 0), REMOVED, "law.metric: expected a list of 3"),
        (network, ("law", "first", 0), REMOVED, "`first` needs 2n + 2 rows"),
        (network, ("law", "first", 2), [1, 2], "law.first[2]: expected a list of 7"),
        (network, ("law", "second", 0), REMOVED, "law.last: expected a list of 7"),
        (network, ("law", "last", 1, 1), float("inf"), "law.last[1][1]: expected a finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_value_is_refused_with_its_place(make, place, value, message, path):
    assert message in refusal(path, edited(text_of(make(), path), place, value))


def test_a_controller_that_could_not_be_loaded_is_not_saved(path):
    good = text_of(linear(), path)
    with pytest.raises(ControllerFileError, match=r"was not written: law\.coefficients"):
        replace(linear(), law=PolynomialLaw([[1]], [[np.nan]], [])).save(path)
    assert path.read_text(encoding="utf-8") == good


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [polynomial, patches, network, linear])
def test_a_damaged_file_is_refused_or_works(make, path, monkeypatch):
    monkeypatch.setattr("separatrix.controllers.single_precision._STATES", 5)  # which each export's header tries
    text, rng, refused = text_of(make(), path), random.Random(1), 0
    x = states_for(make(), 5)
    for trial in range(100):
        path.write_bytes(damage(text, rng))
        try:
            controller = load_controller(path)
        except ControllerFileError:
            refused += 1
            continue
        assert controller(x).shape == (5, len(controller.inputs))
        assert controller.covers(x).shape == (5,)
        suffix = list(FORMATS)[trial % len(FORMATS)]
        try:
            assert FORMATS[suffix].render(controller, path.with_suffix(suffix)).files
        except ExportError as error:
            assert "not finite" in str(error) or suffix == ".tex"
    assert 50 < refused < 100


def test_a_law_with_radial_terms_needs_format_3(path):
    assert json.loads(text_of(scheduled(), path))["format"] == 2
    data = json.loads(text_of(radial(), path))
    assert data["format"] == 3
    np.testing.assert_equal(vars(load_controller(path).law), vars(radial().law))
    assert "needs format 3" in refusal(path, json.dumps(data | {"format": 2}).encode())
