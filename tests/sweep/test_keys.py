"""Keys that shape an array or its loads give the numbers of the plain ways to say the same."""

import json
import shutil

import numpy as np
import pytest
import skrf

from ris_engine.sweep._config.sections import KEYS
from ris_engine.sweep._study import load_study
from tests.shared_files import shared_file
from tests.workspace import SMALL

# The paper's decoupled gain at N = 4, end-fire, by spacing.
END_FIRE = {0.1: 240.129, 0.25: 163.082, 0.4: 57.490}


def without(key, **more):
    return {"s": {name: value for name, value in (SMALL | more).items() if name != key}}


def test_positions_are_taken_as_they_are_in_units_of_the_spacing(quick):
    (quick.path / "line.csv").write_text("x,y,z\n0,0,0\n0,1,0\n0,2,0\n0,3,0\n")
    along_y = {"array": {"positions": "line.csv"}, "angle": {"tx": 90, "rx": -90}}
    quick.configure(sweeps=without("n_elements", **along_y))
    assert quick.step_through() == (2, 0, 0)
    assert quick.dataset().array_gain.values.ravel() == pytest.approx([240.129, 163.082], abs=1e-3)

    (quick.path / "line.csv").write_text("0,0,0\n0.15,0,0\n0.55,0,0\n")
    corner = {"spacing": 1, "angle": {"tx": 0, "rx": 90}, "method": "certified"}
    quick.configure(sweeps=without("n_elements", **along_y | corner))
    quick.step_through()
    assert quick.dataset().array_gain.item() == pytest.approx(4.5311, abs=1e-4)
    quick.configure(along_y)
    assert "line.csv holds 3 positions, not N = 4" in quick.invoke("plan", status=2)


def test_a_fixed_aperture_gives_the_spacing_of_each_size(quick):
    quick.configure()
    quick.step_through()
    quick.configure(sweeps=without("spacing", n_elements=[4, 7], array={"aperture": [0.3, 0.75]}))
    assert quick.step_through(figures=True) == (2, 2, 0)
    data = quick.dataset().squeeze()
    assert data.element_spacing.values.tolist() == [[0.1, 0.25], [0.05, 0.125]]
    assert data.array_gain.sel(n_elements=4).values == pytest.approx([240.129, 163.082], abs=1e-3)


def test_fixed_columns_add_rows_as_the_size_grows(quick):
    quick.configure({"n_elements": 8, "array": {"rows": 2}})
    quick.step_through()
    quick.configure({"n_elements": [4, 6, 8], "array": {"columns": 4}})
    assert quick.step_through() == (2, 2, 0)
    data = quick.dataset().sel(spacing=0.25).squeeze()
    assert data.array_gain[0] == pytest.approx(END_FIRE[0.25], abs=1e-3)
    assert data.reason[1] == "6 elements do not fill rows of 4"


@pytest.mark.parametrize(
    ("case", "key", "value", "gain"),
    [("feed_line", "port_delay", None, 163.08), ("loss_in_file", "resistance", 50, 4.86)],
)
def test_what_a_touchstone_file_hides_can_be_stated(quick, case, key, value, gain):
    shutil.copytree(shared_file(f"cases/{case}"), quick.path, dirs_exist_ok=True)
    grid = load_study(quick.path / "config.yaml").grids[0]
    assert any("reference plane" in note for note in grid.notes) == (case == "feed_line")
    array = grid.config["array"] | {key: value or 30 / 360 / grid.config["array"]["frequency"]}
    quick.configure(sweeps={"s": grid.config | {"array": array, "method": "decoupled"}})
    quick.step_through()
    assert quick.dataset().array_gain.item() == pytest.approx(gain, abs=0.01)
    assert "reference plane" not in quick.dataset().attrs["notes"]


def test_many_remarks_on_a_file_do_not_hide_a_doubt_about_its_numbers(quick):
    shutil.copytree(shared_file("cases/feed_line"), quick.path, dirs_exist_ok=True)
    config = load_study(quick.path / "config.yaml").grids[0].config
    path = quick.path / "array.s4p"
    network = skrf.Network(path)
    band = skrf.Frequency.from_f(network.f[0] * np.array([1, 1.01, 1.02]), unit="Hz")
    skrf.Network(frequency=band, s=network.s[[0, 0, 0]]).write_touchstone(path)
    between = np.linspace(*band.f[:2], 12)[1:-1].tolist()
    array = config["array"] | {"frequency": between}
    quick.configure(sweeps={"s": config | {"array": array, "method": "decoupled"}})
    printed = quick.invoke("plan")
    assert "reference plane" in printed
    quick.step_through()
    kept = json.loads(quick.dataset().attrs["notes"])
    assert f"{len(kept) - 5} more warnings are kept in the dataset" in printed


def test_states_that_miss_the_resonance_get_a_warning_and_can_be_centred(quick):
    short = {
        "spacing": 0.5,
        "angle": "front_fire",
        "array": {"element": "dipole", "length": 0.25},
        "method": ["element_wise", "decoupled", "no_coupling"],
    }
    loss = {}
    for offset in (0, "resonance"):
        quick.configure(short | {"loads": {"bits": [6, "inf"], "offset": offset}})
        quick.step_through()
        data = quick.dataset().squeeze()
        assert ("offset: resonance" in data.attrs["notes"]) == (offset == 0)
        loss[offset] = 10 * np.log10(data.array_gain.sel(bits=np.inf) / data.array_gain.sel(bits=6))
    assert loss[0].sel(method_name="element_wise") > 20
    assert loss["resonance"].max() < 0.05


def test_uncorrelated_fading_gives_each_uncoupled_element_its_own_draw(quick):
    link = {"fading": "rayleigh", "correlated": [True, False], "realizations": 2000}
    quick.configure({"spacing": 0.001, "n_elements": 2, "method": "no_coupling", "link": link})
    quick.step_through()
    mean = quick.dataset().array_gain.mean("realization").squeeze()
    # The gain is (|a1 + a2| + |a1| + |a2|)^2 / 4, for the products a of two Rayleigh channels.
    a = np.random.default_rng(0).normal(0, 0.5**0.5, (2, 100_000, 4)).view(complex).prod(axis=-1)
    apart = np.mean((abs(a.sum(0)) + abs(a).sum(0)) ** 2) / 4
    assert mean.sel(correlated=["true", "false"]).values == pytest.approx([4, apart], rel=0.1)


def test_every_key_that_can_be_swept_has_a_long_name_and_units(quick):
    quick.configure({"solver": {"tolerance": [1e-3, 1e-9]}, "method": "element_wise"})
    assert quick.step_through() == (4, 0, 0)
    data = quick.dataset()
    assert (data.iterations.diff("solver_tolerance") < 0).all()
    assert json.loads(data.attrs["about"])["array.length"] == ["dipole length", "wavelengths"]
    assert json.loads(data.attrs["about"])["solver.max_nodes"] == ["node limit", "1", 20_000]
    assert {name for name, key in KEYS.items() if not key.declared.about} == {
        "realizations",
        "history",
    }
