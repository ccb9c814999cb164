"""A figure says what shapes its curves, and keeps a user's text as it is."""

import io
import json

import numpy as np
import pytest
from matplotlib.text import Text

from ris_engine.figures import plot
from ris_engine.sweep._study import load_study
from tests.figures.datasets import sweep, with_fixed_design
from tests.figures.reading import legend, prose


def test_the_header_states_what_a_config_sets_but_no_default_and_no_dimension():
    sections = {
        "array": {"element": "dipole", "length": 0.48, "rows": [1, 2]},
        "link": {"fading": "rician", "k_factor": 3, "seed": 123456789},
        "loads": {"states": [-50, "inf"]},
        "solver": {"restarts": 4, "history": True},
    }
    axes = {"spacing": 0.6, "n_elements": 4, "angle": "end_fire", "method": "element_wise"}
    (grid,) = load_study({"sweeps": {"s": axes | sections}}).grids
    dataset = sweep(rows=[1, 2])
    dataset.attrs["config"] = json.dumps(grid.config)
    text = prose(plot(dataset))
    for phrase in (r"dipoles, length = 0.48$\lambda$", "Rician fading, $K$ = 3", "123456789"):
        assert phrase in text
    assert "restarts = 4" in text
    assert "states: [\N{MINUS SIGN}50, ∞] Ω" in text
    assert not any(word in text for word in ("rows", "history", "tolerance", "iterations"))


def test_the_header_states_keys_that_only_the_dataset_knows():
    dataset = sweep(rx_x=[1.0, 2.0])
    link = {"rx_position": {"x": [1, 2], "y": 3}, "delay": 2e-9}
    about = {"link.rx_position": ["receiver", "m"], "link.delay": ["port delay", "s"]}
    about["solver.gap"] = ["gap", "1", 1e-4]
    dataset.attrs["config"] = json.dumps({"link": link, "solver": {"gap": 1e-4}})
    dataset.attrs["about"] = json.dumps(about)
    assert prose(plot(dataset)).endswith("= 0, receiver: (y = 3) m, port delay = 2 ns")


def test_the_header_states_a_key_of_evaluate_only_with_the_variable_that_it_shapes():
    evaluate = {"rx": {"azimuth": [0, 90], "elevation": 30}, "tolerance": 0.01, "seed": 7}
    axes = {"spacing": 0.5, "n_elements": 4, "angle": "end_fire", "method": "decoupled"}
    (grid,) = load_study({"sweeps": {"s": axes | {"evaluate": evaluate}}}).grids
    dataset = with_fixed_design(sweep(spacing=[0.5])).isel(observed_rx_elevation=3, drop=True)
    dataset.attrs["config"] = json.dumps(grid.config)
    stated = {"pattern": "observed elevation = 30°", "perturbed_gain": "seed of the trials = 7"}
    for y in stated:
        text = prose(plot(dataset, y=y))
        assert [name for name, phrase in stated.items() if phrase in text] == [y]


def test_a_label_that_the_user_selected_in_xarray_is_stated():
    figure = plot(sweep(n_elements=[4, 8], angle=[(10, 20)]).isel(n_elements=1, angle=0))
    assert r"$N$ = 8, $\alpha_\mathrm{Tx}$ = 10°" in prose(figure)


@pytest.mark.parametrize(
    ("axes", "fields", "what"),
    [
        ({"angle": [(90, 45), (90, 60)]}, {"x": "alpha_rx"}, "angle"),
        ({"angle": [(9, 4), (9, 6)]}, {"kind": "heatmap", "rows": "alpha_rx"}, "angle"),
        ({"frequency": [1e9, 2e9]}, {"x": "frequency"}, "frequency"),
    ],
)
def test_a_sweep_over_angle_or_frequency_does_not_pass_for_one_design(axes, fields, what):
    assert f"loads are optimised anew at each {what}" in prose(plot(sweep(**axes), fields))


def test_methods_have_the_users_name_or_the_datasets_label_or_the_papers():
    dataset = sweep(method_name=["z_opt", "dipole", "_mine", "greedy", "other"])
    dataset["method_name"].attrs["labels"] = json.dumps({"greedy": "Greedy", "other": "Other"})
    figure = plot(dataset, x="spacing", legend={"method": {"other": "Proposed"}})
    assert legend(figure) == {"Z-OPT", "dipole", "_mine", "Greedy", "Proposed"}


@pytest.mark.parametrize("text", [r"$\x_^$ and \$ 50% a\ ".strip(), "_$a$ Ωж שלום"])
def test_a_users_text_is_never_mathematics_and_has_all_its_letters(text):
    dataset = sweep(method_name=[text, "b"], n_elements=[2, 4], power=[text], bits=[1, 2])
    dataset["spread"] = dataset["array_gain"].assign_attrs(long_name=text, units=text)
    fields = {"title": text, "xlabel": text, "legend": {"bits": {1: text}}, "y": "spread"}
    figure = plot(dataset, fields, x="spacing", lines=["method", "gamma"], panels="bits")
    figure.canvas.draw()  # A missing letter would warn, and warnings are errors.
    found = [part.get_text().replace(r"\$", "$") for part in figure.findobj(Text)]
    assert sum(text in " ".join(part.split()) for part in found) >= 7


def test_letters_beyond_the_usual_fonts_come_from_another_or_are_reported_once():
    plot(sweep(), title="\N{APL FUNCTIONAL SYMBOL DEL TILDE}").canvas.draw()
    with pytest.warns(UserWarning, match="No installed font") as caught:
        plot(sweep(), title="\U00013000\U00013001\U000e0100\u0378").savefig(io.BytesIO())
    assert len(caught) == 1


def test_a_long_file_name_stays_on_the_page():
    dataset = sweep(spacing=np.arange(1, 6) / 10)
    dataset.attrs["config"] = json.dumps({"array": {"file": "measurements$/" * 9 + "a.s4p"}})
    figure = plot(dataset)
    assert all(text.get_window_extent().width < figure.bbox.width for text in figure.texts)
    assert "measurements$/" * 9 in prose(figure).replace(" ", "").replace("\\", "")
