import dataclasses
import math
import os
import pickle
import random
import re
from dataclasses import astuple
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
import tomlkit

from separatrix import scenarios
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.settings import Settings
from separatrix.engine.scenario import (
    Disturbance,
    Input,
    State,
    limits,
    load_scenario,
    parse_scenario,
    read_scenario_text,
    scenario_errors,
)
from separatrix.engine.scenario.design_section import READERS

SAMPLE_PATH = Path(__file__).with_name("samples") / "format_1.toml"
SAMPLE = SAMPLE_PATH.read_text(encoding="utf-8")
SAMPLE_2 = SAMPLE_PATH.with_name("format_2.toml").read_text(encoding="utf-8")
LOOP = SAMPLE_PATH.with_name("format_2_loop.toml").read_text(encoding="utf-8")
PLAIN = """
[states]
x = { rate = "v", range = [-1, 1] }
v = { rate = "u", range = [-2, 2], target = 0 }
[inputs]
u = {}
[cost]
running = "x^2 + u^2"
"""


def formulas_at(scenario, *point):
    equations = scenario.equations
    function = ca.Function(
        "f", [ca.vertcat(equations.x, equations.u, equations.w)], [ca.vertcat(equations.rates, equations.running)]
    )
    return function(point).full().ravel().tolist()


def meaning(scenario):
    """All that a scenario says, apart from how it was typed."""
    count = len(scenario.states + scenario.inputs + scenario.disturbances)
    return dataclasses.replace(scenario, text=""), formulas_at(scenario, *np.linspace(0.1, 0.9, count))


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse_scenario(text, "plant.toml")
    assert caught.value.source == "plant.toml"
    return caught.value


@pytest.fixture
def load_bytes(tmp_path):
    def load(data):
        (tmp_path / "plant.toml").write_bytes(data)
        return load_scenario(tmp_path / "plant.toml")

    return load


def test_format_1_sample_reads_as_it_always_did():
    scenario = load_scenario(SAMPLE_PATH)
    assert (scenario.name, scenario.description) == ("Format 1 sample", "A pendulum on a heated shaft.")
    assert scenario.parameters == {"b": 0.1, "gamma": 5, "warm": 30}
    assert scenario.states == (
        State("theta", -math.pi, math.pi, 0, True, "rad"),
        State("omega", -3, 3, 0, False, ""),
        State("T", 10, 50.5, 30, False, "°C"),
    )
    assert scenario.inputs == (Input("u", -0.6, 0.6, 0, ""), Input("heat", 0, math.inf, 15, "W"))
    assert scenario.disturbances == (Disturbance("w", "N m"),)
    assert scenario.settings == Settings(seed=7, step=0.01, pinned=True)
    assert (scenario.initial_states, scenario.starts) == (((math.pi, 0, 20),), ((1, 2, 3.5),))
    expected = [2, math.sin(1) - 0.2 + 0.5 + 0.1, 4, 2 - 2 * math.cos(1) + 0.4 + 4 + 0.25 + 25 - 0.25]
    assert formulas_at(scenario, 1, 2, 32, 0.5, 20, 0.1) == pytest.approx(expected)


def test_the_sample_of_a_loop_reads_as_it_always_did():
    room = parse_scenario(LOOP)
    assert room.at_setpoints([24, -10]).targets == pytest.approx({"room": 24, "probe": 24, "heat": 8.5})
    assert astuple(room.hardware) == (0.1, ("probe",), 8000, 1.5)
    assert astuple(room.measurements[0]) == ("reading", 0.05, "°F")
    formulas = {"wanted": "20 + 2*step(t - 5)"}, {"room": "-0.5*pulse(t, 10, 2)"}, {"loss": "1.1*loss"}
    assert astuple(room.experiments["draught"]) == ("draught", (18, 18), 20, *formulas, None, 2, 0.1, 0.2, 3)


def test_format_2_sample_reads_as_it_always_did():
    scenario = parse_scenario(SAMPLE_2)
    assert [signal.target for signal in scenario.states + scenario.inputs] == pytest.approx(
        [1.5, 0, 0, 0, 30, 3 * math.atanh(1 / 3)]
    )
    assert [state.limits for state in scenario.states[:3]] == [(0, 4), (-math.inf, 1.5), (-math.inf, math.inf)]
    assert [row.name for row in scenario.constraints] == ["x", "x", "v", "reach", "reach", "derating"]
    assert scenario.initial_states[0] == pytest.approx((3, 0, 0, 0, 35))
    force = 3 * math.tanh(2 / 3)
    mass = [[2.5, 0.5 * math.cos(0.3)], [math.cos(0.3), 1]]
    a, alpha = np.linalg.solve(mass, [force - 1 + 0.5 * math.sin(0.3) * 0.16, -10 * math.sin(0.3)])
    cost = 0.25 + 0.09 + 0.1 * a**2 + (2 - 3 * math.atanh(1 / 3)) ** 2
    assert formulas_at(scenario, 1, 0.2, 0.3, 0.4, 40, 2) == pytest.approx([0.2, a, 0.4, alpha, force**2 - 2, cost])


FORMAT_KEYS = r"\b(format|name|parameters|states|inputs|cost|design|rate|range|angle|limits|running|seed|true)\b"
VARIANTS = {
    "BOM": SAMPLE.encode("utf-8-sig"),
    "UTF-16": SAMPLE.encode("utf-16"),
    "UTF-16 big-endian without a mark": SAMPLE.encode("utf-16-be"),
    "UTF-32": SAMPLE.encode("utf-32"),
    "Windows-1252 comment": "# Größe in €, “quoted”\n".encode("cp1252") + SAMPLE.encode(),
    "Markdown fence": f"```toml\n{SAMPLE}```\n".encode(),
    "CRLF": SAMPLE.replace("\n", "\r\n").encode(),
    "CR": SAMPLE.replace("\n", "\r").encode(),
    "tabs": SAMPLE.replace(" = ", "\t=\t").replace("\n", "\t\n\t").encode(),
    "no-break spaces": SAMPLE.replace(" = ", "\u00a0=\u00a0").encode(),
    "upper-case keys": re.sub(FORMAT_KEYS, lambda key: key[0].upper(), SAMPLE).encode(),
    "title-case keys": re.sub(FORMAT_KEYS, lambda key: key[0].title(), SAMPLE).encode(),
    "hyphen in a key": SAMPLE.replace("initial_states", "Initial-States").encode(),
    "curly quotes": re.sub(r'"([^"\n]*)"', r"“\1”", SAMPLE).encode(),
    "minus signs": SAMPLE.replace("-", "−").encode(),
    "no leading zeros": SAMPLE.replace("0.6", ".6").replace("[-3, 3]", "[-3., 3.]").encode(),
    "numbers in quotes": SAMPLE.replace("b = 0.1", 'b = "0.1"').replace("seed = 7", 'seed = "7"').encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_file_as_people_save_it_means_the_same(variant, load_bytes):
    scenario = load_bytes(VARIANTS[variant])
    assert meaning(scenario) == meaning(parse_scenario(SAMPLE))
    assert "rate" in tomlkit.parse(read_scenario_text(scenario.source))["states"]["theta"]


def test_users_own_names_keep_their_case_and_letters():
    text = PLAIN.replace("x =", "Rate =").replace("x^2", "Rate^2").replace('"v"', '"θ₁"').replace("v =", "θ₁ =")
    assert [state.name for state in parse_scenario(text).states] == ["Rate", "θ₁"]


def test_strings_and_comments_are_never_tidied():
    header = '# “True” − .5 [\nname = "“a” # \\" − <b>*/ =SUM("\ndescription = """\n[States] ‘x’ .5\n"""\n'
    scenario = parse_scenario(header + PLAIN)
    assert scenario.text == header + PLAIN
    assert scenario.name == '“a” # " − <b>*/ =SUM('


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (SAMPLE.encode("cp1252"), "Line 22 is not UTF-8"),
        (SAMPLE.encode("utf-16")[:-1], "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b'{"format": 1, "law": {}}', "controller file"),
        (b'{"law": [' + b"1.0, " * limits.FILE_BYTES + b"1]}", "controller file"),
        (b"#" * (limits.FILE_BYTES + 1), "bytes"),
        (b"", "no states"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_file_is_explained(data, words, load_bytes):
    with pytest.raises(InputError, match=words) as caught:
        load_bytes(data)
    assert caught.value.source.endswith("plant.toml")


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ("format = 1", "format = 3\nnovelty = 1", "format", "newer"),
        ("[inputs]", "[imputs]", "imputs", "Did you mean `inputs`"),
        ("angle =", "angel =", "states.theta.angel", "Did you mean `angle`"),
        ("limits = [-", "limit = [-", "inputs.u.limit", "Did you mean `limits`"),
        ("seed =", "sead =", "design.sead", "Did you mean `seed`"),
        ("running =", "degree = 3\nrunning =", "cost.degree", "under [design]"),
        ("starts =", "start =", "simulation.start", "Did you mean `starts`"),
        ('rate = "omega", ', "", "states.theta.rate", "missing"),
        ('rate = "omega"', 'rate = ["omega"]', "states.theta.rate", "not a list"),
        ('rate = "omega"', 'rate = "omgea"', "states.theta.rate", "Did you mean `omega`"),
        ("[-3, 3]", "3", "states.omega.range", "[low, high]"),
        ("[-3, 3]", "[-3,5, 3,5]", "states.omega.range", "decimal comma"),
        ("[-3, 3]", '[-3, "theta"]', "states.omega.range", "constant"),
        ("[-3, 3]", "[-3, 1e200]", "states.omega.range", "limit"),
        ("angle = true", 'angle = "maybe"', "states.theta.angle", "true or false"),
        ("b = 0.1", "b = nan", "parameters.b", "finite"),
        ("b = 0.1", "b = true", "parameters.b", "a number"),
        ("b = 0.1", 'b = "warm"', "parameters.b", "Move its line above"),
        ("b = 0.1", 'b = "0,1"', "parameters.b", "decimal comma"),
        ("b = 0.1", "b = 0.1\nu = 1", "inputs.u", "already a name under [parameters]"),
        ("b = 0.1", "b = 0.1\nx-1 = 1", "parameters.x-1", "cannot be a name"),
        ('"b*omega"', '"drag"', "definitions.drag", "itself"),
        ("u = { limits = [-0.6, 0.6] }", "u = 1", "inputs.u", "a table"),
        ("running =", "Q = 1\nrunning =", "cost.Q", "Remove either"),
        ('[["pi", 0, 20]]', "[[1, 2]]", "simulation.initial_states", "a list of 3"),
        ("b = 0.1", "b = 0,1", "", "Line 7 is not valid TOML: `b = 0,1`. Write decimals with a point"),
        ("b = 0.1", "b = 1/10", "", "straight quotes"),
        ("b = 0.1", "b: 0.1", "", "equals sign"),
        ("b = 0.1", "% MATLAB", "", "comment with #"),
        ("b = 0.1", "b = 0.1\nb = 0.2", "", "once"),
        ('["-pi", "pi"]', "[-pi, pi]", "", "straight quotes"),
        ("[-3, 3]", "(-3, 3)", "", "square brackets"),
        ("target = 0 }", "target = 0", "", "opened on line 16"),
        ("[-3, 3]", "[-3 3]", "", "commas"),
        ('"b*omega"', '"b*omega', "", "closing quote"),
        ("b = 0.1", "b = " + "[" * 10_000, "", "nest deeper"),
        ("b = 0.1", "b" + " . b" * 10_000 + " = 1", "", "nest deeper"),
        ("b = 0.1", "b = 0x" + "f" * 10_000, "", "longer than"),
        ("b = 0.1", "b = " + "„" * 50_000, "", "curly quotes"),
        ("b = 0.1", "\n" * limits.FILE_LINES, "", "lines"),
        ("b = 0.1", "".join(f'p{i} = "{"+1" * 9000}"\n' for i in range(14)), "", "other text"),
    ],
    ids=lambda value: value[:30],
)
def test_mistake_is_named_at_its_key(old, new, key, words):
    assert old in SAMPLE
    error = refusal(SAMPLE.replace(old, new, 1))
    assert (error.key, words in error.reason) == (key, True), error


def test_message_gives_file_key_and_column():
    assert str(refusal(PLAIN.replace('"u"', '"2*x + 3u"'))).startswith("plant.toml, states.v.rate, column 8: ")


def test_too_many_states():
    states = "".join(f'x{i} = {{ rate = "u", range = [-1, 1] }}\n' for i in range(limits.STATES))
    assert "limit is 64" in refusal(PLAIN.replace("[inputs]", states + "[inputs]")).reason


def test_paths_and_shipped_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("paper")
    Path("f8").write_text(PLAIN)
    assert load_scenario("paper").settings.radius == 0.12
    assert len(load_scenario("f8").states) == 2
    for path, words in {
        "pendlum": "Did you mean `pendulum`",
        "a/b.toml": "no such file",
        ".": "cannot be read",
    }.items():
        with pytest.raises(InputError, match=words):
            load_scenario(path)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ("Q = 2\nR = 3", 2 * (1 + 4) + 3 * 9),
        ('q = [2, "1/2"]\nr = [3]', 2 + 2 + 27),
        ("Q = [[2, 1], [1.0000000000000004, 1]]\nR = [[3]]", 2 + 4 + 4 + 27),
        ("Q = [[2, 4e-16], [0, 1]]\nR = 3", 2 + 4 + 27),
        ("Q = 0\nR = 3", 27),
        ("Q = 0\nR = 3\ngamma = 2\n[disturbances]\nw = {}", 27 - 4 * 25),
    ],
)
def test_weights_apply_to_deviations_with_no_hidden_half(weights, expected):
    text = PLAIN.replace('running = "x^2 + u^2"', weights).replace("[-1, 1]", "[-1, 1], target = 0.5")
    scenario = parse_scenario(text.replace('"u"', '"u - 1"').replace("u = {}", "u = { target = 1 }"))
    assert formulas_at(scenario, 1.5, 2, 4, *[5] * len(scenario.disturbances))[-1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("weights", "key", "words"),
    [
        ("Q = 1", "cost.R", "missing"),
        ("Q = [1, 2, 3]\nR = 1", "cost.Q", "diagonal of 2"),
        ("Q = [[1, 0]]\nR = 1", "cost.Q", "rows"),
        ("Q = [[1, 0.5], [0, 1]]\nR = 1", "cost.Q", "not symmetric"),
        ("Q = [1, -1]\nR = 1", "cost.Q", "`v`"),
        ("Q = 1\nR = 1\ngamma = 2", "cost.gamma", "there are none"),
        ("Q = 1\nR = 1\n[disturbances]\nw = {}", "cost.gamma", "missing"),
        ("", "cost.running", "missing"),
    ],
)
def test_bad_weights(weights, key, words):
    error = refusal(PLAIN.replace('running = "x^2 + u^2"', weights))
    assert (error.key, words in error.reason) == (key, True), error


def test_every_setting_has_a_reader():
    assert set(READERS) == {field.name for field in dataclasses.fields(Settings)}


def test_settings_take_formulas_signs_and_spellings():
    design = """[design]
    step = "-1/1000"
    horizon = 3.5
    curves = 2e2
    integrator = "Störmer-Verlet"
    theorem_m = "3*L/2"
    degree = "auto"
    """
    expected = Settings(step=0.001, horizon=3.5, curves=200, integrator="stormer_verlet", theorem_m="3*L/2")
    assert parse_scenario(PLAIN + design).settings == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("seed = -1", "whole number"),
        ("degree = 2.5", "whole number"),
        ("curves = 1e9", "100,000"),
        ("radius = 0", "positive"),
        ("accuracy = inf", "finite"),
        ("step = 0", "other than zero"),
        ('integrator = "gaus4"', "Did you mean `gauss4`"),
        ('law = "neural"', "`polynomial`, `local`"),
        ('theorem_m = "x*L"', "constant"),
        ("step = 1e-9\nhorizon = 10", "1,000,000"),
        ("step = 2\nhorizon = 1", "longer than the horizon"),
        ('degree = 3\nlaw = "local"', "Remove one"),
    ],
)
def test_bad_setting(line, words):
    error = refusal(f"{PLAIN}[design]\n{line}")
    assert (error.key, words in error.reason) == (f"design.{line.split()[0]}", True), error


def test_basis_size_is_limited():
    with pytest.raises(InputError, match="46,656 terms"):
        load_scenario("satellite").with_settings(basis="tensor", degree=5)


def test_changing_a_parameter_changes_its_dependents_and_keeps_comments():
    nominal = load_scenario("maglev")
    heavy = nominal.with_parameters({"m": np.float64(0.2)})
    assert heavy.parameters["I0"] == pytest.approx(2 * nominal.parameters["I0"])
    assert heavy.text == nominal.text.replace("m = 0.05", "m = 0.2")
    with pytest.raises(InputError, match="Did you mean `Rc`"):
        nominal.with_parameters({"rc": 1})


def test_changed_settings_are_in_the_text():
    changed = load_scenario("paper").with_settings(seed=3, radius=None)
    assert parse_scenario(changed.text).settings == dataclasses.replace(
        load_scenario("paper").settings, seed=3, radius=None
    )


def test_saving_then_loading_changes_nothing(tmp_path):
    rng = random.Random(3)
    for text in [SAMPLE, SAMPLE_2, LOOP, *map(scenarios.text, scenarios.names())]:
        scenario = parse_scenario(text).with_settings(seed=rng.randrange(2**62), accuracy=rng.random())
        scenario.save(tmp_path / "saved.toml")
        loaded = load_scenario(tmp_path / "saved.toml")
        assert (loaded, meaning(loaded)) == (scenario, meaning(scenario))


def test_scenario_can_be_sent_to_another_process():
    scenario = load_scenario(SAMPLE_PATH)
    assert meaning(pickle.loads(pickle.dumps(scenario))) == meaning(scenario)


@pytest.mark.parametrize("value", [None, math.nan, 1j, np.ones(2), object(), "m"])
def test_parameter_change_must_be_a_number(value):
    with pytest.raises(InputError) as caught:
        load_scenario("maglev").with_parameters({"m": value})
    assert caught.value.key == "parameters.m"


@pytest.mark.parametrize(
    ("old", "new", "number"),
    [
        ("x^2", "2*x^2", 1),
        ("target = 0", "limits = [-3, 3]", 2),
        ("target = 0", 'target = "free"', 2),
        ("[cost]", '[constraints]\nc = "u <= 1"\n[cost]', 2),
        ("[cost]", '[unknowns]\na = "a = u"\n[cost]', 2),
        ("x^2", "(x - target(x))^2", 2),
        ('"u"', '"sin(u)"', 2),
        ('"u"', '"u - 1"', 2),
        ("u^2", "u^2 + u^4", 2),
    ],
)
def test_saving_writes_the_lowest_format_that_holds_the_file(old, new, number, tmp_path):
    text = PLAIN.replace(old, new)
    for line in ("", f"format = {3 - number}\n"):
        parse_scenario(line + text).save(tmp_path / "saved.toml")
        assert (tmp_path / "saved.toml").read_text() == f"format = {number}\n{text}"


def damage(rng, data):
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 1, 5, 40, len(data)])
    pieces = [b"", b"0", b"-", b"[", b"]", b"{}", b'"', b"\n", b".", b"=", b"\xff", b"e99", b"/0", data[start:end] * 2]
    return data[:start] + rng.choice(pieces) + data[end:]


@pytest.mark.parametrize(
    ("sample", "count"), [(SAMPLE, 200), (SAMPLE_2, 30), (LOOP, 30)], ids=["format 1", "format 2", "loop"]
)
def test_damaged_files_never_give_a_traceback(sample, count, load_bytes):
    rng, refused = random.Random(4), 0
    for _ in range(count):
        try:
            load_bytes(damage(rng, sample.encode()))
        except InputError:
            refused += 1
    assert count / 2 < refused < count


@pytest.mark.parametrize(
    ("sample", "tries"), [(SAMPLE, 6), (SAMPLE_2, 1), (LOOP, 1)], ids=["format 1", "format 2", "loop"]
)
def test_values_of_the_wrong_type_never_give_a_traceback(sample, tries):
    rng, refused = random.Random(5), 0
    values = ["true", "[]", "[[]]", "{}", "{ a = 1 }", '""', "1979-05-27", "nan", "-inf", "1e308", "0", "[1, [2]]"]
    places = list(re.finditer(r'(?<== )("[^"]*"|\[.*?\]+|\{.*\}|[^\s,]+)', sample))
    places = places[len(places) // 2 :] if sample is LOOP else places  # the rest is as in the others
    for place in places:
        for value in rng.sample(values, tries):
            text = sample[: place.start()] + value + sample[place.end() :]
            try:
                parse_scenario(text)
            except InputError as error:
                refused += 1
                assert sample is not LOOP or scenario_errors(text)[0].reason == error.reason
    assert refused > tries / 2 * len(places)
