"""Every method flags a gain that the uncertainty of its data may change by more than 1 %."""

import numpy as np
import pytest

from ris_engine.methods import METHODS, Settings, Status, solve
from ris_engine.methods._internal import built_in
from ris_engine.model import Array, ArrayGain, Loads, Propagation, far_field_link, isotropic_array
from ris_engine.model._propagation.far_field import far_field_links

TRUE = isotropic_array(3, 0.38)
SHORT = Settings(max_iterations=300)


def measured(error):
    """The array with self resistances that are off by ``error`` ohms, which it knows of."""
    return Array(TRUE.impedance + error * np.eye(3), TRUE.positions, 50.0, uncertainty=error)


@pytest.mark.parametrize("method", METHODS)
def test_a_gain_that_the_data_leave_open_is_flagged(method):
    rough, fine, true = (
        solve(far_field_link(array, 20, 110), method, SHORT)
        for array in (measured(1.0), measured(1e-3), TRUE)
    )
    assert rough.array_gain != pytest.approx(true.array_gain, rel=0.01)
    assert rough.status is Status.INACCURATE
    assert "uncertainty of the impedance data" in rough.reason
    assert fine.status is not Status.INACCURATE


@pytest.mark.parametrize("method", [name for name in METHODS if built_in(name).many])
@pytest.mark.parametrize("error", [0.01, 0.1, 0.3, 3.0])
def test_many_links_at_once_are_flagged_like_single_ones(method, error):
    tx, rx = [(20, 0), (90, 0)], [(110, 0), (0, 0)]
    links, truth = (
        far_field_links(array, tx, rx, [0, 1], [0], Propagation(), Loads(), ArrayGain())
        for array in (measured(error), TRUE)
    )
    many = built_in(method).many(links)
    for k in range(len(links)):
        one = solve(links[k], method)
        assert (many.status[k], many.reasons.get(k, "")) == (one.status, one.reason)
        if one.converged:
            assert one.array_gain == pytest.approx(solve(truth[k], method).array_gain, rel=0.01)
