"""The certified optimum, against the reference table, brute force and plain NumPy."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from ris_engine.methods import Settings, Status, solve, verify_certificate
from ris_engine.methods._global.certificate import safest_certificate
from ris_engine.methods._global.newton import reflections
from ris_engine.methods._solvers.certified import _Search
from ris_engine.model import (
    Array,
    Link,
    Loads,
    behind_network,
    far_field_link,
    isotropic_array,
    measured_array,
    read_touchstone,
)
from tests.methods.optimum.certificate_oracle import (
    exact_bound,
    exact_gain,
    gains,
    line,
    random_link,
)
from tests.reference import plain

TABLE = np.loadtxt(
    Path(__file__).parents[2] / "reference" / "coupled.csv",
    delimiter=",",
    skiprows=1,
    usecols=range(7),
)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: "-".join(f"{x:g}" for x in row[:5]))
def test_matches_the_best_known_gain_and_bound(row):
    n, spacing, tx, rx, gamma, best_known, upper_bound = row
    case = (int(n), spacing, tx, rx, gamma)
    found = solve(line(*case), "certified")
    assert found.status is Status.OK
    assert best_known * (1 - 1e-8) <= found.array_gain <= found.upper_bound
    assert found.upper_bound <= upper_bound * (1 + 1e-8)
    assert found.array_gain == pytest.approx(exact_gain(*case, found.reactance), rel=1e-8)
    by_hand = plain.bound(*plain.link(*case), found.multipliers)
    assert found.upper_bound == pytest.approx(by_hand, rel=1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_no_loads_exceed_the_bound_and_none_of_many_beat_the_gain(seed):
    link = random_link(seed)
    found = solve(link, "certified")
    assert found.status is Status.OK
    assert found.upper_bound == verify_certificate(link, found.multipliers)
    assert found.array_gain <= found.upper_bound
    generator = np.random.default_rng(seed)
    anywhere = np.pi * generator.random((500, link.n_elements))
    nearby = np.arctan(found.reactance / 50) + generator.normal(size=anywhere.shape) * 1e-3
    assert gains(link, np.vstack([anywhere, nearby])).max() <= found.array_gain * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_lies_between_element_wise_and_fully_connected(seed):
    link = random_link(seed)
    settings = Settings(restarts=seed % 3, seed=seed, max_iterations=(1, 2000)[seed % 2])
    found = solve(link, "certified", settings)
    assert found.array_gain >= solve(link, "element_wise", settings).array_gain * (1 - 1e-11)
    ceiling = solve(link.with_loads(Loads()), "fully_connected").array_gain
    assert found.upper_bound <= ceiling * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_no_other_multipliers_give_a_lower_bound(seed):
    case = (3, 0.12 + 0.05 * seed, 30 * seed, 100, 0.01 * (seed % 2))
    matrices = plain.link(*case)

    def bound(free):
        try:
            return plain.bound(*matrices, np.append(1, free))
        except np.linalg.LinAlgError:
            return np.inf

    lowest = minimize(bound, np.ones(2), method="Nelder-Mead", options={"fatol": 1e-10}).fun
    assert solve(line(*case), "certified").upper_bound <= lowest * (1 + 1e-8)


@pytest.mark.parametrize(("spacing", "tx", "rx"), [(0.03, 90, 0), (0.15, 40, 75), (0.3, 90, 0)])
def test_two_elements_match_a_fine_scan(spacing, tx, rx):
    link = line(2, spacing, tx, rx)
    angles = np.stack(np.meshgrid(*2 * [np.linspace(0, np.pi, 200)]), -1).reshape(-1, 2)
    start = angles[gains(link, angles).argmax()]
    top = minimize(lambda a: -gains(link, a[None])[0], start, method="Nelder-Mead").fun
    assert solve(link, "certified").array_gain >= -top * (1 - 1e-9)


@pytest.mark.parametrize(
    ("case", "x"),
    [
        (
            (8, 0.15, 90, 0, 0),
            [2.0353018, 1.106846, 0.6175888, 2.4851212, 0.9152568, 0.9722961, 1.3005874, 2.1776203],
        ),
        (
            (8, 0.14, 90, 0, 0),
            [2.231798, 1.2338204, 0.7156445, 2.7010878, 1.0232426, 1.0854034, 1.4364205, 2.3817568],
        ),
    ],
)
def test_finds_peaks_that_few_starts_lead_to(case, x):
    """The loads are the best of a search with thousands of starts; their gain is the witness."""
    witness = gains(line(*case), np.arctan([x]))[0]
    assert solve(line(*case), "certified").array_gain >= witness * (1 - 1e-8) > 50


@pytest.mark.parametrize("spacing", [0.03, 0.02, 0.01])
def test_closes_the_gap_where_double_precision_is_too_coarse(spacing):
    case = (4, spacing, 0, 180, 0)
    found = solve(line(*case), "certified")
    assert found.status is Status.OK
    assert found.upper_bound == pytest.approx(exact_bound(*case, found.multipliers), rel=1e-10)
    assert found.array_gain == pytest.approx(exact_gain(*case, found.reactance), rel=1e-8)
    assert found.array_gain == pytest.approx(found.upper_bound, rel=1e-8)


@pytest.mark.parametrize(("n", "spacing"), [(6, 0.05), (8, 0.05), (4, 0.001), (16, 0.05)])
def test_numbers_stay_true_on_arrays_that_double_precision_cannot_factor(n, spacing):
    case = (n, spacing, 0, 180, 0)
    link = line(*case)
    found = solve(link, "certified", Settings(max_iterations=200))
    assert found.status is not Status.INACCURATE
    assert found.upper_bound == pytest.approx(exact_bound(*case, found.multipliers), rel=1e-10)
    assert found.array_gain == pytest.approx(exact_gain(*case, found.reactance), rel=1e-8)
    assert found.upper_bound <= solve(link, "fully_connected").array_gain * (1 + 1e-9)


@pytest.mark.parametrize("case", [(6, 0.05, 90, 0), (4, 0.01, 143, 154), (6, 0.01, 138, 77)])
def test_an_ascent_that_rounding_has_stalled_is_not_called_converged(case):
    link = line(*case)
    found = solve(link, "certified")
    again = _Search(link, Settings()).ascent(reflections(found.reactance / 50))
    assert not found.converged or again.array_gain <= found.array_gain * (1 + 1e-7)


def test_a_long_lossless_line_keeps_the_fully_connected_bound():
    link = line(72, 0.1, 0, 180)
    found = solve(link, "certified", Settings(max_iterations=1))
    assert found.multipliers.tolist() == [1] * 72
    assert found.upper_bound == pytest.approx(solve(link, "fully_connected").array_gain, rel=1e-8)


@pytest.mark.parametrize("gamma", [0, 0.3])
def test_one_element_reaches_its_bound(gamma):
    found = solve(line(1, 0.25, 0, 180, gamma), "certified")
    assert found.array_gain == pytest.approx(1 / (1 + gamma) ** 2, rel=1e-12)
    assert found.upper_bound == pytest.approx(1 / (1 + gamma) ** 2, rel=1e-12)


@pytest.mark.parametrize("direct", [0, 25j])
@pytest.mark.parametrize(("z_dr", "z_rs"), [([0, 0], [50, 50]), ([50, 50], [0, 0])])
def test_without_a_path_through_the_array_the_direct_path_is_all(z_dr, z_rs, direct):
    found = solve(Link(line(2, 0.2, 0, 180).z_r, z_dr, z_rs, direct), "certified")
    assert found.status is Status.OK
    assert found.array_gain == found.upper_bound == pytest.approx(abs(direct / 50) ** 2)


def test_a_port_that_only_does_harm_is_left_open():
    # z = 2 - 1 / (1 + j x_1) + 1 / (1 + j x_2) is at most 3.
    found = solve(Link(50 * np.eye(2), [50, 50], [50, -50], 100), "certified")
    assert found.reactance == pytest.approx([np.inf, 0], abs=1e-6)
    assert (found.array_gain, found.upper_bound) == pytest.approx((9, 9), rel=1e-9)


@pytest.mark.parametrize("z_rs", [[50, 0, 50], [0, 50, 0]])
def test_elements_that_see_only_one_end_add_nothing(z_rs):
    found = solve(Link(50 * np.eye(3), [0, 50, 50], z_rs), "certified")
    assert found.status is Status.OK
    assert (found.array_gain, found.upper_bound) == pytest.approx((1, 1), rel=1e-8)


@pytest.mark.parametrize("factor", [1e-60, 1e60])
def test_path_loss_scales_gain_and_bound_alike(factor):
    link = line(4, 0.25, 90, 0)
    found = solve(Link(link.z_r, factor * link.z_dr, factor * link.z_rs), "certified")
    assert found.array_gain / factor**4 == pytest.approx(6.043663112, rel=1e-8)
    assert found.upper_bound / factor**4 == pytest.approx(6.304661209, rel=1e-8)


def test_series_resistance_acts_as_ohmic_loss():
    found = solve(line(8, 0.3, 0, 180).with_loads(Loads(resistance=0.5)), "certified")
    assert (found.array_gain, found.upper_bound) == pytest.approx((279.6132658, 284.4541151))


def test_behind_one_network_it_proves_the_decoupled_gain():
    found = solve(behind_network(line(4, 0.25, 0, 180), 4), "certified")
    assert (found.array_gain, found.upper_bound) == pytest.approx((163.08229, 163.08229), abs=1e-5)


def test_an_array_with_a_current_that_absorbs_nothing_has_no_bound_and_is_flagged():
    found = solve(Link(np.full((2, 2), 50), [50, -50], [50, -50]), "certified")
    assert found.status is Status.INACCURATE
    assert found.upper_bound == np.inf


@pytest.mark.parametrize("spacing", [0.2, 0.25, 0.5])
def test_the_digits_of_the_example_files_suffice_for_a_certificate(spacing):
    path = Path(__file__).parents[3] / "data" / "examples" / f"nec_dipoles_{spacing}.s4p"
    link = far_field_link(measured_array(read_touchstone(path, 3.5e9), spacing), 0, 180)
    assert solve(link, "certified").status is Status.OK


def test_a_bound_that_uncertain_data_can_move_is_flagged():
    exact = isotropic_array(4, 0.25)
    link = far_field_link(Array(exact.impedance, exact.positions, 50, uncertainty=0.02), 0, 180)
    assert solve(link, "ignore_mc").status is Status.OK
    assert "uncertainty" in safest_certificate(link, np.ones(4)).doubt


def test_history_rises_to_the_gain_and_a_cut_search_says_so():
    link = line(8, 0.15, 0, 180, 0.01)
    found = solve(link, "certified", Settings(history=True))
    assert len(found.history) == found.iterations + 1
    assert (np.diff(found.history) >= 0).all()
    assert found.history[-1] == found.array_gain
    cut = solve(link, "certified", Settings(max_iterations=1))
    assert cut.status is Status.NOT_CONVERGED
    assert cut.history is None
    assert cut.upper_bound == found.upper_bound


def test_the_same_seed_gives_the_same_loads():
    first, second = (solve(line(6, 0.2, 70, 10), "certified", Settings(seed=3)) for _ in range(2))
    assert first.reactance.tolist() == second.reactance.tolist()


@pytest.mark.parametrize("direct", [1e6, 1e10, 1e12])
@pytest.mark.parametrize("case", [(6, 0.2, 20, 110, 0.01), (4, 0.1, 0, 180, 0)])
def test_a_strong_direct_path_does_not_hide_poor_loads(case, direct):
    plain_link = line(*case)
    z, u, v, phase = plain_link.z_r, plain_link.z_dr, plain_link.z_rs, np.exp(1j)

    def in_phase(direct):
        """What the array adds along the direct path. A weaker one gives loads to compare with."""
        found = solve(Link(z, u, v, 50 * direct * phase), "certified")
        assert found.converged
        return -(u @ np.linalg.solve(z + 1j * np.diag(found.reactance), v) / phase).real.item()

    assert in_phase(direct) >= in_phase(1e4) * (1 - 1e-3)
