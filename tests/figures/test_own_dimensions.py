"""Variables with dimensions of their own, and a variable on the x axis."""

import numpy as np
import pandas as pd
import pytest

from ris_engine.figures import FigureSpec, draw, plot
from tests.figures.datasets import flag, sweep, with_fixed_design
from tests.figures.reading import curves, prose

CUT = {"spacing": 0.5, "observed_rx_elevation": 0}


@pytest.fixture
def dataset():
    return with_fixed_design(sweep(spacing=[0.1, 0.2, 0.3, 0.5]))


def test_a_pattern_runs_along_its_own_angle_and_is_that_of_one_design(dataset):
    figure = plot(dataset, y="pattern", select=CUT)
    x, y = curves(figure.axes[0])[0].get_data()
    assert (x[np.nanargmax(y)], np.nanmax(y)) == (60, pytest.approx(24))
    assert "design is the same at each observed azimuth" in prose(figure)
    assert "anew" not in prose(figure)


def test_a_polar_plot_has_its_lobe_in_that_direction_and_its_nulls_at_the_centre(dataset):
    (panel,) = plot(dataset, y="pattern", kind="polar", db=True, select=CUT).axes
    x, y = curves(panel)[0].get_data()
    lobe, centre = panel.transData.transform([(x[y.argmax()], y.max()), (x[45], y[45])])
    assert np.angle(complex(*lobe - centre), deg=True) == pytest.approx(60)
    assert y[45] == panel.get_ylim()[0]


def test_a_heat_map_of_a_pattern_spans_both_of_its_angles(dataset):
    figure = plot(dataset, y="pattern", kind="heatmap", y_scale="linear", select={"spacing": 0.5})
    cells = figure.axes[0].collections[0].get_array()
    assert np.allclose(cells, dataset["pattern"].sel(spacing=0.5).squeeze().T)
    assert "same at each observed azimuth and observed elevation." in prose(figure)


def test_trials_are_shown_by_their_median_and_percentiles(tmp_path):
    dataset = with_fixed_design(sweep(spacing=[0.1, 0.5], realization=[0, 1, 2]))
    gains = dataset["perturbed_gain"]
    gains[:] = np.random.default_rng(0).random(gains.shape)
    flag(dataset, "failed", spacing=0.1, realization=1)
    *_, csv = draw(dataset, FigureSpec(sweep="s", y="perturbed_gain"), tmp_path / "f")
    rows = pd.read_csv(csv)
    assert list(rows["n_averaged"]) == 4 * [42] + 4 * [63]
    for row in rows.itertuples():
        sample = gains.where(dataset["status"] == 0).sel(
            {"spacing": row.spacing, "tolerance": row.tolerance}
        )
        found = row.perturbed_gain_low, row.perturbed_gain, row.perturbed_gain_high
        assert found == pytest.approx(np.nanpercentile(sample, [5, 50, 95]))


def test_gain_against_bandwidth_follows_the_spacing_even_where_it_turns_back(dataset):
    dataset["bandwidth"][:, 0, 0, 0, 0] = [0.1, 0.4, 0.2, 0.3]
    (panel,) = plot(dataset, x="bandwidth").axes
    points = [(0.1, 17.6), (0.4, 19.2), (0.2, 20.8), (0.3, 24)]
    assert np.allclose(curves(panel)[0].get_xydata(), points)
    marks = {text.get_text(): text.xy for text in panel.texts}
    assert np.allclose([marks[spacing] for spacing in ("0.1", "0.2", "0.3", "0.5")], points)
