"""Patterns from a table give the right gains, and those that do not fit the array are reported."""

import numpy as np
import pytest

from ris_engine.methods import Status, solve
from ris_engine.model import (
    ModelError,
    NotApplicable,
    Propagation,
    far_field_link,
    isotropic_array,
    measured_array,
    pattern_mismatch,
    read_patterns,
    read_touchstone,
)
from tests.model.full_wave import solver
from tests.model.full_wave.solver import line
from tests.model.full_wave.tables import (
    EXAMPLES,
    F,
    dipoles,
    grid,
    isotropic_z,
    plane_waves,
    write_table,
    write_z,
)

SPHERE, ONE = grid(), np.eye(4)
# The paper's decoupled gain of four elements at end-fire, a quarter wavelength apart.
END_FIRE = 163.08229


@pytest.fixture
def array(tmp_path):
    def make(fields, angles=SPHERE, z=None, spacing=0.25, digits=12, port_delay=0, **keys):
        path = write_z(tmp_path / "a.s4p", {F: isotropic_z(spacing) if z is None else z})
        table = read_patterns(write_table(tmp_path / "p.csv", angles, fields, digits))
        measurement = read_touchstone(path, port_delay=port_delay)
        keys = {"other_ports": "open", "warn": False} | keys
        return measured_array(measurement, spacing, patterns=table, **keys)

    return make


def decoupled(array, tx=0, rx=180, **keys):
    return solve(far_field_link(array, tx, rx, **keys), "decoupled")


def matched(z, watts=1.0):
    """The currents for a source of so many watts at each port in turn."""
    return np.sqrt(8 * 50 * watts) * np.linalg.inv(z + 50 * ONE)


@pytest.mark.parametrize(
    ("other_ports", "drive", "currents"),
    [
        ("open", 2, 2 * ONE),
        ("shorted", 3, 3 * np.linalg.inv(isotropic_z())),
        ("matched", 0.5, matched(isotropic_z(), 0.5)),
    ],
)
def test_every_drive_gives_the_papers_gain_whatever_r_is(array, other_ports, drive, currents):
    keys = {"other_ports": other_ports, "drive": drive, "resistance": 20}
    made = array(plane_waves(SPHERE) @ currents, **keys)
    found = decoupled(made)
    assert (found.array_gain, found.status) == (pytest.approx(END_FIRE), Status.OK)
    assert pattern_mismatch(made) is None


def test_dipoles_give_the_gain_of_loads_inside_the_solver():
    table = read_patterns(EXAMPLES / "nec_patterns_0.25.csv")
    array = measured_array(dipoles(), 0.25, patterns=table, other_ports="matched")
    tx, rx = (37, 22), (101, -35)
    found = solve(far_field_link(array, tx, rx), "certified")
    # Here the gain 1 is an isotropic element's, and a dipole of this length has the directivity:
    expected = 1.634**2 * solver.gain(line(4, 0.25), 1j * found.reactance, tx, rx, length=0.474)
    assert (found.array_gain, found.status) == (pytest.approx(expected, rel=4e-3), Status.OK)


def test_port_delay_removes_a_feed_line_from_the_patterns_too(array):
    z, cos, jsin = isotropic_z(), np.cos(np.pi / 6), 1j * np.sin(np.pi / 6)
    at_ports = cos * ONE + jsin * z / 50
    behind_line = (cos * z + jsin * 50 * ONE) @ np.linalg.inv(at_ports)
    fields = plane_waves(SPHERE) @ np.linalg.solve(at_ports, matched(behind_line))
    made = array(fields, z=behind_line, other_ports="matched", port_delay=1 / 12 / F)
    assert decoupled(made).array_gain == pytest.approx(END_FIRE)


def test_loss_in_the_file_counts_as_loss_and_is_reported(array):
    made = array(plane_waves(SPHERE), z=isotropic_z() + 12.5 * ONE)
    found, expected = decoupled(made), decoupled(isotropic_array(4, 0.25), gamma=0.25)
    assert (found.array_gain, found.status) == (pytest.approx(expected.array_gain), Status.OK)
    assert "radiate only 80 %" in pattern_mismatch(made)


@pytest.mark.parametrize("origin", [(0, 0, 0), (-3, 0, 0), (-2.5, 0.4, 0.3)])
def test_a_wide_array_is_interpolated_from_any_origin(array, origin):
    made = array(plane_waves(SPHERE, line(4, 2) - origin), spacing=2)
    for tx, rx in np.random.default_rng(0).uniform(-180, 180, (5, 2, 2)) * [1, 0.5]:
        expected = decoupled(isotropic_array(4, 2), tx, rx).array_gain
        assert decoupled(made, tx, rx).array_gain == pytest.approx(expected, rel=1e-6)
    assert pattern_mismatch(made) is None


@pytest.mark.parametrize(
    ("fields", "message", "flagged"),
    [
        (plane_waves(SPHERE) @ matched(isotropic_z()), "fit with other_ports: matched", True),
        (1.1 * plane_waves(SPHERE), "more power than they take (121 %", True),
        (plane_waves(SPHERE)[:, [0, 2, 1, 3]], "do not fit Re Z_R", True),
        (plane_waves(SPHERE, line(4, 0.35)), "do not fit Re Z_R", True),
        (plane_waves(SPHERE, 0 * line(4, 1)), "one origin", True),
        (plane_waves(SPHERE).conj(), "exp(+j w t)", False),
        (plane_waves(SPHERE, line(4, 0.25)[:, [1, 0, 2]]), "the table's axes", False),
    ],
    ids=["matched", "too strong", "ports", "spacing", "own origins", "time", "along y"],
)
def test_patterns_that_do_not_fit_are_reported(array, fields, message, flagged):
    with pytest.warns(UserWarning, match="p.csv with a.s4p") as warned:
        made = array(fields, warn=True)
    assert message in str(warned[0].message)
    assert (decoupled(made).status == Status.INACCURATE) == flagged


def test_few_digits_flag_a_superdirective_gain_until_loss_removes_it(array):
    made = array(plane_waves(SPHERE, line(4, 0.03)), spacing=0.03, digits=3)
    for method in ("decoupled", "certified"):
        assert solve(far_field_link(made, 0, 180), method).status == Status.INACCURATE
    found, expected = (decoupled(a, gamma=0.3) for a in (made, isotropic_array(4, 0.03)))
    assert (found.array_gain, found.status) == (pytest.approx(expected.array_gain, rel=0.01), 0)


def test_wide_steps_flag_only_the_directions_between_them(array):
    cut = grid([90], range(0, 360, 45))
    made = array(plane_waves(cut) * (2 + np.cos(np.radians(3 * cut[:, 1:]))) / 3, cut)
    assert decoupled(made, 0, 0).status == Status.OK
    assert decoupled(made, 0, 20).status == Status.INACCURATE
    assert "cannot be checked" in pattern_mismatch(made)


def test_a_direction_outside_the_table_is_refused_but_rayleigh_fading_needs_none(array):
    front = grid(range(30, 76, 15), range(-60, 61, 15))
    made = array(plane_waves(front), front)
    expected = decoupled(isotropic_array(4, 0.25), (-50, 20), (7, 60)).array_gain
    assert decoupled(made, (-50, 20), (367, 60)).array_gain == pytest.approx(expected)
    with pytest.raises(NotApplicable, match="azimuths -60 to 60 and the elevations 15 to 60"):
        decoupled(made, (0, 20), (70, 20))
    assert decoupled(made, propagation=Propagation(k_factor=0)).status == Status.OK


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"other_ports": None}, "other_ports must be one of"),
        ({"drive": 0}, "positive"),
        ({"polarization": "phi"}, "no field in the polarization phi"),
    ],
)
def test_a_table_needs_its_drive_and_its_polarization(array, keys, message):
    with pytest.raises(ModelError, match=message):
        array(plane_waves(SPHERE), **keys)


def test_a_table_needs_every_port(array):
    with pytest.raises(ModelError, match="3 ports, but the array has 4"):
        array(plane_waves(SPHERE)[:, :3])
