import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Settings, Status, solve
from ris_engine.model import (
    Link,
    Loads,
    ModelError,
    NotApplicable,
    Propagation,
    SpectralEfficiency,
    behind_network,
    channel,
    channel_through,
    component_count,
    decoupled_link,
    decoupling_network,
    dipole_array,
    far_field_link,
    isotropic_array,
    terminate,
)
from tests.reference import oracle


def line(n, spacing, tx=0, rx=180, **options):
    return far_field_link(isotropic_array(n, spacing), tx, rx, **options)


def circuit_channel(link, network, loads):
    """Kirchhoff's laws for the loads, the network and the array, in plain NumPy."""
    n = link.n_elements
    z = 1j * network
    z[n:, n:] += link.z_r
    closed = np.append(np.isfinite(loads), np.ones(n, bool))
    z[range(n), range(n)] += link.loads.resistance + 1j * np.nan_to_num(loads, posinf=0)
    voltages = np.pad(link.z_rs, ((n, 0), (0, 0)))
    currents = np.linalg.solve(z[np.ix_(closed, closed)], voltages[closed])
    return link.z_ds - link.z_dr @ currents[-n:]


def circuit_gain(link, network, loads):
    return np.mean(abs(circuit_channel(link, network, loads) / link.resistance) ** 2)


def test_the_decoupling_network_is_lossless_reciprocal_and_presents_r_at_every_load():
    link = far_field_link(dipole_array(5, 0.2), 30, 100, gamma=0.01)
    x = decoupling_network(link)
    assert (x.shape, x.dtype) == ((10, 10), float)
    assert_array_equal(x, x.T)
    z = 1j * x
    seen = z[:5, :5] - z[:5, 5:] @ np.linalg.solve(z[5:, 5:] + link.z_r, z[5:, :5])
    assert_allclose(seen / link.resistance, np.eye(5), atol=1e-12)


def test_the_network_of_a_super_directive_array_is_right_to_its_last_digits():
    with mp.workdps(60):
        root = oracle.matrix_power(oracle.isotropic(8, 0.01, 0, 0)[0].apply(mp.re), 0.5)
    expected = -50 * np.array(root.tolist(), dtype=float)
    assert_allclose(decoupling_network(line(8, 0.01))[:8, 8:], expected, rtol=1e-15)


@pytest.mark.parametrize("angles", [(0, 180), (90, 90), (90, 0), (45, 45), (20, 110)])
@pytest.mark.parametrize(
    ("n", "spacing", "gamma", "direct"),
    [(1, 0.5, 0.1, 0), (4, 0.25, 0, 0), (4, 0.1, 0, 2), (7, 0.5, 0, 0), (16, 0.05, 1e-3, 30)],
)
def test_the_physical_loads_behind_the_network_give_the_closed_form(
    angles, n, spacing, gamma, direct
):
    link = line(n, spacing, *angles, gamma=gamma, propagation=Propagation(direct, 50))
    solution, network = solve(link, "decoupled"), decoupling_network(link)
    gain = pytest.approx(solution.array_gain, rel=1e-9)
    assert circuit_gain(link, network, solution.reactance) == gain
    assert abs(channel_through(link, network, solution.reactance).item() / 50) ** 2 == gain


def test_the_decoupled_optimum_at_end_fire_leaves_every_port_open():
    assert_array_equal(solve(line(6, 0.02), "decoupled").reactance, np.inf)


@pytest.mark.parametrize("group_size", [2, 3, 5, 7, 9])
def test_the_link_behind_networks_has_the_channel_of_the_whole_circuit(group_size):
    path = Propagation(direct=1, k_factor=1, tx_antennas=3, rx_antennas=2)
    link = line(7, 0.3, 20, 110, propagation=path).with_loads(Loads(resistance=2))
    network = decoupling_network(link, group_size)
    for loads in np.random.default_rng(0).choice([0, np.inf, -30, 7, 200], (5, 7)):
        expected = circuit_channel(link, network, loads)
        assert_allclose(channel(behind_network(link, group_size), loads), expected, rtol=1e-10)
        assert_allclose(channel_through(link, network, loads), expected, rtol=1e-10)


@pytest.mark.parametrize("method", ["element_wise", "ignore_mc"])
@pytest.mark.parametrize("group_size", [2, 3, 5, 8])
@pytest.mark.parametrize(
    "loads", [Loads(), Loads(-100, 60), Loads.from_bits(2, resistance=1)], ids=str
)
def test_reported_loads_behind_the_block_network_give_the_reported_gain(method, group_size, loads):
    link = line(8, 0.25, 10, 150, gamma=0.01).with_loads(loads)
    solution = solve(behind_network(link, group_size), method)
    gain = circuit_gain(link, decoupling_network(link, group_size), solution.reactance)
    assert gain == pytest.approx(solution.array_gain, rel=1e-10)


def test_close_lossless_groups_have_the_gain_of_the_exact_network():
    link, n = line(6, 0.005, 10, 150), 6
    solution = solve(behind_network(link, 4), "element_wise", Settings(max_iterations=50))
    with mp.workdps(80):
        z_r, v, u = oracle.isotropic(n, 0.005, 10, 150)
        for group in (slice(0, 4), slice(4, 6)):
            block, x = z_r[group, group], solution.reactance[group]
            root = oracle.matrix_power(block.apply(mp.re), 0.5)
            admittances = mp.diag([50 / mp.mpc(0, entry) for entry in x])
            z_r[group, group] = block.apply(mp.re) + root * admittances * root
        expected = oracle.loaded_gain(z_r, v, u, np.zeros(n))
    assert solution.status <= Status.NOT_CONVERGED
    assert solution.array_gain == pytest.approx(expected, rel=1e-8)


def test_group_size_one_is_the_plain_ris():
    link = line(4, 0.25)
    assert behind_network(link, 1) is link
    with pytest.raises(NotApplicable, match="plain RIS"):
        decoupling_network(link, 1)


@pytest.mark.parametrize(
    ("n", "spacing", "group_size"), [(4, 0.25, 4), (5, 0.3, 8), (12, 0.01, 12)]
)
def test_one_group_reaches_the_decoupled_gain(n, spacing, group_size):
    link = line(n, spacing, 20, 110)
    solution = solve(behind_network(link, group_size), "element_wise")
    assert solution.status is Status.OK
    assert solution.array_gain == pytest.approx(solve(link, "decoupled").array_gain, rel=1e-10)
    assert_array_equal(decoupled_link(link).z_r, 50 * np.eye(n))


def test_no_lossless_network_changes_the_fully_connected_gain():
    link = line(7, 0.3, 20, 110)
    gains = [
        solve(behind_network(link, size), "fully_connected").array_gain for size in range(1, 8)
    ]
    assert_allclose(gains, gains[0], rtol=1e-10)


def test_quantised_loads_cost_the_decoupled_ris_less_with_every_bit():
    link, gains = line(6, 0.2, 20, 110), []
    for bits in (1, 2, 3, 8):
        loads = Loads.from_bits(bits)
        solution = solve(link.with_loads(loads), "decoupled")
        assert set(solution.reactance) <= set(loads.states)
        gains.append(circuit_gain(link, decoupling_network(link), solution.reactance))
        assert gains[-1] == pytest.approx(solution.array_gain, rel=1e-9)
    assert gains == sorted(gains)
    assert gains[-1] == pytest.approx(solve(link, "decoupled").array_gain, rel=1e-4)


def test_the_decoupled_rate_is_that_of_the_whole_circuit():
    path = Propagation(k_factor=0, tx_antennas=2, rx_antennas=3)
    link = line(6, 0.3, propagation=path).with_objective(SpectralEfficiency(10))
    solution = solve(link, "decoupled")
    h = circuit_channel(link, decoupling_network(link), solution.reactance) / 50
    expected = np.log2(np.linalg.det(np.eye(3) + 5 * h @ h.conj().T).real)
    assert solution.spectral_efficiency == pytest.approx(expected, rel=1e-10)


def test_a_terminated_network_loads_the_array_as_the_whole_circuit_does():
    link, rng = line(3, 0.3, 20, 110), np.random.default_rng(1)
    for loads in ([10, -40, 0], [np.inf, 5, np.inf], [np.inf] * 3):
        network = (half := rng.normal(0, 50, (6, 6))) + half.T
        expected = circuit_channel(link, network, np.array(loads, dtype=float))
        assert_allclose(channel(link, terminate(network, loads)), expected, rtol=1e-11)


def test_a_quarter_wave_line_inverts_its_load_and_turns_a_short_into_an_open():
    inverter = [[0, -50], [-50, 0]]
    assert terminate(inverter, [20]).item() == pytest.approx(-125)
    assert terminate([[1, -50], [-50, 0]], [-1 + 2**-40]).item() == -2500 * 2**40
    with pytest.raises(ModelError, match="open circuit"):
        terminate(inverter, [0])
    assert channel_through(line(1, 1), inverter, [0]).item() == 0


@pytest.mark.parametrize(
    ("network", "loads", "cause"),
    [
        (np.ones((2, 3)), [0], "square"),
        (np.tri(4), [0, 0], "reciprocal"),
        (1j * np.eye(4), [0, 0], "give X"),
        (np.full((4, 4), np.inf), [0, 0], "infinity"),
        (np.eye(4), [0, np.nan], "NaN"),
        (np.eye(4), np.zeros(4), "leaves some"),
        (np.eye(5), [0, 0], "4 ports, not 5"),
    ],
)
def test_a_bad_network_is_refused(network, loads, cause):
    with pytest.raises(ModelError, match=cause):
        channel_through(line(2, 0.5), network, loads)


def test_a_barely_active_group_cannot_be_matched():
    z = [[50, 50 + 1e-8, 0], [50 + 1e-8, 50, 0], [0, 0, 50]]
    link = Link(z, np.ones(3), np.ones(3))
    with pytest.raises(ModelError, match="elements 1 to 2 are not passive"):
        behind_network(link, 2)


@pytest.mark.parametrize("group_size", [2, 3, 4, 7, 10])
def test_the_component_count_is_that_of_the_branches_of_the_admittance_matrix(group_size):
    b = np.linalg.inv(decoupling_network(line(7, 0.31), group_size))
    branches = np.append(b[np.triu_indices(14, 1)], b.sum(axis=1))
    assert component_count(7, group_size) == 7 + np.sum(abs(branches) > 1e-12)


def test_the_other_component_counts():
    kinds = (1, "tree_connected", "fully_connected", "decoupled")
    assert [component_count(4, kind) for kind in kinds] == [4, 7, 10, 34]


@pytest.mark.parametrize("size", [0, -1, 2.5, True, "star"])
def test_a_bad_group_size_is_refused(size):
    with pytest.raises(ModelError, match="group size"):
        component_count(4, size)
    with pytest.raises(ModelError, match="group size"):
        behind_network(line(4, 0.3), size)
