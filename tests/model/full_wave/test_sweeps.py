"""Configs with full-wave dipoles, or with a table of patterns."""

import sys

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.model.full_wave import solver
from tests.model.full_wave.tables import (
    HEADER,
    F,
    grid,
    isotropic_z,
    plane_waves,
    rows,
    write_table,
    write_z,
)
from tests.model.scenes.circuits import C

NEC = {"element": "dipole", "model": "nec"}
TABLE = {"element": "touchstone", "file": "a.s4p", "frequency": F}
TABLE |= {"patterns": "p.csv", "other_ports": "open"}
SPHERE = grid(range(0, 181, 30), range(0, 360, 30))


def result(quick, **sweep):
    quick.configure({"spacing": 0.25} | sweep)
    assert quick.step_through()[2] == 0
    return quick.dataset().squeeze()


def at_ratio(reactance, ratio):
    return 1j * reactance * np.where(reactance > 0, ratio, 1 / ratio)


def test_stored_loads_give_the_stored_gains_inside_the_solver(quick):
    evaluate = {"rx": [60, 180], "frequency_ratio": [0.97, 1]}
    data = result(quick, method="certified", array=NEC, evaluate=evaluate)
    line, x = solver.line(4, 0.25), data.reactance.values
    expected = [solver.gain(line, 1j * x, (0, 0), (rx, 0)) for rx in (60, 180)]
    assert data.pattern.values == pytest.approx(expected, rel=1e-3)
    assert (data.array_gain, data.status) == (pytest.approx(expected[1], rel=1e-3), 0)

    def gain(ratio):
        return solver.gain(line, at_ratio(x, ratio), (0, 0), (180, 0), ratio=ratio)

    assert data.frequency_response[0] == pytest.approx(gain(0.97), rel=1e-3)
    edges = [brentq(lambda r: gain(r) - expected[1] / 2, 1, end, xtol=1e-6) for end in (0.99, 1.01)]
    assert data.bandwidth == pytest.approx(edges[1] - edges[0], rel=2e-3)


def test_a_placed_link_stores_the_power_that_the_solver_delivers(quick):
    tx, rx, wire = (2, 1, 0.3), (-1, 1.5, 0), (0.2, -0.4, 0.1)
    named = [dict(zip("xyz", place, strict=True)) for place in (tx, rx, wire)]
    link = {"frequency": C, "tx_position": named[0], "rx_position": named[1]}
    link |= {"scatterers": named[2:], "direct": "free_space", "rx_impedance": "70-40j"}
    sweep = {"method": "element_wise", "spacing": 0.25, "n_elements": 4, "gamma": 0.02}
    sweep |= {"array": NEC, "link": link, "evaluate": {"frequency_ratio": 1.05, "bandwidth": False}}
    quick.configure(sweeps={"s": sweep})
    quick.step_through()
    data = quick.dataset().squeeze()
    centres = [tx, rx, wire, *solver.line(4, 0.25) + np.array([0.375, 0, 0])]

    def delivered(ratio):
        alone = 1 / solver.port_currents([(0, 0, 0)], [0], 0, ratio=ratio)
        loads = 0.02 * alone.real + at_ratio(data.reactance.values, ratio)
        ends = [50, 70 - 40j / ratio, 0]
        return (
            4
            * 50
            * 70
            * abs(solver.port_currents(centres, [*ends, *loads], 0, ratio=ratio)[1]) ** 2
        )

    assert (data.path_gain / delivered(1), data.status) == (pytest.approx(1, rel=1e-4), 0)
    response = data.frequency_response / data.array_gain
    assert response == pytest.approx(delivered(1.05) / delivered(1), rel=1e-4)


def test_the_model_and_the_segments_are_dimensions_that_keep_other_points(quick):
    result(quick, array={"element": ["isotropic", "dipole"]}, spacing=[0.005, 0.02, 0.25])
    array = {
        "element": ["isotropic", "dipole"],
        "model": ["induced_emf", "nec"],
        "segments": [11, 41],
    }
    data = result(quick, array=array, spacing=[0.005, 0.02, 0.25])
    assert quick.counts()[0] == 6
    nec = data.sel(element_type="dipole", model="nec")
    assert nec.array_gain.sel(spacing=0.25).values == pytest.approx([89.12, 88.86], abs=0.02)
    assert nec.status.sel(segments=41).values.tolist() == [3, 2, 0]


def test_without_a_solver_the_config_is_refused_with_the_command(workspace, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyNEC", None)
    monkeypatch.setenv("PATH", "")
    workspace.configure({"array": NEC})
    assert "`pip install PyNEC`" in workspace.invoke("plan", status=2)


def test_only_the_model_nec_imports_the_solver(workspace):
    workspace.configure({"array": {"element": "dipole"}})
    code = "from ris_engine.cli import main; main(['plan'], standalone_mode=False); import sys; "
    workspace.command("-c", code + "assert 'PyNEC' not in sys.modules", program=sys.executable)


def test_an_edit_to_one_ports_patterns_recomputes_the_point(quick):
    write_z(quick.path / "a.s4p", {F: isotropic_z()})
    array = TABLE | {"patterns": "p_{spacing}_{port}.csv"}

    def gain(factors):
        for port, fields in enumerate((plane_waves(SPHERE) * factors).T, 1):
            write_table(quick.path / f"p_0.25_{port}.csv", SPHERE, fields[:, None])
        return result(quick, array=array).array_gain.item(), quick.counts()[0]

    assert gain(1) == (pytest.approx(163.08229), 1)
    assert gain(1) == (pytest.approx(163.08229), 0)
    assert gain([1, 1, 1, -1])[1] == 1
    assert "do not fit Re Z_R" in str(quick.dataset().attrs)
    assert quick.dataset().status == 2


def test_a_table_with_frequencies_serves_the_frequency_response(quick):
    write_z(quick.path / "a.s4p", {ratio * F: isotropic_z(ratio / 4) for ratio in (1, 1.25)})
    lines = [
        f"{ratio * 3500},{n},{t},{p},{e.real},{e.imag}"
        for ratio in (1, 1.25)
        for n, t, p, e in rows(SPHERE, plane_waves(SPHERE, solver.line(4, ratio / 4)))
    ]
    (quick.path / "p.csv").write_text("\n".join([f"frequency [MHz],{HEADER}", *lines]))
    evaluate = {"frequency_ratio": [1, 1.25], "bandwidth": False, "rx": [10, 100]}
    data = result(quick, array=TABLE | {"element": ["touchstone", "isotropic"]}, evaluate=evaluate)
    for name in ("frequency_response", "pattern"):
        table, formula = data[name].transpose("element_type", ...).values
        assert table == pytest.approx(formula, rel=1e-6)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"array": NEC | {"segments": 20}}, "Write 21"),
        ({"array": {"element": "dipole", "segments": 21}}, "without model: nec"),
        ({"array": {"model": "nec"}}, "without element: dipole"),
        ({"array": NEC | {"radius": 0.005}}, "use 5 to 11 segments"),
        ({"array": NEC, "n_elements": 400}, "6000 at most"),
        ({"array": NEC, "link": {"frequency": C, "distance": 1e8}}, "use a far-field link"),
        ({"array": NEC, "evaluate": {"frequency_ratio": [1, 5]}}, "at most 0.1 wavelengths"),
        ({"array": {k: v for k, v in TABLE.items() if k != "other_ports"}}, "other_ports: is miss"),
        ({"array": TABLE | {"patterns": "q{port}.csv"}}, "q1.csv: No such file"),
        ({"array": TABLE | {"frequency": [F, 2 * F]}}, "no column frequency"),
        ({"array": TABLE, "evaluate": {"frequency_ratio": 2}}, "no column frequency"),
        ({"array": TABLE, "angle": {"tx": 0, "rx": 200}}, "do not cover the azimuth 200"),
        ({"array": TABLE, "evaluate": {"rx": [0, 200]}}, "do not cover the azimuth 200"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(workspace, sweep, message):
    write_z(workspace.path / "a.s4p", {F: isotropic_z(), 2 * F: isotropic_z(0.5)})
    half = grid([90], range(0, 181, 10))
    write_table(workspace.path / "p.csv", half, plane_waves(half))
    workspace.configure({"spacing": 0.25} | sweep)
    assert message in workspace.invoke("plan", status=2)
