"""The status ok means a local maximum, also where the rise is hard to see."""

import numpy as np
import pytest

from ris_engine.methods import Settings, solve
from ris_engine.model import (
    Loads,
    Propagation,
    SpectralEfficiency,
    array_gain,
    dipole_array,
    far_field_link,
    isotropic_array,
)
from tests.methods.gain_cases import ASCENTS, SWEEPERS, siso_link


def single_changes(link, x):
    """The loads with one of them moved, in even steps through the resonance of its port."""
    for n in range(len(x)):
        rest = np.isfinite(x) & (np.arange(len(x)) != n)
        z, across = link.z_r[np.ix_(rest, rest)] + 1j * np.diag(x[rest]), link.z_r[n, rest]
        seen = link.z_r[n, n] - across @ np.linalg.solve(z, across)
        for load in seen.real * np.tan(np.linspace(-1.5, 1.5, 21)) - seen.imag:
            yield np.where(np.arange(len(x)) == n, load, x)


def short_dipoles(direct):
    array = dipole_array(3, 0.1, length=0.1)
    return far_field_link(array, 45, 45, propagation=Propagation(direct=direct))


HARD = {
    "short dipoles": short_dipoles(1e4),
    "stronger direct path": short_dipoles(1e9),
    **{
        f"dense pair {spacing} {path.direct}": far_field_link(
            isotropic_array(2, spacing), 0, 45, propagation=path
        )
        for spacing in (1e-3, 1e-4)
        for path in (Propagation(), Propagation(10, 180), Propagation(1e4, 90))
    },
}


@pytest.mark.parametrize("method", ASCENTS)
@pytest.mark.parametrize("name", HARD)
def test_no_single_load_can_improve_a_converged_gain(method, name):
    link, surely_ends = HARD[name], method in SWEEPERS and "dense" not in name
    found = solve(link, method, Settings(max_iterations=200_000 if surely_ends else 3000))
    if found.converged:
        best = max(array_gain(link, x) for x in single_changes(link, found.reactance))
        from_array = found.array_gain - abs(link.z_ds.item() / link.resistance) ** 2
        assert best - found.array_gain <= min(1e-7 * found.array_gain, 1e-4 * abs(from_array))
    assert found.converged or not surely_ends


@pytest.mark.parametrize("method", ["element_wise", "gradient"])
def test_no_single_load_can_improve_a_converged_spectral_efficiency(method):
    link = short_dipoles(1e4).with_objective(SpectralEfficiency(1.0))
    found = solve(link, method, Settings(max_iterations=200_000 if method in SWEEPERS else 20_000))
    best = link.objective_value(list(single_changes(link, found.reactance))).max()
    assert found.converged == (best <= found.spectral_efficiency * (1 + 1e-7))


@pytest.mark.parametrize("seed", range(8))
def test_a_strong_direct_path_does_not_end_a_search_among_states_early(seed):
    link = siso_link(8, seed=seed, direct=1e11, loads=Loads.from_bits(4))
    found = solve(link, "element_wise")
    from_array = found.array_gain - abs(link.z_ds.item() / link.resistance) ** 2
    trials = [
        np.where(np.arange(8) == n, x, found.reactance) for n in range(8) for x in link.loads.states
    ]
    assert found.converged
    assert link.objective_value(trials).max() - found.array_gain <= 1e-4 * from_array
