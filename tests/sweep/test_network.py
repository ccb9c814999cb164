import re

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skrf.io.touchstone import Touchstone

from ris_engine.methods import METHODS, Settings, solve
from ris_engine.model import (
    Loads,
    ModelError,
    array_gain,
    channel_through,
    far_field_link,
    isotropic_array,
    write_touchstone,
)
from ris_engine.sweep._network.writing import write_network

KINDS = ("decoupling", "fully_connected", "tree_connected")
LINK = far_field_link(isotropic_array(5, 0.3, resistance=73), 20, 110, gamma=0.01)


def reactance_in(path):
    """By scikit-rf's parser, after checking that S is lossless and reciprocal."""
    file = Touchstone(str(path))
    (s,), one = file.s, np.eye(file.s.shape[1])
    assert file.f.tolist() == [3.5e9]
    assert_array_equal(s, s.T)
    assert_allclose(s.conj() @ s, one, atol=1e-14)
    return (file.z0[0, 0] * np.linalg.solve(one - s, one + s)).imag


@pytest.mark.parametrize("ports", [1, 2, 3, 4, 5, 12])
def test_a_touchstone_file_reads_back_as_its_network(tmp_path, ports):
    x = (half := np.random.default_rng(ports).normal(0, 40, (ports, ports))) + half.T
    path = tmp_path / f"a.S{ports}P"
    write_touchstone(path, x, 3.5e9, resistance=75, comment="first\nΩ")
    assert_allclose(reactance_in(path), x, atol=1e-10)
    assert max(len(line.split()) for line in path.read_text().splitlines()) <= 9


@pytest.mark.parametrize("suffix", ["npz", "csv", "touchstone"])
@pytest.mark.parametrize(
    ("kind", "group_size"),
    [*((kind, None) for kind in KINDS), ("decoupling", 2), ("group_connected", 2)],
)
def test_the_written_network_reaches_the_stated_gain(tmp_path, kind, group_size, suffix):
    ports = 10 if kind == "decoupling" else 5
    path = tmp_path / f"a.{suffix.replace('touchstone', f's{ports}p')}"
    method = kind if kind in METHODS else "element_wise"
    text = write_network(LINK, kind, path, group_size=group_size, frequency=3.5e9, method=method)
    if suffix == "npz":
        with np.load(path) as file:
            x = file["reactance"]
    else:
        x = np.loadtxt(path, delimiter=",") if suffix == "csv" else reactance_in(path)
    if kind == "decoupling":
        loads = np.array(re.search(r"is open\): (.*)", text)[1].split(","), dtype=float)
        gain = abs(channel_through(LINK, x, loads).item() / 73) ** 2
    else:
        gain = array_gain(LINK, x)
    assert "Warning" not in text
    assert gain == pytest.approx(float(re.search(r"Array gain: (\S+)", text)[1]), rel=1e-9)
    if not group_size:
        method = "decoupled" if kind == "decoupling" else "fully_connected"
        assert gain == pytest.approx(solve(LINK, method).array_gain, rel=1e-9)


def exact_gain_of_file(path, n, spacing, loads):
    """Of an end-fire line, from the waves at the file's ports, at 60 digits."""
    with mpmath.workdps(60):
        s, count = mpmath.matrix(Touchstone(str(path)).s[0].tolist()), len(loads)
        turn, one = 2 * mpmath.pi * spacing, mpmath.eye(n)
        z = mpmath.matrix(n)
        for i, k in np.ndindex(n, n):
            z[i, k] = 1j * mpmath.expj(-turn * abs(i - k)) / (turn * abs(i - k)) if i != k else 1
        if count:
            x = [mpmath.mpf(load) / 50 for load in loads]
            g = mpmath.diag([1 if mpmath.isinf(y) else (1j * y - 1) / (1j * y + 1) for y in x])
            s = s[n:, n:] + s[n:, :n] * g * (one - s[:n, :n] * g) ** -1 * s[:n, n:]
        v = mpmath.matrix([mpmath.expj(-turn * k) for k in range(n)])
        return float(abs((v.H * (z + (one + s) * (one - s) ** -1) ** -1 * v)[0]) ** 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("spacing", [0.01, 0.03, 0.3])
def test_the_printed_gain_is_that_of_the_touchstone_file(tmp_path, kind, spacing):
    link = far_field_link(isotropic_array(4, spacing), 0, 180)
    path = tmp_path / ("a.s8p" if kind == "decoupling" else "a.s4p")
    text = write_network(link, kind, path, frequency=3.5e9)
    loads = [float(x) for row in re.findall(r"is open\): (.*)", text) for x in row.split(",")]
    gain, ideal = map(float, re.search(r"gain: (\S+) with these values, (\S+)", text).groups())
    assert gain == pytest.approx(exact_gain_of_file(path, 4, spacing, loads), rel=1e-9)
    assert "Warning" in text or gain == pytest.approx(ideal, rel=2e-8)


def test_without_a_file_the_text_holds_the_matrix_and_the_parts_of_the_tree():
    text = write_network(LINK, "tree_connected", None)
    x = np.loadtxt(text.splitlines()[-5:])
    grounds, between = (np.array(m.split(","), float) for m in re.findall(r"\(S\): (.*)", text))
    b = np.diag(grounds)
    for k, branch in enumerate(between):
        b[k : k + 2, k : k + 2] += branch * np.array([[1, -1], [-1, 1]])
    assert_allclose(b @ x, -np.eye(5), atol=1e-10)
    assert "Components: 9," in text


def test_what_keeps_a_network_from_its_ideal_gain_is_said():
    dense = far_field_link(isotropic_array(8, 0.02), 0, 180)
    for kind in KINDS:
        assert "Warning: the array is so super-directive" in write_network(dense, kind, None)
    text = write_network(
        LINK, "decoupling", None, group_size=2, settings=Settings(max_iterations=1)
    )
    assert "Warning: element_wise did not converge" in text


@pytest.mark.parametrize(
    ("kind", "name", "options", "cause"),
    [
        ("group_connected", "a.csv", {"group_size": 2}, "element_wise builds no"),
        ("decoupling", "a.s5p", {"frequency": 1e9}, r"name the file \.s10p"),
        ("decoupling", "a.s10p", {}, "needs a frequency"),
        ("decoupling", "a.s10p", {"frequency": -1}, "must be positive"),
        ("decoupling", "a.txt", {}, "must end in"),
        ("decoupling", "absent/a.csv", {}, "does not exist"),
        ("decoupling", "a.csv", {"group_size": 2, "method": "decoupled"}, "partial network"),
        ("tree_connected", "a.csv", {"group_size": 2}, "group size"),
    ],
)
def test_a_bad_request_writes_nothing(tmp_path, kind, name, options, cause):
    with pytest.raises(ModelError, match=cause):
        write_network(LINK, kind, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_plain_loads_with_an_open_port_go_into_a_touchstone_file(tmp_path):
    link = LINK.with_loads(Loads(states=(-60.0, np.inf)))
    loads = solve(link, "element_wise").reactance
    assert 0 < np.isinf(loads).sum() < 5
    text = write_network(link, "plain", tmp_path / "a.s5p", frequency=3.5e9)
    (s,) = Touchstone(str(tmp_path / "a.s5p")).s
    assert_allclose(s, np.diag(np.where(np.isinf(loads), 1, (-60j - 73) / (-60j + 73))), atol=1e-15)
    assert "Warning" not in text
