"""Sweeps with different axes, methods and labels share one figure."""

import json

import numpy as np
import pandas as pd
import pytest

from ris_engine.figures import FigureError, FigureSpec, draw, plot
from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._study import load_study
from tests.figures.datasets import sweep
from tests.figures.reading import legend, prose


@pytest.fixture
def datasets():
    return {
        "a": sweep(method_name=["decoupled", "z_opt"]),
        "b": sweep(spacing=[0.2, 0.5], n_elements=[8], method_name=["z_opt"], bits=[1, 2]),
    }


def curves(panel):
    return sorted(line.get_xydata().tolist() for line in panel.lines)


def test_each_sweep_keeps_its_own_points(datasets, tmp_path):
    *_, csv = draw(datasets, FigureSpec(sweep=["a", "b"], x="spacing"), tmp_path / "f")
    rows = pd.read_csv(csv)
    assert rows.groupby("sweep").size().to_dict() == {"a": 6, "b": 4}
    assert list(rows["bits"].isna()) == list(rows["sweep"] == "a")
    rank = np.where((rows["sweep"] == "a") & (rows["method_name"] == "z_opt"), 2, 1)
    expected = rows["n_elements"] ** 2 * (1 + rows["spacing"]) * rank
    assert list(rows["array_gain"]) == pytest.approx(list(expected))


def test_a_sweep_can_choose_the_panel(datasets):
    first, second = plot(datasets, panels="sweep", select={"method": "z_opt", "bits": 2}).axes
    assert (first.get_title(), second.get_title()) == ("a", "b")
    assert curves(first) == [[[0.1, 35.2], [0.25, 40], [0.5, 48]]]
    assert curves(second) == [[[0.2, 76.8], [0.5, 96]]]


def test_what_differs_between_sweeps_is_stated_for_each(datasets):
    datasets["b"].attrs["config"] = json.dumps({"array": {"element": "dipole"}})
    names = {"sweep": {"b": "Wires"}}
    figure = plot(datasets, x="spacing", select={"method": "z_opt", "bits": 1}, legend=names)
    assert legend(figure) == {"a", "Wires"}
    assert [text.get_text() for text in figure.texts] == [
        r"Z-OPT, end-fire, $\gamma$ = 0",
        "a: $N$ = 4",
        "Wires: $N$ = 8, bits = 1, dipoles",
    ]


def test_a_value_that_one_sweep_fixes_joins_the_labels_of_another(datasets):
    datasets["a"].attrs["config"] = json.dumps({"loads": {"bits": "inf"}})
    figure = plot(datasets, x="spacing", select={"method": "z_opt"})
    assert legend(figure) == {"bits = 1", "bits = 2", "bits = ∞", "a", "b"}


def test_only_the_sweep_that_fades_is_averaged(tmp_path):
    fading = sweep(spacing=[0.1], realization=[0, 1, 2])
    fading["array_gain"][:] = [1, 2, 6]
    datasets = {"fixed": sweep(spacing=[0.5]), "fading": fading}
    *_, csv = draw(datasets, FigureSpec(sweep=list(datasets), x="spacing"), tmp_path / "f")
    rows = pd.read_csv(csv)
    assert list(rows["array_gain"]) == [24, 3]
    assert list(rows["array_gain_high"].isna()) == [True, False]
    assert "fading: mean of 3 realisations" in prose(plot(datasets, x="spacing"))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"x": "bits"}, '"a" has no dimension "bits"'),
        ({"select": {"method": "decoupled"}}, 'no point of the sweep "b"'),
        ({"select": {"spacing": 0.3}}, "no spacing 0.3"),
        ({"select": {"sweep": "a"}, "panels": "bits"}, 'no dimension "bits"'),
        ({"sweep": ["a", "c"]}, 'no dataset is called "c"'),
    ],
)
def test_no_sweep_drops_out_silently(datasets, fields, words):
    with pytest.raises(FigureError, match=words):
        plot(datasets, fields)


def test_a_config_checks_a_figure_against_all_of_its_sweeps():
    one = {"spacing": [0.2, 0.3], "n_elements": 2, "angle": "end_fire", "method": "decoupled"}
    config = {"sweeps": {"a": one | {"solver": {"history": True}}, "b": one}}
    grids = load_study(config | {"figures": {"f": {"sweep": ["a", "b"]}}}).grids
    assert [grid.figures for grid in grids] == [{"f": {"sweep": ["a", "b"]}}, {}]
    with pytest.raises(UsageError, match=r'figures\.f\.x.*"b" records no history'):
        load_study(config | {"figures": {"f": {"sweep": ["a", "b"], "x": "iteration"}}})
