"""A seed means the same draws in every release, and a cache never mixes two NumPy streams."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ris_engine.methods import Settings
from ris_engine.methods._ascent.restarts import random_starts
from ris_engine.model import Propagation, far_field_link, isotropic_array
from ris_engine.sweep._code.random_streams import changed_streams
from tests.workspace import SMALL


def test_a_seed_gives_the_fading_and_the_restarts_of_the_first_release():
    rayleigh = Propagation(k_factor=0, seed=7)
    link = far_field_link(isotropic_array(2, 0.5), 0, 180, propagation=rayleigh, realization=3)
    assert_allclose(link.z_rs[:, 0], [49.21775881 - 3.20175189j, -7.89553672 - 38.15280831j])
    assert_allclose(link.z_dr[0], [-25.50515199 - 7.78663560j, -3.55667139 + 47.22329623j])
    starts = list(random_starts(link, Settings(restarts=2, seed=7)))
    assert_allclose(starts, [[-0.838069572, -0.174032274], [4.734246547, 0.647211497]])
    assert not changed_streams()


@pytest.fixture
def upgrade_numpy(monkeypatch):
    def upgrade():
        monkeypatch.setattr(np.random, "PCG64", np.random.PCG64DXSM)
        changed_streams.cache_clear()

    yield upgrade
    changed_streams.cache_clear()


def test_other_streams_recompute_only_the_points_that_are_drawn(quick, upgrade_numpy):
    one = SMALL | {"spacing": 0.3}
    sweeps = {
        "s": one,
        "fading": one | {"link": {"fading": "rayleigh", "realizations": 4}},
        "restarts": one | {"method": "element_wise", "solver": {"restarts": 1}},
    }
    quick.configure(sweeps=sweeps)
    assert quick.step_through() == (6, 0, 0)
    upgrade_numpy()
    assert quick.step_through() == (5, 1, 0)
