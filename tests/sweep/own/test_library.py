"""The engine evaluates a user's loads itself, and accepts only those that can be built."""

import numpy as np
import pytest
import scipy.linalg

from ris_engine.methods import Settings, Status, solve
from ris_engine.model import (
    Link,
    Loads,
    ModelError,
    SpectralEfficiency,
    behind_network,
    far_field_link,
    isotropic_array,
)

LINK = far_field_link(isotropic_array(4, 0.25), 20, 130, gamma=0.01)


def plain_gain(link, x):
    x = np.where(np.isinf(x), 1e18, x)
    through = link.z_dr @ np.linalg.solve(link.z_r + 1j * np.diag(x), link.z_rs)
    return abs((link.z_ds - through).item() / link.resistance) ** 2


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("link", [LINK, behind_network(LINK, 2)])
def test_the_gain_is_that_of_the_returned_loads(link, seed):
    x = np.random.default_rng(seed).normal(0, 80, 4)
    x[seed % 4] = np.inf
    solution = solve(link, lambda link: x.tolist())
    assert solution.status is Status.OK
    assert solution.array_gain == pytest.approx(plain_gain(link, x), rel=1e-12)
    assert solution.reactance == pytest.approx(x, rel=1e-15)


@pytest.mark.parametrize(
    "link", [LINK, behind_network(LINK, 2), Link(LINK.z_r, LINK.z_dr, LINK.z_rs, 3.0)]
)
def test_a_method_that_overwrites_the_matrices_gets_the_gain_of_the_true_ones(link):
    def careless(link):
        scipy.linalg.lu_factor(link.z_r.T, overwrite_a=True)
        np.add.at(link.z_rs, 0, 50)
        return np.zeros(4)

    expected = plain_gain(link, np.zeros(4))
    assert solve(link, careless).array_gain == pytest.approx(expected, rel=1e-12)
    assert plain_gain(link, np.zeros(4)) == expected


def test_a_method_cannot_change_the_direct_path_that_links_share():
    with pytest.raises(ModelError, match=r"changed link\.z_ds"):
        solve(LINK, lambda link: np.add.at(link.z_ds, 0, 50) or np.zeros(4))
    assert LINK.z_ds == 0


def test_masked_loads_are_refused():
    with pytest.raises(ModelError, match="masked"):
        solve(LINK, lambda link: np.ma.masked_greater([1, 2, 3, 4], 3))


def test_a_generator_gives_a_history_even_if_it_reuses_its_array():
    def stepping(link, settings):
        x = np.zeros(4)
        for n in range(settings.seed):
            yield x
            x[n] = 30
        return x

    steps = np.tril(np.full((4, 4), 30), -1)
    solution = solve(LINK, stepping, Settings(history=True, seed=3))
    assert solution.history == pytest.approx([plain_gain(LINK, x) for x in steps], rel=1e-12)
    assert (solution.iterations, solution.status) == (3, Status.OK)
    assert solution.reactance.tolist() == [30, 30, 30, 0]


def test_an_endless_generator_stops_at_the_limit_and_has_not_converged():
    def endless(link):
        x = np.zeros(4)
        while True:
            yield x
            x += 1

    link = LINK.with_objective(SpectralEfficiency(10))
    solution = solve(link, endless, Settings(max_iterations=5, history=True))
    assert (solution.status, solution.iterations) == (Status.NOT_CONVERGED, 5)
    assert solution.reactance.tolist() == [5] * 4
    rate = np.log2(1 + 10 * plain_gain(LINK, np.full(4, 5)))
    assert [solution.history[-1], solution.spectral_efficiency] == pytest.approx([rate, rate])


@pytest.mark.parametrize(
    ("loads", "answer", "message"),
    [
        (Loads(), None, "gave NoneType"),
        (Loads(), (np.zeros(4), 3.0), "gave tuple"),
        (Loads(), np.zeros(3), r"shape \(3,\)"),
        (Loads(), np.zeros((2, 2)), r"shape \(2, 2\)"),
        (Loads(), np.full(4, 5j), "For the load j x, give x"),
        (Loads(), [0, 0, np.nan, 0], r"x\[2\] is NaN"),
        (Loads(), iter([]), "yielded no loads"),
        (Loads(-50, 50), [0, 50.001, 0, 0], r"x\[1\] = 50.001 ohm is not in the range"),
        (Loads(-50, 50), [0, 0, 0, np.inf], r"x\[3\] = inf ohm is not in the range"),
        (Loads(states=(0, 50)), [0, 50, 25, 0], r"x\[2\] = 25 ohm is not one of"),
        (Loads(states=(0, 50)), [0, np.inf, 0, 0], r"x\[1\] = inf ohm is not one of"),
        (Loads.from_bits(1), [0, 1e6, 0, 0], r"x\[1\] = 1000000 ohm is not one of"),
    ],
)
def test_loads_that_cannot_be_built_are_refused(loads, answer, message):
    with pytest.raises(ModelError, match=message):
        solve(LINK.with_loads(loads), lambda link: answer)


def test_loads_that_miss_a_state_by_rounding_become_that_state():
    with np.errstate(divide="ignore"):
        x = 50 / np.tan(np.array([0, 0.5, 1, 1.5]) * np.pi / 2)
    link = LINK.with_loads(Loads.from_bits(2))
    assert solve(link, lambda link: x).reactance.tolist() == [np.inf, 50, 0, -50]
    x[0] = 50 / np.tan(np.pi)  # The open port, after a whole turn.
    assert solve(link, lambda link: x).reactance[0] == np.inf
    assert solve(LINK.with_loads(Loads(maximum=0)), lambda link: [-np.inf] * 4).array_gain == 0
