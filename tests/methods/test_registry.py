"""The way in: names, settings, and what a method refuses."""

import subprocess
import sys

import pytest

from ris_engine.methods import METHODS, Settings, solve
from ris_engine.methods._registry import built_in
from ris_engine.model import ArrayGain, Loads, ModelError, NotApplicable
from tests.methods.gain_cases import siso_link
from tests.methods.rate_cases import is_admissible, mimo_link


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(ModelError, match=r"unknown method 'newton'.*element_wise"):
        solve(siso_link(2), "newton")


@pytest.mark.parametrize("name", ["max_iterations", "tolerance", "restarts", "seed"])
@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), "3", None])
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(ModelError, match=name):
        Settings(**{name: value})


def test_a_count_must_be_whole():
    with pytest.raises(ModelError, match="max_iterations must be a whole number"):
        Settings(max_iterations=2.5)


@pytest.mark.parametrize("method", METHODS)
class TestEachMethodDoesWhatItsEntrySays:
    def test_mimo_needs_an_objective(self, method):
        with pytest.raises(NotApplicable, match="needs the objective spectral_efficiency"):
            solve(mimo_link(2, 2, 2).with_objective(None), method)

    def test_spectral_efficiency(self, method):
        if built_in(method).rate:
            assert solve(mimo_link(2, 2, 2), method).spectral_efficiency > 0
        else:
            with pytest.raises(NotApplicable, match="not the spectral efficiency"):
                solve(mimo_link(2, 2, 2), method)

    @pytest.mark.parametrize("loads", [Loads(-3.0, 7.0), Loads.from_bits(2)])
    def test_restricted_loads(self, method, loads):
        if built_in(method).restricted:
            assert is_admissible(loads, solve(siso_link(3, loads=loads), method).reactance)
        else:
            with pytest.raises(NotApplicable, match="cannot keep to"):
                solve(siso_link(3, loads=loads), method)

    def test_settings_that_it_does_not_read_change_nothing(self, method):
        others = {"max_iterations": 1, "tolerance": 0.5, "history": True, "restarts": 3, "seed": 9}
        unread = {
            name: others[name] for name in others.keys() - built_in(method).reads(ArrayGain(), 0)
        }
        usual, other = (solve(siso_link(3), method, Settings(**given)) for given in ({}, unread))
        assert (usual.array_gain, usual.history) == (other.array_gain, other.history)


def test_the_import_loads_no_heavy_library():
    heavy = {"numba", "scipy", "flint", "skrf"}
    script = f"import sys, ris_engine.methods; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
