"""Full-wave dipoles give what the solver gives with the loads inside it."""

import shutil
import sys

import numpy as np
import pytest

from ris_engine.methods import Status, solve
from ris_engine.model import (
    ModelError,
    NotApplicable,
    channel,
    dipole_array,
    dipole_layout,
    far_field_link,
    path_gain,
    placed_link,
    read_touchstone,
)
from ris_engine.model._arrays.nec import solution
from tests.model.full_wave import solver
from tests.model.scenes.circuits import NEC, C, joined
from tests.workspace import CHECKOUT

RING = [(0, 0, 0), (0.2, 0.1, 0.05), (-0.1, 0.3, -0.2), (0.05, 0, 0.7)]


def nec(n=4, spacing=0.25, **more):
    return dipole_array(n, spacing, model="nec", **more)


def end_fire(array, gamma=0.0, method="decoupled"):
    return solve(far_field_link(array, 0, 180, gamma=gamma), method)


def test_one_tuned_dipole_has_the_gain_1_far_away_and_placed():
    assert end_fire(nec(1)).array_gain == pytest.approx(1, rel=1e-12)
    link = placed_link(nec(1), C, (1e4, 0, 0), (0, 1e4, 0))
    assert solve(link, "decoupled").array_gain == pytest.approx(1, rel=1e-4)


def test_the_impedances_are_those_that_nec2c_gave():
    stored = read_touchstone(CHECKOUT / "data/examples/nec_dipoles_0.25.s4p", 3.5e9)
    assert abs(nec(length=0.474).impedance - stored.impedance).max() < 0.03


def test_the_patterns_are_the_solvers_own_far_fields():
    array, step = dipole_layout(RING, length=0.6, model="nec"), 30
    loads = np.where(np.arange(4) == 2, 0, 1e12)
    current = solver.port_currents(RING, loads, 2, length=0.6)[2]
    field = solver.far_field(RING, loads, 2, step, length=0.6) / current
    alone = [(0, 0, 0)], [0], 0
    unit = solver.far_field(*alone, 90, length=0.6)[1, 0] / solver.port_currents(*alone, length=0.6)
    directions = np.dstack(np.meshgrid(np.arange(0, 361, step), np.arange(90, -91, -step)))
    assert abs(array.response(directions)[..., 2] - field / unit).max() < 1e-5


@pytest.mark.parametrize(
    ("centres", "tx", "rx", "gamma"),
    [(solver.line(4, 0.25), (0, 0), (180, 0), 0), (RING, (30, 20), (100, -35), 0.05)],
)
def test_loads_inside_the_solver_scatter_a_plane_wave_with_the_gain(centres, tx, rx, gamma):
    array = dipole_layout(centres, model="nec")
    found = solve(far_field_link(array, tx, rx, gamma=gamma), "certified")
    loads = gamma * array.resistance + 1j * found.reactance
    assert found.status == Status.OK
    assert found.array_gain == pytest.approx(solver.gain(centres, loads, tx, rx), rel=1e-3)


@pytest.mark.parametrize(
    ("sample", "case"), [(0, "varactor"), (1, "reactive"), (1, "short"), (2, "reactive")]
)
def test_a_placed_link_gives_the_loaded_runs_of_the_reference(sample, case):
    stored = NEC["line4"]["samples"][sample]
    f, (load, h) = (
        stored["frequency"],
        (joined(stored["loaded"][case][k]) for k in ("load", "pynec")),
    )
    metres = np.outer([-0.032121, -0.010707, 0.010707, 0.032121], [0, 1, 0])
    wire = {"length": 0.040258 * f / C, "radius": 4.2827e-5 * f / C}
    array = dipole_layout(metres * f / C, **wire, model="nec", segments=41)
    ends = (0.256965, -0.17131, 0), (0.17131, 0.299792, 0)
    link = placed_link(array, f, *ends, direct=True, gamma=load.real[0] / array.resistance)
    # The reference lets the solver approximate the coupling of distant segments.
    assert path_gain(link, load.imag) == pytest.approx(4 * abs(h.item()) ** 2, rel=2e-3)
    z = joined(stored["z"]["pynec"])
    opened = -50 * np.linalg.inv(z[:2, :2] + 50 * np.eye(2))[1, 0]
    share = channel(link, load.imag) / channel(link, np.full(4, np.inf)) - 1
    assert share.item() == pytest.approx(h.item() / opened - 1, rel=5e-3)


def test_with_distance_the_placed_gain_tends_to_the_far_field():
    link = placed_link(nec(), C, (1e5, 0, 0), (-1e5, 0, 0))
    found = solve(link, "decoupled")
    assert found.status == Status.OK
    assert found.array_gain == pytest.approx(end_fire(nec()).array_gain, rel=2e-4)


def test_thin_wires_tend_to_sinusoidal_currents():
    sinusoidal = end_fire(dipole_array(4, 0.25)).array_gain
    misses = [abs(end_fire(nec(radius=a)).array_gain / sinusoidal - 1) for a in (1e-3, 1e-5, 1e-7)]
    assert misses == sorted(misses, reverse=True)
    assert misses[-1] < 3e-3


@pytest.mark.parametrize(
    ("n", "spacing"), [(2, 0.01), (3, 0.03), (4, 0.02), (4, 0.1), (6, 0.1), (6, 0.2), (8, 0.1)]
)
def test_a_gain_is_flagged_or_holds_with_finer_segments(n, spacing):
    finest = end_fire(nec(n, spacing, segments=45)).array_gain
    for segments in (5, 11, 21):
        array = nec(n, spacing, segments=segments)
        placed = solve(placed_link(array, C, (1e4, 0, 0), (-1e4, 0, 0)), "decoupled")
        for found in (end_fire(array), placed):
            if found.status == Status.OK:
                assert found.array_gain == pytest.approx(finest, rel=0.015)


@pytest.mark.parametrize("method", ["decoupled", "fully_connected", "certified", "element_wise"])
def test_superdirectivity_beyond_the_solver_is_flagged_until_loss_removes_it(method):
    array = nec(8, 0.1)
    assert end_fire(array, method=method).status == Status.INACCURATE
    assert end_fire(array, 0.01, method).status == Status.OK


def test_one_solution_serves_all_angles_losses_and_methods(monkeypatch):
    sizes, currents = [], solution.currents
    monkeypatch.setattr(
        solution, "currents", lambda w, p: sizes.append(len(w.centres)) or currents(w, p)
    )
    for rx, gamma, method in [(180, 0, "decoupled"), (70, 0.1, "element_wise")]:
        solve(far_field_link(nec(3, 0.3141), 0, rx, gamma=gamma), method)
    assert sizes.count(3) == 1


@pytest.mark.skipif(not shutil.which("nec2c"), reason="the program nec2c is not installed")
def test_nec2c_serves_without_pynec(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyNEC", None)
    found = end_fire(nec())
    assert (found.array_gain, found.status) == (pytest.approx(88.985, rel=5e-4), Status.OK)
    assert end_fire(nec(8, 0.1)).status == Status.INACCURATE


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radius": 0.005}, "at least 8 radii.*use 5 to 11 segments"),
        ({"radius": 0.02}, "use a thinner wire"),
        ({"length": 2.5}, "at most 0.1 wavelengths.*use 25 to"),
        ({"length": 0.01, "radius": 1e-5}, "at least 0.001 wavelengths"),
        ({"spacing": 0.0015}, "wires 1 and 2 touch"),
        ({"spacing": 0.005}, "too close: NEC needs 0.008"),
        ({"spacing": 0.5, "rows": 2}, "wires 1 and 3 touch"),
        ({"n": 300}, "6000 at most"),
    ],
)
def test_wires_outside_the_solvers_limits_are_refused(keys, message):
    with pytest.raises(NotApplicable, match=message):
        nec(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "nec", "segments": 20}, "odd"),
        ({"model": "nec", "length": np.nan}, "positive and finite"),
        ({"model": "moments"}, "induced_emf"),
        ({"segments": 21}, "no effect"),
    ],
)
def test_meaningless_arguments_are_refused(keys, message):
    with pytest.raises(ModelError, match=message):
        dipole_array(2, 0.25, **keys)
