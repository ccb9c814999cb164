"""What a user's own method needs of a link."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ris_engine.model import ArrayGain, Loads, ModelError
from tests.methods.gain_cases import gain, siso_link
from tests.methods.rate_cases import mimo_link, rate

TRIALS = np.array([[10, -30, 0], [np.inf, 5, -np.inf], [np.inf] * 3])


def test_trial_loads_have_the_objective_of_the_channel_equation():
    for link, expected in (
        (siso_link(3, loads=Loads(resistance=2)), gain),
        (mimo_link(3, 2, 3, filling=True), rate),
    ):
        values = [expected(link, x) for x in TRIALS]
        assert link.objective_value(TRIALS) == pytest.approx(values, rel=1e-12)
        assert link.objective_value(TRIALS[1].tolist()) == pytest.approx(values[1], rel=1e-12)


@pytest.mark.parametrize(
    ("trial", "cause"), [([0, 0], "shape"), ([0, 0, 1j], "real"), ([0, 0, np.nan], "NaN")]
)
def test_bad_trial_loads_are_refused(trial, cause):
    with pytest.raises(ModelError, match=cause):
        siso_link(3).objective_value(trial)


@pytest.mark.parametrize("given", [None, ArrayGain()])
def test_the_objective_of_a_link_for_the_gain_reads_as_none(given):
    link = mimo_link(2, 1, 1).with_objective(given)
    assert (link.objective, link.objective_function) == (None, ArrayGain())


@pytest.mark.parametrize(
    ("loads", "expected"),
    [
        (Loads(), [np.inf, -900, -20, 30, 900, np.inf]),
        (Loads(-10, 40), [40, 40, -10, 30, 40, 40]),
        (Loads(minimum=0), [np.inf, np.inf, 0, 30, 900, np.inf]),
        (Loads.from_bits(2), [np.inf, np.inf, 0, 50, np.inf, np.inf]),
        (Loads(states=(-5, 500)), [500, 500, -5, -5, 500, 500]),
    ],
)
def test_the_nearest_admissible_load_may_lie_across_the_open_port(loads, expected):
    x = np.array([-np.inf, -900, -20, 30, 900, np.inf])
    nearest = loads.nearest(x)
    assert nearest == pytest.approx(expected)
    assert loads.admits(nearest).all()
    assert_array_equal(loads.admits(x), nearest == np.where(np.isinf(x), np.inf, x))
    assert not loads.admits(np.nan)
