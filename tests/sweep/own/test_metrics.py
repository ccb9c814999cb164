"""A user's metric becomes a variable, and never makes a point be solved again."""

import numpy as np
import pytest

from tests.workspace import SMALL, edit

METRICS = """
import numpy as np
from ris_engine.model import channel
def largest(link, solution, scale=1):
    return scale * np.max(solution.reactance)

def rebuilt(link, solution):
    return abs(channel(link, solution).item() / link.resistance) ** 2

def picky(link, solution):
    return 1 // int(solution.array_gain < 200)

largest.units = "ohm"
"""
SWEEP = {"method": ["decoupled", "element_wise"], "angle": {"tx": 20, "rx": 160}}


@pytest.fixture
def measuring(quick):
    (quick.path / "mine.py").write_text(METRICS)
    return quick


def test_adding_or_editing_a_metric_solves_nothing(measuring):
    measuring.configure(SWEEP)
    measuring.step_through()
    before = measuring.dataset()
    figure = {"f": {"sweep": "s", "y": "largest"}}
    measuring.configure(SWEEP | {"metrics": ["mine.py:largest", "mine.py:rebuilt"]}, figures=figure)
    assert "compute 0, reuse 4" in (plan := measuring.invoke("plan"))
    assert "metrics: largest 4, rebuilt 4" in plan
    assert measuring.step_through(figures=True) == (0, 4, 0)
    data = measuring.dataset()
    assert data.seconds.equals(before.seconds)
    assert data.largest.equals(data.reactance.max("element"))
    assert data.largest.attrs["units"] == "ohm"
    np.testing.assert_allclose(data.rebuilt, data.array_gain, 1e-7)
    assert (measuring.output / "figures/f.png").exists()

    edit(measuring.path / "mine.py", "np.max", "np.min")
    measuring.configure(SWEEP | {"metrics": "mine.py:largest", "options": {"scale": [1, 2]}})
    assert measuring.step_through()[0] == 0
    measuring.invoke("prune", "--yes", "--unused", "--other-code")
    assert "compute 0 points," in measuring.invoke("plan").replace(
        "Nothing to do", "compute 0 points,"
    )
    assert measuring.step_through()[0] == 0
    data = measuring.dataset()
    assert "rebuilt" not in data
    np.testing.assert_array_equal(data.largest, data.reactance.min("element") * data.scale)


def test_a_point_that_sweeps_share_is_solved_once_and_gets_the_metrics_of_both(measuring):
    other = SMALL | {"spacing": [0.25, 0.4], "metrics": "mine.py:rebuilt"}
    measuring.configure(sweeps={"plain": SMALL, "s": other})
    assert measuring.step_through() == (3, 0, 0)
    assert measuring.dataset().rebuilt.values.ravel() == pytest.approx([163.082, 57.490], abs=1e-3)


def test_a_failed_metric_flags_its_point_and_keeps_the_gain(measuring):
    measuring.configure({"metrics": "mine.py:picky"})
    assert measuring.step_through() == (1, 0, 1)
    data = measuring.dataset().squeeze()
    assert data.status.values.tolist() == [4, 0]
    assert data.array_gain.values == pytest.approx([240.129, 163.082], abs=1e-3)
    assert data.reason[0].item().startswith("picky: ZeroDivisionError")
    assert "mine.py, line 11" in data.reason[0].item()
    edit(measuring.path / "mine.py", "200", "300")
    assert measuring.step_through() == (0, 2, 0)
    assert measuring.dataset().picky.values.ravel().tolist() == [1, 1]


def test_a_metric_of_reactances_leaves_a_load_matrix_without_a_value_and_unflagged(measuring):
    metrics = ["mine.py:largest", "mine.py:rebuilt"]
    measuring.configure({"method": "fully_connected", "spacing": 0.25, "metrics": metrics})
    assert measuring.step_through() == (1, 0, 0)
    data = measuring.dataset().squeeze()
    assert (data.status, np.isnan(data.largest)) == (0, True)
    assert data.rebuilt.item() == pytest.approx(163.082, abs=1e-3)


def test_a_metric_belongs_to_the_loads_that_are_stored(measuring):
    dice = "import numpy as np\ndef dice(link):\n    return np.random.default_rng().normal(size=4)"
    (measuring.path / "dice.py").write_text(dice)
    measuring.configure({"method": "dice.py:dice"})
    measuring.step_through()
    solutions = measuring.batches()
    measuring.configure({"method": "dice.py:dice", "metrics": "mine.py:largest"})
    measuring.step_through()
    for batch in solutions:
        batch.unlink()
    for sweep in ({}, {"metrics": "mine.py:largest"}):
        measuring.configure({"method": "dice.py:dice"} | sweep)
        measuring.step_through()
    data = measuring.dataset()
    assert data.largest.equals(data.reactance.max("element"))
