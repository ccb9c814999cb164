"""What a reader sees in a figure, and the files that hold it."""

import itertools

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

from ris_engine.figures import FigureSpec, draw, plot
from tests.figures.datasets import extend, flag, sweep
from tests.figures.reading import legend, line, prose

SPACINGS = np.arange(5, 51) / 100


def test_three_files_appear_with_truetype_fonts_whatever_the_callers_settings(tmp_path):
    dataset = sweep(power=[r"$\nonsense$", "_a$"])
    spec = FigureSpec(sweep="s", title=r"$5 for \x_^ or $6")
    with mpl.rc_context({"text.usetex": True, "pdf.fonttype": 3, "savefig.bbox": "tight"}):
        before = mpl.rcParams.copy()
        pdf, png, csv = draw(dataset, spec, tmp_path / "new folder" / "d = 0.25")
        assert mpl.rcParams.copy() == before
    assert sorted(pdf.parent.iterdir()) == [csv, pdf, png]
    assert pdf.name == "d = 0.25.pdf"
    assert b"/FontFile2" in pdf.read_bytes()
    assert b"/Type3" not in pdf.read_bytes()
    assert int.from_bytes(png.read_bytes()[16:20]) == 3.5 * 300


def test_a_full_disk_leaves_the_previous_files(tmp_path, monkeypatch):
    def full(figure, path, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "a.png").write_text("previous")
    monkeypatch.setattr(Figure, "savefig", full)
    with pytest.raises(OSError, match="No space"):
        draw(sweep(), FigureSpec(sweep="s"), tmp_path / "a")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["previous"]


def test_flags_are_marked_and_explained_and_fixed_parameters_stated():
    dataset = sweep(method_name=["element_wise", "z_opt", "ignore_mc"])
    flag(dataset, "not_converged", spacing=0.25, method_name="element_wise")
    flag(dataset, "inaccurate", spacing=0.5, method_name="z_opt")
    flag(dataset, "failed", spacing=0.1, method_name="z_opt")
    flag(dataset, "not_applicable", method_name="ignore_mc")
    figure = plot(dataset)
    assert legend(figure) == {"Element-Wise", "Z-OPT", "not converged", "inaccurate"}
    assert line(figure, "not converged") == [[0.25, 20]]
    assert line(figure, "inaccurate") == [[0.5, 48]]
    assert r"$N$ = 4, end-fire, $\gamma$ = 0" in prose(figure)
    assert "1 point failed, 3 points not applicable" in prose(figure)


def test_curves_that_coincide_have_their_markers_in_different_places():
    dataset = sweep(spacing=SPACINGS, method_name=["gradient", "z_opt", "s_uni", "s_opt"])
    marked = [curve.get_markevery() for curve in plot(dataset).axes[0].lines]
    assert len({i for curve in marked for i in curve}) == sum(map(len, marked)) > 8


def test_nothing_overlaps_or_leaves_a_crowded_page():
    dataset = sweep(spacing=SPACINGS, gamma=np.arange(20) / 1e3, angle=[(12.5, 100)], snr_db=[3])
    figure = plot(dataset, title="A long title that needs several lines. " * 4)
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.texts, *figure.legends)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize(
    ("axes", "scales"),
    [
        ({"spacing": SPACINGS}, ("linear", "linear")),
        ({"spacing": np.geomspace(1e-3, 1, 9)}, ("log", "linear")),
        ({"n_elements": 2 ** np.arange(11)}, ("log", "log")),
        ({"gamma": [0, 1e-4, 1e-3, 1e-2, 0.1]}, ("symlog", "linear")),
    ],
)
def test_an_axis_is_logarithmic_where_it_spans_decades(axes, scales):
    (panel,) = plot(sweep(**{"spacing": [0.1]} | axes)).axes
    assert (panel.get_xscale(), panel.get_yscale()) == scales


def test_guides_are_powers_of_n():
    x, y = np.transpose(line(plot(sweep(n_elements=[2, 4, 8, 16]), guides="n4"), "$N^4$"))
    assert (x[0], x[-1]) == (2, 16)
    assert y == pytest.approx(x**4)
    assert {y for _, y in line(plot(sweep(), guides="n4"), "$N^4$")} == {256}


@pytest.mark.parametrize("method", ["certified", "branch_and_bound"])
def test_the_bound_is_drawn_for_the_method_that_has_one(method):
    dataset = sweep(method_name=["decoupled", method])
    dataset["upper_bound"] = dataset["array_gain"].where(dataset["method_name"] == method) + 1
    assert line(plot(dataset, bound=True), "Upper bound")[1:] == [[0.25, 41], [0.5, 49]]


def test_a_closed_form_is_a_level_across_the_iterations():
    dataset = sweep(spacing=[0.1], method_name=["decoupled", "gradient"])
    extend(dataset, "history", "iteration", 3)
    dataset["history"][..., 0, 0] = 9
    dataset["history"][..., 1, :] = [1, 2, 3]
    flag(dataset, "not_converged", method_name="gradient")
    figure = plot(dataset, x="iteration")
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 9], [1, 9], [2, 9]]
    assert line(figure, "not converged") == [[2, 3]]


def test_an_infinite_label_has_a_place_on_the_axis():
    (panel,) = plot(sweep(spacing=[0.1], bits=[1, 2, np.inf])).axes
    assert [text.get_text() for text in panel.get_xticklabels()] == ["1", "2", "∞"]


def test_a_null_does_not_flatten_a_figure_in_decibels():
    dataset = sweep(spacing=SPACINGS)
    dataset["array_gain"][:2, 0, 0, 0, 0] = [0, 1e-31]
    figure = plot(dataset, db=True)
    assert figure.axes[0].get_ylim()[0] > 0
    assert "2 points at or near zero" in prose(figure)


def test_a_heat_map_of_two_angles_has_each_value_in_its_cell():
    dataset = sweep(spacing=[0.1], angle=[(tx, rx) for tx in (90, 0) for rx in (0, 10, 20)])
    dataset["array_gain"][0, 0, :, 0, 0] = 1 + dataset["alpha_tx"] + dataset["alpha_rx"]
    figure = plot(dataset, kind="heatmap", x="alpha_rx", rows="alpha_tx")
    assert figure.axes[0].collections[0].get_array().tolist() == [[1, 11, 21], [91, 101, 111]]


@pytest.mark.parametrize(
    "fields", [{}, {"y_scale": "log"}, {"kind": "heatmap", "db": True}, {"x": "iteration"}]
)
def test_a_sweep_in_which_everything_failed_still_has_a_figure(fields):
    dataset = sweep(gamma=[0, 0.1], realization=[0, 1])
    extend(dataset, "history", "iteration", 1)
    flag(dataset, "failed")
    assert "6 points failed" in prose(plot(dataset, **fields))


def test_one_point_of_a_users_own_channel_has_a_figure():
    figure = plot(sweep(spacing=[np.nan], angle=[(np.nan, np.nan)]))
    assert figure.axes[0].lines[0].get_ydata().tolist() == [16]
