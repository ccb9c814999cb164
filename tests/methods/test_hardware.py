"""A solution knows its hardware, and that hardware gives the solution's gain."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ris_engine.methods import METHODS, hardware_of, solve
from ris_engine.model import (
    Loads,
    NotApplicable,
    array_gain,
    behind_network,
    channel,
    decoupled_link,
    far_field_link,
    isotropic_array,
    spectral_efficiency,
)
from tests.methods.gain_cases import exactly, siso_link
from tests.methods.rate_cases import mimo_link

PAPER = far_field_link(isotropic_array(4, 0.25), 0, 180)


def built(link, hardware):
    """The channel in ohms, from the mesh equations of array, network and loads."""
    x, n = hardware.reactance, link.n_elements
    z = link.z_r if hardware.coupled else np.diag(link.z_r.diagonal())
    loads = 1j * (np.diag(x) if x.ndim == 1 else x) + link.loads.resistance * np.eye(n)
    if (network := hardware.network) is not None:
        a, b, c = 1j * network[:n, :n], 1j * network[:n, n:], 1j * network[n:, n:]
        loads = c - b.T @ np.linalg.solve(a + loads, b)
    return link.z_ds - link.z_dr @ np.linalg.solve(z + loads, link.z_rs)


def test_the_decoupled_solution_gives_the_gain_of_the_paper():
    assert array_gain(PAPER, solve(PAPER, "decoupled")) == pytest.approx(163.0823, abs=5e-5)


@pytest.mark.parametrize("group_size", [1, 2, 5])
@pytest.mark.parametrize("method", METHODS)
def test_the_hardware_of_every_method_has_its_gain(method, group_size):
    link = siso_link(5, loads=Loads(resistance=0.0 if method.endswith("_connected") else 2.0))
    ports = behind_network(link, group_size)
    found = solve(ports, method, exactly(3))
    z = built(link, found.hardware)
    assert abs(z.item() / link.resistance) ** 2 == pytest.approx(found.array_gain, rel=1e-9)
    for given in (link, ports):
        assert channel(given, found) == pytest.approx(z, rel=1e-9)
    loads = found.group_reactance if method == "group_connected" else found.reactance
    stored = hardware_of(ports, method, loads)
    assert_array_equal(channel(link, stored), channel(link, found))


@pytest.mark.parametrize("method", ["decoupled", "no_coupling", "element_wise"])
def test_the_hardware_has_the_spectral_efficiency_too(method):
    link = mimo_link(4, 2, 2)
    found = solve(behind_network(link, 2), method, exactly(3))
    assert spectral_efficiency(link, found) == pytest.approx(found.spectral_efficiency, rel=1e-9)


@pytest.mark.parametrize("method", ["decoupled", "fully_connected", "no_coupling"])
def test_on_another_link_the_hardware_stays_as_it_was_designed(method):
    found, other = solve(siso_link(3, seed=1), method), siso_link(3, seed=2)
    assert channel(other, found) == pytest.approx(built(other, found.hardware), rel=1e-9)


@pytest.mark.parametrize("method", ["decoupled", "fully_connected"])
def test_hardware_that_needs_more_digits_than_doubles_have_warns(method):
    dense = far_field_link(isotropic_array(8, 0.02), 0, 180)
    with pytest.warns(RuntimeWarning, match="miss the ideal gain"):
        array_gain(dense, solve(dense, method))


def test_a_pickled_solution_keeps_its_hardware():
    link = far_field_link(isotropic_array(4, 0.02), 0, 180)
    found = solve(behind_network(link, 2), "ignore_mc")
    copy = pickle.loads(pickle.dumps(found))
    assert_array_equal(copy.hardware.network, found.hardware.network)


@pytest.mark.parametrize("group_size", [2, 3, 4, 9])
@pytest.mark.parametrize(
    ("method", "gain"),
    [("decoupled", 163.0823), ("fully_connected", 163.0823), ("no_coupling", 16)],
)
def test_a_partial_network_has_no_effect_on_the_closed_forms(method, gain, group_size):
    found, plain = solve(behind_network(PAPER, group_size), method), solve(PAPER, method)
    assert found.array_gain == pytest.approx(gain, abs=5e-5)
    assert_array_equal(found.reactance, plain.reactance)


def test_loads_that_are_restricted_behind_the_network_stay_so():
    bits = Loads.from_bits(1)
    found = solve(behind_network(PAPER, 2).with_loads(bits), "decoupled")
    assert found.array_gain == solve(PAPER.with_loads(bits), "decoupled").array_gain


def test_one_element_has_no_partial_network():
    link = siso_link(1)
    assert behind_network(link, 2) is link


def test_the_conventional_solution_carries_over_to_the_decoupled_link():
    found = solve(decoupled_link(PAPER), "no_coupling")
    assert found.array_gain == pytest.approx(163.0823, abs=5e-5)
    assert array_gain(PAPER, found) == pytest.approx(163.0823, abs=5e-5)


def test_two_networks_in_a_row_have_no_hardware():
    found = solve(behind_network(behind_network(PAPER, 2), 3), "ignore_mc")
    with pytest.raises(NotApplicable, match="two decoupling networks"):
        array_gain(PAPER, found)
