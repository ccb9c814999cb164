"""The proven optimum, against the reference tables, brute force and mpmath."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ris_engine.methods import Settings, Status, solve, verify_proof
from ris_engine.model import (
    Array,
    Link,
    Loads,
    ModelError,
    NotApplicable,
    behind_network,
    channel_through,
    decoupling_network,
    dipole_array,
    far_field_link,
    isotropic_array,
    measured_array,
    read_touchstone,
)
from tests.methods.optimum.certificate_oracle import (
    all_combinations,
    exact_gain,
    gains,
    line,
    random_link,
)

ROOT = Path(__file__).parents[3]


def table(name):
    rows = np.loadtxt(ROOT / "tests/reference" / name, delimiter=",", skiprows=1, usecols=range(7))
    return [
        pytest.param((int(row[0]), *row[1:5]), *row[5:], id="-".join(f"{x:g}" for x in row[:5]))
        for row in rows
    ]


def proven(link, **settings):
    """A solution whose gap is closed, and whose proof gives its bound."""
    settings = Settings(**settings)
    found = solve(link, "branch_and_bound", settings)
    assert found.status is Status.OK
    assert found.array_gain <= found.upper_bound <= found.array_gain * (1 + settings.gap)
    assert verify_proof(link, found.proof) == found.upper_bound
    return found


@pytest.mark.parametrize(("case", "best_known", "relaxed"), table("coupled.csv"))
def test_the_best_known_loads_are_the_optimum(case, best_known, relaxed):
    found = proven(line(*case))
    assert found.array_gain == pytest.approx(best_known, rel=1e-8)
    assert found.upper_bound <= relaxed * (1 + 1e-8)


def test_ten_elements_close_in_a_few_hundred_boxes():
    case = (10, 0.25, 0, 180, 0.01)
    found = proven(line(*case), max_nodes=300)
    assert found.array_gain == pytest.approx(exact_gain(*case, found.reactance), rel=1e-10)


@pytest.mark.parametrize(("case", "bits", "optimum"), table("discrete.csv"))
def test_it_finds_the_optimum_of_an_exhaustive_search(case, bits, optimum):
    loads = Loads.from_bits(int(bits))
    found = proven(line(*case).with_loads(loads))
    assert found.array_gain == pytest.approx(optimum, rel=1e-9)
    assert set(found.reactance) <= set(loads.states)


@pytest.fixture(params=[1, 16, 2**14], ids=["relaxed", "mixed", "enumerated"])
def any_share_of_enumeration(request, monkeypatch):
    """Links that brute force can check would else be enumerated whole."""
    for module in ("search", "verification"):
        name = f"ris_engine.methods._global.branching.{module}.FEW_COMBINATIONS"
        monkeypatch.setattr(name, request.param)


@pytest.mark.usefixtures("any_share_of_enumeration")
@pytest.mark.parametrize("seed", range(12))
def test_no_combination_of_states_exceeds_the_bound_or_the_gain(seed):
    link, generator = random_link(seed), np.random.default_rng(seed)
    states = (*generator.normal(0, 60, 2 + seed % 3), *[np.inf][: seed % 2])
    link = link.with_loads(replace(link.loads, states=states))
    found, best = proven(link, gap=1e-7), gains(link, all_combinations(link)).max()
    assert best <= found.upper_bound
    assert found.array_gain == pytest.approx(best, rel=1e-7)
    assert set(found.reactance) <= set(states)


@pytest.mark.parametrize("max_nodes", [1, 5, 2000])
@pytest.mark.parametrize("seed", range(8))
def test_no_loads_in_a_range_exceed_the_bound_wherever_the_search_stops(seed, max_nodes):
    link, generator = random_link(seed), np.random.default_rng(seed)
    lower, upper = np.sort(generator.normal(0, 80, 2))
    ends = [(lower, upper), (-np.inf, upper), (lower, np.inf), (-np.inf, np.inf)][seed // 2]
    link = link.with_loads(replace(link.loads, minimum=ends[0], maximum=ends[1]))
    found = solve(link, "branch_and_bound", Settings(max_nodes=max_nodes))
    assert found.converged or max_nodes < 2000
    assert verify_proof(link, found.proof) == found.upper_bound
    finite = found.reactance[np.isfinite(found.reactance)]
    assert ((ends[0] <= finite) & (finite <= ends[1])).all()
    assert len(finite) == link.n_elements or np.isinf(ends).any()

    # The best loads often lie at a limit, so a third of the draws do too.
    low, high = np.arctan(np.array(ends) / 50)
    anywhere = low + (high - low) * generator.uniform(-0.25, 1.25, (2000, link.n_elements))
    nearby = np.arctan(found.reactance / 50) + generator.normal(0, 0.01, anywhere.shape)
    assert gains(link, np.vstack([anywhere, nearby]).clip(low, high)).max() <= found.upper_bound


def test_a_range_that_blocks_the_ascent_still_holds_the_optimum():
    link = line(4, 0.25, 0, 180).with_loads(Loads(-100, 100))
    assert solve(link, "element_wise").array_gain < 50
    assert proven(link).array_gain == pytest.approx(98.71947719, rel=1e-8)


def test_behind_a_partial_network_it_finds_the_best_physical_loads():
    link = line(4, 0.2, 30, 140, 0.01).with_loads(Loads.from_bits(2))
    network = decoupling_network(link, 2)
    choices = 50 * np.tan(all_combinations(link))
    best = max(abs(channel_through(link, network, x).item() / 50) ** 2 for x in choices)
    assert proven(behind_network(link, 2)).array_gain == pytest.approx(best, rel=1e-9)


def test_behind_a_partial_network_it_closes_the_gap_of_certified():
    link = behind_network(line(8, 0.25, 0, 180, 0.01), 5)
    known = solve(link, "certified")
    assert known.array_gain * (1 - 1e-12) <= proven(link).array_gain < known.upper_bound / 1.01


def test_the_narrow_resonances_of_short_dipoles_are_covered():
    link = far_field_link(dipole_array(4, 0.25, length=0.1), 70, 10)
    found, generator = proven(link), np.random.default_rng(0)
    own = link.z_r[0, 0]
    x = own.real * np.tan(np.pi * generator.random((4000, 4))) - own.imag
    assert found.iterations > 1
    assert found.array_gain / 2 < gains(link, np.arctan(x / link.resistance)).max()
    assert gains(link, np.arctan(x / link.resistance)).max() <= found.upper_bound


def test_a_strong_direct_path_needs_only_a_smaller_gap():
    plain = line(3, 0.25, 90, 0)
    link = Link(plain.z_r, plain.z_dr, plain.z_rs, 5e5j, loads=Loads.from_bits(5))
    best = gains(link, all_combinations(link)).max()
    assert best <= (found := proven(link, gap=1e-8)).upper_bound
    assert found.array_gain == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("direct", [3e4, 1e6])
def test_a_range_closes_beside_a_strong_direct_path(direct):
    plain = line(3, 0.36, 121, 0)
    link = Link(plain.z_r, plain.z_dr, plain.z_rs, 50j * direct, loads=Loads(700, 1400))
    angles = np.arctan(np.random.default_rng(0).uniform(700, 1400, (1000, 3)) / 50)
    assert gains(link, angles).max() <= proven(link, gap=1e-7, max_nodes=50).upper_bound


def test_a_range_far_from_the_resonances_of_a_dense_array_closes_at_once():
    link = line(6, 0.016, 129, 90, 1e-5).with_loads(Loads(maximum=-3950))
    angles = np.random.default_rng(0).uniform(-np.pi / 2, np.arctan(-3950 / 50), (1000, 6))
    assert gains(link, angles).max() <= proven(link, max_nodes=20).upper_bound


@pytest.mark.parametrize("loads", [Loads(), Loads(10, 40, resistance=5), Loads.from_bits(3)])
def test_one_element_takes_the_load_nearest_to_its_resonance(loads):
    x = max(loads.minimum, 0)
    found = proven(line(1, 0.25, 0, 180).with_loads(loads))
    assert found.array_gain == pytest.approx(abs(50 / (50 + loads.resistance + 1j * x)) ** 2)


@pytest.mark.parametrize("case", [(4, 0.01, 143, 154, 0), (6, 0.05, 90, 0, 0)])
def test_it_closes_on_arrays_that_double_precision_cannot_factor(case):
    found = proven(line(*case))
    assert found.array_gain == pytest.approx(exact_gain(*case, found.reactance), rel=1e-8)


def test_states_at_a_narrow_resonance_are_enumerated_to_full_accuracy():
    case = (4, 0.01, 0, 180, 0)
    peak = solve(line(*case), "certified").reactance
    found = proven(line(*case).with_loads(Loads(states=(*peak, 0.0))), gap=1e-7)
    assert exact_gain(*case, peak) <= found.upper_bound <= exact_gain(*case, peak) * (1 + 1e-7)


@pytest.mark.parametrize("factor", [1e-60, 1e60])
def test_path_loss_scales_gain_and_bound_alike(factor):
    link = line(4, 0.25, 90, 0)
    found = proven(Link(link.z_r, factor * link.z_dr, factor * link.z_rs))
    assert found.array_gain / factor**4 == pytest.approx(6.043663112, rel=1e-8)


@pytest.mark.parametrize("loads", [Loads(), Loads(-20, 30), Loads.from_bits(8)])
def test_without_a_path_through_the_array_the_direct_path_is_all(loads):
    link = Link(line(3, 0.2, 0, 180).z_r, [0, 0, 0], [50, 50, 50], 25j, loads=loads)
    assert proven(link).upper_bound == pytest.approx(0.25)


def test_an_array_without_a_relaxation_is_enumerated_or_flagged():
    z, channel = np.full((3, 3), 50), [50, -50, 20]
    link = Link(z, channel, channel, loads=Loads(states=tuple(range(3, 30))))
    best = gains(link, all_combinations(link)).max()
    assert proven(link).array_gain == pytest.approx(best, rel=1e-10)
    found = solve(link.with_loads(Loads(3, 30)), "branch_and_bound")
    assert (found.status, found.upper_bound) == (Status.INACCURATE, np.inf)


@pytest.mark.parametrize("loads", [Loads(), Loads.from_bits(2), Loads(-100, 100)])
def test_the_digits_of_an_example_file_suffice_for_a_proof(loads):
    measured = read_touchstone(ROOT / "data/examples/nec_dipoles_0.25.s4p", 3.5e9)
    proven(far_field_link(measured_array(measured, 0.25), 90, 0).with_loads(loads))


@pytest.mark.parametrize("loads", [Loads(), Loads.from_bits(3), Loads(-100, 100)])
def test_a_bound_that_uncertain_data_can_move_is_flagged(loads):
    exact = isotropic_array(4, 0.25)
    link = far_field_link(Array(exact.impedance, exact.positions, 50, uncertainty=0.1), 90, 0)
    found = solve(link.with_loads(loads), "branch_and_bound")
    assert found.status is Status.INACCURATE
    assert "uncertainty" in found.reason


def test_at_max_nodes_it_stops_with_a_true_bound_and_says_so():
    link, bounds = line(8, 0.15, 0, 180, 0.01), [115.7899537 * (1 + 1e-8)]
    for max_nodes in (1, 4, 15):
        found = solve(link, "branch_and_bound", Settings(max_nodes=max_nodes))
        assert found.status is Status.NOT_CONVERGED
        assert max_nodes - 1 <= found.iterations == len(found.proof.multipliers) <= max_nodes
        assert 111.527683 < verify_proof(link, found.proof) == found.upper_bound <= bounds[-1]
        bounds.append(found.upper_bound)
    assert bounds[-1] < bounds[1]


@pytest.mark.parametrize("settings", [Settings(max_nodes=1), Settings(gap=1.0)])
def test_a_search_that_stops_at_once_is_no_worse_than_certified(settings):
    link = behind_network(line(8, 0.25, 0, 180, 0.01), 2)
    found = solve(link, "branch_and_bound", settings)
    assert found.array_gain >= solve(link, "certified").array_gain * (1 - 1e-9)


def test_the_history_rises_to_the_gain_and_a_second_run_repeats_the_first():
    link = line(4, 0.1, 0, 180, 0.001).with_loads(Loads.from_bits(5))
    first, second = proven(link, history=True), proven(link)
    assert len(first.history) == first.iterations + 1
    assert (np.diff(first.history) >= 0).all()
    assert first.history[0] < first.history[-1] == first.array_gain
    assert (first.upper_bound, *first.reactance) == (second.upper_bound, *second.reactance)
    np.testing.assert_array_equal(first.proof.multipliers, second.proof.multipliers)


def test_a_surface_that_is_too_large_is_refused_at_once():
    with pytest.raises(NotApplicable, match="at most 64 elements, not 65"):
        solve(line(65, 0.25, 0, 180, 0.01), "branch_and_bound")


@pytest.mark.parametrize(
    "setting",
    [{"gap": value} for value in (0, -1, 2, np.nan, "1e-4")]
    + [{"max_nodes": value} for value in (0, 2.5, 10**7)],
)
def test_a_gap_or_a_limit_that_cannot_work_is_refused(setting):
    with pytest.raises(ModelError, match=f"{next(iter(setting))} must be"):
        Settings(**setting)
