"""Curves can be told apart, claim no more than was computed, and lie on the axes asked for."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

from ris_engine.figures import plot
from tests.figures.datasets import sweep
from tests.figures.reading import curves, prose

SPACINGS = [0.1, 0.2, 0.3, 0.4, 0.5]


def faded(methods):
    dataset = sweep(spacing=SPACINGS, method_name=methods, realization=[0, 1])
    dataset["array_gain"] += dataset["realization"] / 10
    return dataset


@pytest.mark.parametrize(("count", "dash"), [(3, "None"), (4, "-")])
def test_three_points_are_not_joined_into_a_peak(count, dash):
    (curve,) = curves(plot(sweep(spacing=SPACINGS[:count])).axes[0])
    assert curve.get_linestyle() == dash


@pytest.mark.parametrize(
    "axes",
    [
        {"method_name": ["mine", "decoupled", "yours", "element_wise"]},
        {"method_name": [*map(str, range(30)), "z_opt", "certified"]},
        {"method_name": ["a", "b"], "gamma": [0, 1, 2, 3]},
    ],
)
def test_every_curve_has_a_marker_of_its_own_even_without_a_line_or_a_colour(axes):
    drawn = curves(plot(sweep(**axes), x="spacing").axes[0])
    marks = {(curve.get_marker(), curve.get_fillstyle()) for curve in drawn}
    assert len(marks) == len(drawn) == np.prod([len(labels) for labels in axes.values()])


def test_a_band_has_edges_in_the_colour_of_its_curve():
    (panel,) = plot(faded(["a", "b"]), x="spacing").axes
    for curve in curves(panel):
        same = [line for line in panel.lines if to_hex(line.get_c()) == to_hex(curve.get_c())]
        offsets = sorted(np.mean(line.get_ydata() - curve.get_ydata()) for line in same)
        # Student's t for one degree of freedom is tan(0.475 pi); the standard error is 0.05.
        assert offsets == pytest.approx(np.tan(0.475 * np.pi) * np.array([-0.05, 0, 0.05]))


def test_many_intervals_are_bars_side_by_side():
    figure = plot(faded(list("abcde")), x="spacing")
    bars = [line for line in figure.axes[0].lines if line.get_marker() == "_"]
    assert len({round(bar.get_transform().transform((0.1, 1))[0]) for bar in bars}) == 5
    assert "bars are 95 % confidence intervals" in prose(figure)


def test_a_metric_may_be_negative_or_have_gaps():
    dataset = faded(["a"])
    spread = dataset["array_gain"] * 0 + dataset["realization"]
    spread += np.array([-1e4, -1, np.nan, 1, 1e4]).reshape(-1, 1, 1, 1, 1, 1)
    dataset["spread"] = spread.assign_attrs(long_name="spread of loads", units="ohm")
    figure = plot(dataset, y="spread")
    (panel,) = figure.axes
    assert (panel.get_ylabel(), panel.get_yscale()) == ("Mean spread of loads (Ω)", "linear")
    assert (
        np.nanmin(panel.lines[1].get_ydata()) < np.nanmin(curves(panel)[0].get_ydata()) == -9999.5
    )
    assert "1 point without a finite value" in prose(figure)


def test_limits_and_labels_are_those_given():
    dataset = sweep(spacing=[0.1], n_elements=2 ** np.arange(8))
    (panel,) = plot(dataset, xlim=[0, 64], ylim=[1e6, None], xlabel="Size", ylabel="").axes
    assert (panel.get_xlim(), panel.get_xscale()) == ((0, 64), "linear")
    assert panel.get_ylim()[0] == 1e6 < panel.get_ylim()[1]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("Size", "")


def test_panels_share_their_y_axis_unless_told():
    dataset = sweep(n_elements=[2, 100])
    small, large = plot(dataset, panels="n_elements").axes
    assert small.get_ylim() == large.get_ylim()
    small, large = plot(dataset, panels="n_elements", share_y=False).axes
    assert 4 < small.get_ylim()[0] < small.get_ylim()[1] < 7 < 1e4 < large.get_ylim()[0]


def test_heat_maps_can_each_have_their_own_colours():
    dataset = sweep(n_elements=[2, 100], gamma=[0, 1])
    fields = {"kind": "heatmap", "panels": "n_elements", "share_y": False, "ylim": [0, None]}
    panels = plot(dataset, fields).axes[:2]
    assert [panel.collections[0].get_clim() for panel in panels] == [(0, 6), (0, 15000)]
