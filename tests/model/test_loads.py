import numpy as np
import pytest
from numpy.testing import assert_allclose

from ris_engine.model import Loads, ModelError, SpectralEfficiency


@pytest.mark.parametrize("bits", [1, 2, 5])
def test_bits_give_evenly_spaced_reflection_phases(bits):
    *finite, last = Loads.from_bits(bits, reference_resistance=73).states
    z = 1j * np.array(finite[::-1])
    assert last == np.inf
    assert_allclose((z - 73) / (z + 73), np.exp(2j * np.pi * np.arange(1, 2**bits) / 2**bits))


def test_states_are_round_sorted_and_have_one_open_port():
    assert Loads.from_bits(2).states == (-50, 0, 50, np.inf)
    assert Loads(states=[5, -np.inf, -3, 5, np.inf]).states == (-3, 5, np.inf)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Loads(5, 5), "is empty"),
        (lambda: Loads(np.nan), "is empty"),
        (lambda: Loads(resistance=-1), "series resistance"),
        (lambda: Loads(states=()), "one or more"),
        (lambda: Loads(0, states=(1,)), "not both"),
        (lambda: Loads.from_bits(1.5), "whole number"),
        (lambda: Loads.from_bits(17), "1 to 16"),
        (lambda: Loads.from_bits(2, reference_resistance=0), "reference resistance"),
        (lambda: SpectralEfficiency(0), "SNR"),
    ],
)
def test_bad_loads_and_objectives_are_refused(make, cause):
    with pytest.raises(ModelError, match=cause):
        make()
