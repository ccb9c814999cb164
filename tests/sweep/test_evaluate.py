"""The section ``evaluate`` and the list of parts, through a config."""

import numpy as np
import pandas as pd
import pytest
import skrf
from numpy.testing import assert_allclose

from ris_engine.methods import hardware_of
from ris_engine.model import FixedDesign, far_field_link, isotropic_array
from tests.model.design.nodal import nodal_gain
from tests.workspace import CHECKOUT, SMALL, assert_same_results

EXAMPLES = CHECKOUT / "data/examples"
ALL = {
    "rx": [60, 180],
    "frequency_ratio": [0.99, 1],
    "bandwidth": False,
    "tolerance": [0, 0.01],
    "trials": 5,
    "quality_factor": [50, "inf"],
}
AT_DESIGN = {
    "pattern": {"observed_rx": 180},
    "frequency_response": {"frequency_ratio": 1},
    "perturbed_gain": {"tolerance": 0, "trial": 3},
    "lossy_gain": {"quality_factor": np.inf},
}
METHODS = ["decoupled", "element_wise", "no_coupling", "fully_connected", "group_connected"]
OWN = "def fixed(link):\n    return [-20.0] * link.n_elements\n"


def line(n=4, ratio=1.0, rx=180):
    return far_field_link(isotropic_array(n, 0.3 * ratio), 0, rx)


def test_every_method_keeps_its_hardware_and_nothing_is_solved_again(quick):
    (quick.path / "mine.py").write_text(OWN)
    sweep = {"spacing": 0.3, "n_elements": [3, 4], "method": [*METHODS, "mine.py:fixed"]}
    sweep |= {"network": {"group_size": [1, 2, 4]}}
    quick.configure(sweep)
    quick.step_through()
    solved = quick.dataset()
    quick.configure(sweep | {"evaluate": ALL})
    quick.step_through()
    data = quick.dataset()
    # The time of a solve would not come out the same twice.
    assert all(data[name].equals(solved[name]) for name in solved.data_vars)
    assert not data["status"].any()
    for name, label in AT_DESIGN.items():
        assert_allclose(data[name].sel(label), data["array_gain"], rtol=1e-9)

    point = data.sel(method_name="group_connected", n_elements=3, group_size=2).squeeze()
    hardware = hardware_of(line(3), "group_connected", point["group_reactance"])
    found = point["pattern"][0], point["frequency_response"][0], point["lossy_gain"][0]
    expected = (
        nodal_gain(line(3, rx=60), hardware),
        nodal_gain(line(3, 0.99), hardware, 0.99),
        nodal_gain(line(3), hardware, quality=50),
    )
    assert_allclose(found, expected, rtol=1e-9)
    assert_allclose(
        point["perturbed_gain"][1], FixedDesign(line(3), hardware).perturbed_gain(0.01, 5)
    )
    counts = data["components"].sel(method_name="group_connected")
    assert counts.values.tolist() == [[3, 4, 6], [4, 6, 10]]
    quick.invoke("export", "data/s.zarr", "s.csv")
    assert len(pd.read_csv(quick.path / "s.group_reactance.csv")) == (3 + 5 + 9) + (4 + 8 + 16)


def test_a_change_computes_only_its_variable(quick):
    quick.configure({"evaluate": {"rx": [0, 90], "bandwidth": True}})
    quick.step_through()
    before, batches = quick.dataset(), quick.batches()
    assert_allclose(before["bandwidth"].squeeze(), [5.9297e-7, 0.021765], rtol=1e-4)
    assert quick.step_through() == (0, 2, 0)
    quick.configure({"evaluate": {"rx": [0, 45, 90], "bandwidth": True}})
    quick.step_through()
    assert_same_results(quick.dataset().sel(observed_rx=[0, 90]), before)
    new = [path.read_bytes() for path in set(quick.batches()) - set(batches)]
    assert new
    assert not any(b"bandwidth" in batch or b"reactance/" in batch for batch in new)


def test_a_band_that_doubles_cannot_resolve_flags_its_point(quick):
    quick.configure({"n_elements": 8, "spacing": [0.05, 0.25], "evaluate": {"bandwidth": True}})
    quick.step_through()
    data = quick.dataset().squeeze()
    assert_allclose(data["bandwidth"], [np.nan, 8.1028e-6], rtol=1e-4)
    assert data["status"].values.tolist() == [2, 0]
    assert "narrower than" in data["reason"].values[0]


def test_a_frequency_that_was_meant_in_gigahertz_gets_a_warning(quick):
    quick.configure({"spacing": 0.3})
    assert "Warning: --frequency is 3.5 Hz" in quick.invoke("network", "--frequency", 3.5)


def test_a_pattern_over_two_angles_is_drawn_as_a_heat_map(quick):
    rx = {"azimuth": [0, 60, 120, 180], "elevation": [-60, -30, 0, 30, 60]}
    quick.configure({"spacing": 0.3, "array": {"rows": 2}, "evaluate": {"rx": rx}})
    quick.step_through(figures=True)
    assert len(pd.read_csv(quick.output / "figures/s_pattern.csv")) == 20
    assert '"heatmap"' in quick.dataset().attrs["figures"]


FILE = {"n_elements": 8, "spacing": 0.25, "link": {"file": str(EXAMPLES / "own_channels.npz")}}
MEASURED = {"element": "touchstone", "file": str(EXAMPLES / "nec_dipoles_0.25.s4p")}


@pytest.mark.parametrize(
    ("sweep", "evaluate", "cause"),
    [
        (FILE, {"rx": [0, 90]}, "no direction"),
        (FILE, {"bandwidth": True}, "one frequency only. Set bandwidth: false"),
        ({"link": {"fading": "rayleigh"}}, {"rx": 0}, "no line of sight"),
        ({"link": {"fading": "rician", "k_factor": 3}}, {"frequency_ratio": 1.1}, "fading"),
        (
            {"spacing": 0.25, "array": MEASURED | {"frequency": 3.5e9}},
            {"frequency_ratio": [1, 1.1]},
            "outside the file",
        ),
        ({"method": "element_wise"}, {"quality_factor": 50}, "series_resistance"),
        ({}, {"tolerance": 5}, "0.2"),
        ({}, {"tolerance": [0.01, 0.02], "trials": 200_000}, "limit"),
    ],
)
def test_what_has_no_meaning_is_refused_before_the_run(workspace, sweep, evaluate, cause):
    given = SMALL | sweep | {"evaluate": evaluate}
    if sweep is FILE:
        del given["angle"]
    workspace.configure(sweeps={"s": given})
    message = workspace.invoke("run", status=2)
    assert "evaluate" in message
    assert cause in message
    assert not workspace.output.exists()


def test_a_frequency_between_those_of_a_pattern_table_is_refused_before_the_run(workspace):
    table = pd.read_csv(EXAMPLES / "nec_patterns_0.25.csv", comment="#")
    tables = [table.assign(frequency=hertz) for hertz in (3.4e9, 3.5e9)]
    pd.concat(tables).to_csv(workspace.path / "far.csv", index=False)
    array = MEASURED | {"frequency": 3.5e9, "patterns": "far.csv", "other_ports": "matched"}
    evaluate = {"frequency_ratio": [3.4 / 3.5, 0.99, 1], "bandwidth": False}
    workspace.configure({"spacing": 0.25, "array": array, "evaluate": evaluate})
    assert "no patterns at 3.465e+09 Hz" in workspace.invoke("plan", status=2)


def test_the_response_of_a_whole_link_is_that_of_its_file_with_the_parts_at_its_ports(quick):
    file = EXAMPLES / "whole_link.s6p"
    link = {"file": str(file), "frequency": 3.5e9, "tx_ports": 1, "rx_ports": 2}
    evaluate = {"frequency_ratio": [0.95, 1.05], "bandwidth": False}
    (quick.path / "mine.py").write_text(OWN)
    quick.configure(sweeps={"s": {"method": "mine.py:fixed", "link": link, "evaluate": evaluate}})
    quick.step_through()
    data = quick.dataset().squeeze()
    # The file's samples are 5 % apart, and the loads are capacitors of -20 ohm.
    for z, ratio in zip(skrf.Network(file).z[[1, 3]], (0.95, 1.05), strict=True):
        currents = np.linalg.inv(z + np.diag([50, 50, *[-20j / ratio] * 4]))
        stored = data["frequency_response"].sel(frequency_ratio=ratio) / data["array_gain"]
        assert_allclose(stored * data["path_gain"], abs(100 * currents[1, 0]) ** 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("method", "size", "kind"),
    [("decoupled", 1, ()), ("group_connected", 3, ()), ("fixed", 2, ()), ("fixed", 1, ("plain",))],
)
def test_the_commands_parts_form_the_design_of_the_datasets_point(quick, method, size, kind):
    (quick.path / "mine.py").write_text(OWN)
    named = "mine.py:fixed" if method == "fixed" else method
    point = {"spacing": 0.3, "angle": {"tx": 0, "rx": 150}}
    quick.configure(point | {"method": named, "network": {"group_size": size}})
    quick.step_through()
    files = "--parts", "parts.csv", "--output", "ris.cir", *(f"--kind={each}" for each in kind)
    assert "Add --frequency" in quick.invoke("network", *files, status=2)
    text = quick.invoke("network", *files, "--frequency", 2.4e9)
    assert "Warning" not in text
    parts, omega = pd.read_csv(quick.path / "parts.csv"), 2 * np.pi * 2.4e9
    assert len(parts) == quick.dataset()["components"].item() == text.count("pF") + text.count("nH")
    assert (quick.path / "ris.cir").read_text().count("load1_0 p1 0") == 1
    y = np.zeros((1 + parts["from_port"].max(),) * 2, complex)
    for _, value, unit, i, k, _ in parts.values:
        part = 1e-12j * omega * value if unit == "pF" else -1e9j / (omega * value)
        y[np.ix_([i, k], [i, k])] += part * np.array([[1, -1], [-1, 1]])
    link = line(rx=150)
    z = link.z_dr @ np.linalg.solve(link.z_r + np.linalg.inv(y[1:, 1:])[-4:, -4:], link.z_rs)
    assert abs(z.item() / 50) ** 2 == pytest.approx(quick.dataset()["array_gain"].item(), rel=1e-9)
