import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.methods._evaluation import evaluated
from ris_engine.model import (
    Link,
    Loads,
    ModelError,
    Propagation,
    SpectralEfficiency,
    array_gain,
    channel,
    far_field_link,
    fully_connected_loads,
    isotropic_array,
    spectral_efficiency,
)
from tests.reference import oracle, plain
from tests.reference.peer_cases import peer_links

PATH = Propagation(direct=0.5, k_factor=1, tx_antennas=3, rx_antennas=2)
MIMO = far_field_link(isotropic_array(4, 0.3), 20, 110, gamma=0.1, propagation=PATH)


def with_channel(h, snr, water_filling=False):
    """A link whose channel is ``h`` while its one port is open."""
    objective = SpectralEfficiency(snr, water_filling)
    k, m = np.shape(h)
    return Link([[1]], np.ones((k, 1)), np.ones((1, m)), h, resistance=1, objective=objective)


def test_the_mimo_channel_is_the_impedance_formula_with_loss_and_a_direct_path():
    x = np.array([10, -40, 0, 300])
    expected = MIMO.z_ds - MIMO.z_dr @ np.linalg.inv(MIMO.z_r + np.diag(2 + 1j * x)) @ MIMO.z_rs
    link = MIMO.with_loads(Loads(resistance=2))
    assert_allclose(channel(link, x), expected, rtol=1e-13)
    assert_allclose(channel(link, np.diag(x)), expected, rtol=1e-13)
    assert array_gain(link, x) == pytest.approx(np.mean(abs(expected / 50) ** 2))


def test_an_open_port_is_the_limit_of_a_large_reactance():
    expected = channel(MIMO, [10, 1e15, 0, -1e15])
    assert_allclose(channel(MIMO, [10, np.inf, 0, -np.inf]), expected, rtol=1e-11)
    assert_allclose(channel(MIMO, np.diag([10, np.inf, 0, np.inf])), expected, rtol=1e-11)
    assert_array_equal(channel(MIMO, [np.inf] * 4), MIMO.z_ds)


def test_the_loads_of_nerini_et_al_give_their_gains():
    cases = [(link, case) for link, case in peer_links() if "z_opt" in case]
    assert cases
    for link, case in cases:
        gain = abs(channel(link, case["z_opt_reactance"]).item()) ** 2
        assert gain == pytest.approx(case["z_opt"], rel=1e-10)


def test_random_loads_have_their_true_gain_at_any_spacing():
    rng = np.random.default_rng(3)
    for spacing in np.geomspace(1e-7, 3, 30):
        n, angles = int(rng.integers(1, 8)), rng.uniform(0, 180, 2)
        x = rng.standard_cauchy(n) * 10 ** rng.uniform(-2, 3)
        with mp.workdps(60):
            expected = oracle.loaded_gain(*oracle.isotropic(n, spacing, *angles), x)
        link = far_field_link(isotropic_array(n, spacing), *angles)
        assert array_gain(link, x) == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_sharp_resonance_is_exact_from_formulas_and_flagged_from_rounded_matrices():
    link = far_field_link(isotropic_array(6, 0.04), 0, 180)
    x = fully_connected_loads(link).reactance
    with mp.workdps(60):
        expected = oracle.loaded_gain(*oracle.isotropic(6, 0.04, 0, 180), x)
    assert array_gain(link, x) == pytest.approx(expected, rel=1e-13)
    with pytest.warns(RuntimeWarning, match="ill-conditioned"):
        array_gain(Link(link.z_r, link.z_dr, link.z_rs), x)


def test_a_singular_circuit_is_flagged():
    solution = evaluated(Link(np.ones((2, 2)), [1, 2], [1, 3]), np.zeros(2))
    assert solution.status is Status.INACCURATE
    assert np.isnan(solution.array_gain)


def test_equal_power_is_the_log_determinant():
    link, x = MIMO.with_objective(SpectralEfficiency(7)), [10, -40, 0, 300]
    h = channel(link, x) / 50
    expected = np.log2(np.linalg.det(np.eye(2) + 7 / 3 * h @ h.conj().T).real)
    assert spectral_efficiency(link, x) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("snr", [1e-12, 0.1, 1, 100])
def test_water_filling_is_the_best_share_of_the_power(snr):
    share = np.linspace(0, 1, 100_001)
    best = (np.log1p(snr * 4 * share) + np.log1p(snr * (1 - share))).max() / np.log(2)
    link = with_channel([[0, 2j, 0], [1, 0, 0]], snr, water_filling=True)
    assert spectral_efficiency(link, [np.inf]) == pytest.approx(best, rel=1e-9, abs=0)


@pytest.mark.parametrize("water_filling", [False, True])
def test_no_channel_carries_nothing(water_filling):
    assert spectral_efficiency(with_channel(np.zeros((2, 2)), 10, water_filling), [np.inf]) == 0


@pytest.mark.parametrize("water_filling", [False, True])
@pytest.mark.parametrize("method", ["decoupled", "ignore_mc"])
def test_at_an_extreme_snr_noise_does_not_pass_for_a_second_stream(method, water_filling):
    path = Propagation(tx_antennas=2, rx_antennas=2)
    rank_one = far_field_link(isotropic_array(6, 0.15), 20, 110, propagation=path)
    for snr_db in range(-300, 301, 30):
        snr = 10 ** (snr_db / 10)
        solution = solve(rank_one.with_objective(SpectralEfficiency(snr, water_filling)), method)
        if solution.status is Status.INACCURATE:
            assert snr_db > 150
            assert "SNR" in solution.reason
        else:
            expected = np.log1p(snr * solution.array_gain * (4 if water_filling else 2)) / np.log(2)
            assert solution.spectral_efficiency == pytest.approx(expected, rel=1e-8, abs=0)
    assert solution.status is Status.INACCURATE


def test_an_extreme_snr_warns_only_where_the_channel_lacks_rank():
    assert spectral_efficiency(with_channel(np.eye(2), 2**101), [np.inf]) == pytest.approx(200)
    with pytest.warns(RuntimeWarning, match="SNR"):
        spectral_efficiency(with_channel([[1, 3], [1 / 3, 1]], 1e30), [np.inf])
    two_by_two = Propagation(direct=1, tx_antennas=2, rx_antennas=2)
    link = far_field_link(isotropic_array(2, 0.3), 0, 0, propagation=two_by_two)
    with pytest.warns(RuntimeWarning, match="SNR"):
        spectral_efficiency(link.with_objective(SpectralEfficiency(1e30)), [np.inf] * 2)


@pytest.mark.parametrize(
    ("reactance", "cause"),
    [
        (np.zeros(3), "shape"),
        (np.zeros(4, complex), "must be real"),
        ([0, 0, 0, np.nan], "NaN"),
        (np.full((4, 4), np.inf), "diagonal"),
        (np.tri(4), "symmetric"),
    ],
)
def test_bad_loads_are_refused(reactance, cause):
    with pytest.raises(ModelError, match=cause):
        channel(MIMO, reactance)


def test_a_rate_needs_an_snr():
    with pytest.raises(ModelError, match="no SNR"):
        spectral_efficiency(MIMO, np.zeros(4))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"z_r": np.ones((2, 3))}, "square"),
        ({"z_r": np.tri(2)}, "symmetric"),
        ({"z_r": 1j * np.eye(2)}, "no positive resistance"),
        ({"z_r": [[1, 2], [2, 1]]}, "not passive"),
        ({"z_dr": np.ones(3)}, r"z_dr must have shape \(K, 2\)"),
        ({"z_rs": np.ones((1, 2))}, r"z_rs must have shape \(2, M\)"),
        ({"z_ds": np.ones(2)}, "z_ds must be a number"),
        ({"z_rs": [1, np.inf]}, "z_rs holds NaN or infinity"),
        ({"resistance": -1}, "reference resistance"),
    ],
)
def test_a_bad_link_is_refused(change, cause):
    with pytest.raises(ModelError, match=cause):
        Link(**{"z_r": np.eye(2), "z_dr": np.ones(2), "z_rs": np.ones(2)} | change)


def test_a_link_keeps_its_own_copy_which_nobody_can_change():
    z_r, u, v = plain.link(3, 0.3, 0, 180, 0)
    link = Link(z_r, u, v)
    u[0] = 7
    assert link.z_dr[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        link.z_r[0, 0] = 0
