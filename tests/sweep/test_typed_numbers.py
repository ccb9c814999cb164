"""What users of MATLAB and NumPy type gives its value, or advice that gives it."""

import random
import re
from contextlib import suppress

import numpy as np
import pytest

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.angles import parse_angles
from ris_engine.sweep._config.axes import Numbers
from ris_engine.sweep._config.commas import comma_warnings
from ris_engine.sweep._config.load import load_config
from ris_engine.sweep._config.text import parse_yaml


def read(text, key="gamma"):
    document = parse_yaml(f"s:\n  {key}: {text}")
    assert not list(comma_warnings(document))
    parse = parse_angles if key == "angle" else Numbers(infinite=True).axis
    return list(parse(document.data["s"][key]).values)


def advice(text, key="gamma"):
    with pytest.raises(BadKey) as fault:
        read(text, key)
    return str(fault.value)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1/3", [1 / 3]),
        ("[1/8, 1 / 4, 0.3/3]", [0.1, 0.125, 0.25]),
        ("[10^-3, 10**(-2), 3.5*10^9]", [0.001, 0.01, 3.5e9]),
        ("[-2^2, 1./2^3, 1/2*3]", [-4, 0.125, 1.5]),
        ("{start: 1/4, stop: 1/2, step: 1/8}", [0.25, 0.375, 0.5]),
        ("{start: 1/3, stop: 1, step: 1/3}", [1 / 3, 2 / 3, 1]),
        ("{start: 0, stop: 1, step: 1/6}", [k / 6 for k in range(7)]),
        ("[Inf, -np.inf]", [-np.inf, np.inf]),
        ("[0,1,10]", [0, 1, 10]),
        ("[0.5,1,2]", [0.5, 1, 2]),
    ],
)
def test_fractions_powers_and_unspaced_lists_give_their_values(text, values):
    assert read(text) == values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.05:0.5", np.linspace(0.1, 0.5, 9)),
        ("[0.1:0.15:0.5]", [0.1, 0.25, 0.4]),
        ("0:40:10", [0, 10, 20, 30]),
        ("1:4", [1, 2, 3, 4]),
        ("10:-3:0", [1, 4, 7, 10]),
        ("-30:10:0", [-30, -20, -10, 0]),
        ("linspace(0.1, 0.5, 5)", np.linspace(0.1, 0.5, 5)),
        ("np.linspace(1, 0, num=3)", [0, 0.5, 1]),
        ("np.logspace(-3, 0, 4)", np.logspace(-3, 0, 4)),
        ("np.geomspace(1, 8, 4)", [1, 2, 4, 8]),
        ("np.arange(0.1, 0.5, 0.1)", np.arange(0.1, 0.5, 0.1)),
        ("range(4)", range(4)),
        ("range(2, 9, 2)", range(2, 9, 2)),
        ("[0.1 0.2 1/3]", [0.1, 0.2, 1 / 3]),
        ("[1; 2]", [1, 2]),
        ("(0.1, 0.2)", [0.1, 0.2]),
        ("np.array([1, 2])", [1, 2]),
        ("0.25;", [0.25]),
        ("pi/2", [90]),
        ("-3*np.pi/4", [-135]),
        ("lambda/4", [0.25]),
        ("0.1λ", [0.1]),
        ("3.5 GHz", [3.5e9]),
        ("25 ps", [25e-12]),
        ("30°", [30]),
    ],
)
def test_following_the_advice_gives_what_was_meant(text, values):
    advised = re.search(
        r"rite (?:the range as |a list as )?(.*?)(, without a unit)?\.$", advice(text)
    )
    assert read(advised[1]) == pytest.approx(list(values), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "key", "expected"),
    [
        ("1-5", "gamma", "Write a range as"),
        ("0.1 : 0.05 : 0.5", "gamma", "Write a range as"),
        ("[linspace(0, 1, 3)]", "gamma", "Write a range as"),
        ("{start:0, stop: 1, num: 3}", "gamma", "`start: 0`"),
        ("[1, 2];", "gamma", "Remove the ;"),
        ("[1, 2]/4", "gamma", "Write each value"),
        ("0.25 % loss", "gamma", "comment with #"),
        ("1/0", "gamma", "not a number"),
        ("[0,25,1]", "gamma", "decimal comma"),
        ("[0,5, 1]", "ylim", "decimal comma"),
        ("[0, 180]", "angle", "{tx: 0, rx: 180}"),
        ("[0,180]", "angle", "{tx: 0, rx: 180}"),
        ("0/180", "angle", "{tx: 0, rx: 180}"),
        ("(0, 180)", "angle", "{tx: 0, rx: 180}"),
        ("[[0, 180], [90, 90]]", "angle", "{tx: 0, rx: 180}"),
        ("[0, 30, 60]", "angle", "rx: [0, 30, 60]"),
        ("0:10:180", "angle", "rx: {start: 0, stop: 180, step: 10}"),
        ("{start: 0, stop: 180, step: 10}", "angle", "rx: {start: 0, stop: 180, step: 10}"),
    ],
)
def test_the_advice_fits_what_was_typed(text, key, expected):
    assert expected in advice(text, key)


def test_a_key_for_one_number_advises_no_range():
    with pytest.raises(BadKey, match="takes a single number"):
        Numbers().one("1:4")


def test_axis_limits_need_no_space_after_their_comma(tmp_path):
    (tmp_path / "config.yaml").write_text(
        "sweeps: {s: {spacing: [1/4, 1/2], n_elements: 2, angle: end_fire, method: decoupled}}\n"
        "figures: {f: {sweep: s, xlim: [1,5], ylim: [0,100]}}"
    )
    config, warnings = load_config(tmp_path / "config.yaml")
    assert (config.figures["f"].ylim, config.figures["f"].xlim, warnings) == ((0, 100), (1, 5), [])


def test_any_text_gives_a_number_or_advice():
    pieces = ["0", "1", "-2", ".5", "1e999", "1e-999", "9" * 30, "inf", "nan", "pi", " GHz", " rad"]
    pieces += [*":::,,/*^() ", "logspace(", "range(", "linspace("]
    rng = random.Random(0)
    for _ in range(5000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 7)))
        with suppress(BadKey):
            parse_angles(text)
        with suppress(BadKey):
            assert np.isfinite(Numbers().axis(text).values).all()
