"""The steps of the four baselines, against their plain versions and brute force."""

import numpy as np
import pytest

from ris_engine.methods import solve
from ris_engine.methods._kernels.spectral_norm import spectral_norm
from ris_engine.methods._solvers.s_opt import _farthest
from ris_engine.model import Link
from tests.methods.gain_cases import BASELINES, exactly
from tests.methods.rate_cases import gaussian
from tests.reference import baselines, plain


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize(("n", "spacing", "gamma"), [(4, 0.25, 0), (5, 0.13, 0), (14, 0.3, 0.05)])
def test_steps_follow_the_plain_version(method, n, spacing, gamma):
    z, u, v = plain.link(n, spacing, 0, 180, gamma)
    # Unequal sizes break the symmetry, and leave x = 0 the usual start.
    u = u * np.linspace(1, 1.5, n)
    for steps in (1, 2, 25):
        found = solve(Link(z, u, v, resistance=1.0), method, exactly(steps))
        expected = getattr(baselines, method)(z, u, v, steps)
        assert found.array_gain == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("z", [0j, 1 + 0j, 0.01j, -2j, 0.3 - 0.2j, 1e-9 + 0.05j])
@pytest.mark.parametrize(("major", "minor"), [(4.0, 1.0), (2.0, 2.0), (3.0, 0.0), (1.0, 1e-12)])
def test_the_step_of_s_opt_beats_a_scan_of_its_constraint(z, major, minor):
    size = 0.1
    a, b = _farthest(z, major, minor, size)
    assert major * a**2 + minor * b**2 <= size**2 * (1 + 1e-12)
    turn = np.linspace(0, 2 * np.pi, 10_001)
    scanned = abs(z + size * (major**0.5 * np.cos(turn) + 1j * minor**0.5 * np.sin(turn))).max()
    assert abs(z + major * a + 1j * minor * b) >= scanned * (1 - 1e-12)


@pytest.mark.parametrize("n", [1, 2, 4, 13, 32, 100])
def test_the_spectral_norm_is_that_of_numpy(n):
    random = gaussian(np.random.default_rng(n), n, n)
    mirrored = np.linalg.inv(plain.link(n, 0.25, 0, 0, 0.01)[0])
    for matrix in (random + random.T, mirrored, np.eye(n) + 0j, np.zeros((n, n), complex)):
        norm = spectral_norm(matrix, np.empty((4, n), complex))
        assert norm == pytest.approx(np.linalg.norm(matrix, 2), rel=1e-6 if n <= 32 else 1e-2)
