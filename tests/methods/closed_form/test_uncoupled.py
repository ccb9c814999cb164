"""Without coupling, restricted loads reach the global optimum of the SISO gain."""

import itertools

import numpy as np
import pytest

from ris_engine.methods import Settings, Status
from ris_engine.methods._ascent.start import usual_start
from ris_engine.methods._ascent.uncoupled import best_uncoupled
from ris_engine.methods._closed_form import restricted
from ris_engine.model import Link, Loads

R = 73.1


def diagonal_link(seed, n, loads):
    """Unequal self impedances with reactance, and a direct path from none to dominant."""
    rng = np.random.default_rng(seed)
    u, v = rng.normal(size=(2, n)) + 1j * rng.normal(size=(2, n))
    own = np.exp(rng.normal(size=n)) + 1j * rng.normal(size=n)
    direct = (0, 1, 6)[seed % 3] * np.exp(1j * seed)
    return Link(R * np.diag(own), R * u, R * v, R * direct, resistance=R, loads=loads)


def gain(link, x):
    """Of each row of reactances, in ohms."""
    closed = np.isfinite(x)
    ports = np.diag(link.z_r) + link.loads.resistance + 1j * np.where(closed, x, 0)
    z = link.z_ds[0, 0] - (closed * link.z_dr[0] * link.z_rs[:, 0] / ports).sum(axis=-1)
    return abs(z / link.resistance) ** 2


def exhaustive(link, values):
    return gain(link, np.array(list(itertools.product(values, repeat=link.n_elements)))).max()


def best(link):
    return best_uncoupled(link, Settings())


@pytest.mark.parametrize(
    "loads",
    [
        Loads.from_bits(1, reference_resistance=R),
        Loads.from_bits(2, reference_resistance=R, resistance=4.0),
        Loads.from_bits(3, reference_resistance=R),
        Loads(states=(-31.7,)),
        Loads(states=(-120.3, -119.9, 0.7, 13.1, 900.1)),
        Loads(states=(2e7, 3e7, np.inf)),
    ],
)
@pytest.mark.parametrize("window", [1, 1 << 15])
def test_states_match_an_exhaustive_search(loads, window, monkeypatch):
    monkeypatch.setattr(restricted, "_WINDOW", window)
    for seed in range(20):
        link = diagonal_link(seed, 1 + seed % 4, loads)
        solution = best(link)
        assert solution.status is Status.OK
        assert set(solution.reactance) <= set(loads.states)
        assert solution.array_gain == pytest.approx(exhaustive(link, loads.states), rel=1e-11)


@pytest.mark.parametrize(
    ("low", "high"),
    [(-101.3, 57.7), (13.1, 14.9), (-np.inf, -29.3), (0.0, np.inf), (-9000.1, 9000.1)],
)
def test_no_grid_in_a_range_beats_its_optimum(low, high):
    grid = R * np.tan(np.linspace(np.arctan(low / R), np.arctan(high / R), 41))
    for seed in range(20):
        link = diagonal_link(seed, 1 + seed % 3, Loads(low, high, resistance=seed % 2))
        solution = best(link)
        x = solution.reactance
        assert np.all((low <= x) & (x <= high) | (x == np.inf) & np.isinf(high - low))
        assert solution.array_gain == pytest.approx(gain(link, x), rel=1e-11)
        assert solution.array_gain >= exhaustive(link, grid) * (1 - 1e-11)


@pytest.mark.parametrize("seed", range(3))
def test_fine_states_approach_the_range_that_they_fill(seed):
    link = diagonal_link(seed, 200, Loads(-80.0, 45.0))
    fine = link.with_loads(Loads(states=tuple(np.linspace(-80, 45, 4001))))
    assert 0 <= 1 - best(fine).array_gain / best(link).array_gain < 1e-6


@pytest.mark.parametrize("bits", [1, 2, 3, 16])
def test_many_elements_lose_the_textbook_sinc_factor(bits):
    """Evenly spread paths sum to nothing, so no common phase is special: the hardest case."""
    n = 1024 if bits < 16 else 17
    paths = np.exp(2j * np.pi * np.arange(n) / n)
    link = Link(np.eye(n), paths, np.ones(n), resistance=1.0)
    solution = best(link.with_loads(Loads.from_bits(bits, reference_resistance=1.0)))
    assert solution.array_gain == pytest.approx((n / 2 * np.sinc(2.0**-bits)) ** 2, rel=1e-5)


def test_sixteen_bits_on_1024_elements_are_as_good_as_ideal_loads():
    link = diagonal_link(1, 1024, Loads())
    fine = link.with_loads(Loads.from_bits(16, reference_resistance=R))
    assert 0 <= 1 - best(fine).array_gain / best(link).array_gain < 1e-7


@pytest.mark.parametrize("loads", [Loads.from_bits(2), Loads(-400.0, 400.0)])
def test_rounding_noise_does_not_choose_among_tied_optima(loads):
    rng = np.random.default_rng(0)
    paths = 50 * 1j ** np.arange(4)
    starts = [
        usual_start(Link(50 * np.eye(4), paths + noise, np.full(4, 50), loads=loads))
        for noise in 1e-14 * (rng.normal(size=(20, 4)) + 1j * rng.normal(size=(20, 4)))
    ]
    np.testing.assert_allclose(starts, [starts[0]] * 20, atol=1e-9)


@pytest.mark.parametrize("loads", [Loads.from_bits(2), Loads(-40.0, 10.0)])
def test_a_link_without_paths_keeps_its_direct_gain(loads):
    link = Link(50 * np.eye(3), np.zeros(3), np.ones(3), 100.0, loads=loads)
    assert best(link).array_gain == pytest.approx(4)
    assert best(Link(50 * np.eye(3), np.zeros(3), np.ones(3), loads=loads)).array_gain == 0


def test_the_usual_start_ignores_the_coupling():
    link = diagonal_link(4, 4, Loads.from_bits(2, reference_resistance=R))
    z_r = link.z_r + (3 + 20j) * (1 - np.eye(4))
    coupled = Link(z_r, link.z_dr, link.z_rs, link.z_ds, resistance=R, loads=link.loads)
    start = R * usual_start(coupled)
    assert gain(link, start) == pytest.approx(exhaustive(link, link.loads.states), rel=1e-11)
