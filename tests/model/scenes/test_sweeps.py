"""Configs with placed terminals or a whole link store the powers of the whole circuit."""

import json

import numpy as np
import pytest

from tests.model.scenes.circuits import (
    NEC,
    C,
    isotropic,
    joined,
    nec_ports,
    ohms,
    row,
    waves,
    write_nec,
)

F = 3.5e9
TX, RX = {"x": 0.4, "y": 2, "z": 0}, {"x": -1, "y": 3, "z": 0}
PLACED = {"frequency": F, "tx_position": TX, "rx_position": RX}
WHOLE = {"file": "line4.s6p", "frequency": F, "tx_ports": 1, "rx_ports": 2}


def placed(link=None, **more):
    sweep = {"spacing": 0.25, "n_elements": 4, "method": "element_wise"}
    return sweep | {"link": without_none(PLACED | (link or {}))} | more


def whole(link=None, **more):
    return {"method": "element_wise", "link": without_none(WHOLE | (link or {}))} | more


def distant(link, **more):
    return placed({"tx_position": None, "rx_position": None} | link, **{"angle": "end_fire"} | more)


def without_none(keys):
    return {key: value for key, value in keys.items() if value is not None}


def result(quick, sweep, **options):
    quick.configure(sweeps={"s": sweep})
    assert quick.step_through(**options)[2] == 0
    return quick.dataset().squeeze()


def planned(workspace, sweep, status):
    write_nec(workspace.path, "line4")
    workspace.configure(sweeps={"s": sweep})
    return workspace.invoke("plan", status=status)


def test_coordinates_terminations_and_the_direct_path_become_dimensions(quick):
    wires = [{"x": 0.1, "y": 0.2}, {"x": 0, "y": -0.1, "z": 0.05, "impedance": "20+j30"}]
    link = {
        "rx_position": RX | {"x": [-1, 1]},
        "frequency": [F, 2 * F],
        "direct": [0, "free_space"],
        "rx_impedance": [75, "30-10j"],
        "scatterers": wires,
        "scatterer_impedance": "-15j",
    }
    data = result(quick, placed(link), figures=True)
    assert (data.rx_position_x.units, data.frequency.units) == ("m", "Hz")
    gains = data.path_gain.stack(point=data.path_gain.dims)
    for labels in gains.point.values:
        point = data.sel(dict(zip(data.path_gain.dims, labels, strict=True)))
        f, rx = point.frequency.item(), (point.rx_position_x.item(), 3, 0)
        z = isotropic([(0.4, 2, 0), rx, (0.1, 0.2, 0), (0, -0.1, 0.05), *row(4, 0.25, f)], f)
        z[0, 1] = z[1, 0] = z[0, 1] * (point.direct.item() == "free_space")
        loads = [50, complex(point.rx_impedance.item()), -15j, 20 + 30j, *ohms(point.reactance)]
        assert point.path_gain / abs(waves(z, loads, [0], [1]).item()) ** 2 == pytest.approx(1)
    assert gains.size == 16
    assert "path_gain" in (quick.output / "figures/s.csv").read_text().splitlines()[0]


def test_a_position_has_the_same_points_however_it_is_written(quick):
    first = result(quick, placed({"rx_position": [-1, 3, 0]}))
    listed = result(quick, placed({"rx_position": [{"x": -1, "y": 3}, [0.01, 0, 0], [2, 1, 0]]}))
    assert quick.counts()[:2] == (1, 1)
    assert listed.path_gain.sel(rx_position="(-1, 3, 0)") == first.path_gain
    assert listed.status.values.tolist() == [0, 3, 0]
    assert "the receiver is inside the array" in listed.reason.values[1]


def test_along_the_distance_the_gain_tends_to_the_papers_and_falls_as_the_fourth_power(quick):
    link = {"distance": [0.05, 1e4]}
    more = {"method": "decoupled", "spacing": [0.1, 0.4], "angle": ["end_fire", "corner"]}
    data = result(quick, distant(link, **more))
    far = data.sel(distance=1e4, angle="end_fire")
    assert far.array_gain.values == pytest.approx([240.129, 57.490], abs=1e-3)
    assert data.array_gain.sel(distance=1e4, angle="corner")[0] == pytest.approx(3.647, abs=1e-3)
    one_element = 4 * (C / F / (4 * np.pi * 1e4)) ** 4
    assert (far.path_gain / far.array_gain / one_element).values == pytest.approx(1)
    assert data.status.sel(distance=0.05, angle="end_fire").values.tolist() == [0, 3]


def test_several_antennas_stand_in_a_line_or_at_their_offsets(quick):
    link = {
        "tx_antennas": 2,
        "antenna_spacing": 0.3,
        "rx_offsets": [[0, 0, 0], [0.5, 0, 0.1], [0, 0.03, 0]],
        "direct": "free_space",
        "objective": "spectral_efficiency",
        "snr_db": 70,
        "snr_reference": "transmitter",
    }
    data = result(quick, placed(link))
    tx = np.add((0.4, 2, 0), row(2, 0.3, F))
    z = isotropic([*tx, *np.add((-1, 3, 0), link["rx_offsets"]), *row(4, 0.25, F)], F)
    h = waves(z, [50] * 5 + ohms(data.reactance), [0, 1], [2, 3, 4])
    assert data.path_gain == pytest.approx(np.mean(abs(h) ** 2))
    rate = np.log2(np.linalg.det(np.eye(3) + 1e7 / 2 * h @ h.conj().T).real)
    assert data.spectral_efficiency == pytest.approx(rate)


def test_a_whole_link_gives_its_size_and_the_gain_of_the_stored_loads(quick):
    write_nec(quick.path, "line4")
    more = {"method": ["element_wise", "decoupled"], "gamma": 0.1}
    evaluate = {"frequency_ratio": [0.9, 1], "bandwidth": False}
    data = result(quick, whole({"tx_impedance": "matched"}, evaluate=evaluate, **more))
    point, z = (
        data.sel(method_name="element_wise"),
        joined(NEC["line4"]["samples"][1]["z"]["nec2c"]),
    )
    r = z.diagonal()[2:].real.mean()
    loads = [z[0, 0].conj(), 50, *(0.1 * r + np.array(ohms(point.reactance)))]
    assert point.path_gain == pytest.approx(abs(waves(z, loads, [0], [1]).item()) ** 2, rel=1e-5)
    assert (data.n_elements, data.reference_resistance) == (4, pytest.approx(r))
    assert (
        data.frequency_response.sel(frequency_ratio=1) / data.array_gain
    ).values == pytest.approx(1)


def test_a_whole_link_takes_several_antennas_and_scatterers(quick):
    write_nec(quick.path, "mu8")
    link = {"file": "mu8.s14p", "objective": "spectral_efficiency", "snr_db": 0, **nec_ports("mu8")}
    data = result(quick, whole(link | {"scatterer_impedance": ["short", "open"]}))
    z = joined(NEC["mu8"]["samples"][1]["z"]["nec2c"])
    for k, load in enumerate((0, np.inf)):
        h = waves(z, [*[50] * 4, *ohms(data.reactance[k]), load, load], [0, 1], [2, 3])
        assert data.path_gain[k] == pytest.approx(np.mean(abs(h) ** 2), rel=1e-5)
    assert any("snr_reference" in note for note in json.loads(data.attrs["notes"]))


MANY = {"objective": "sum_rate", "snr_db": 0, "snr_reference": "element"}
DIPOLES = {"element": "dipole"}
MEASURED = {"element": "touchstone", "file": "line4.s6p", "frequency": F}


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        (placed({"rx_position": TX | {"z": 0.01}}, array=DIPOLES), "the transmitter touch"),
        (placed({"scatterers": [0.032, 0, 0]}, array=DIPOLES), "scatterer 1 and element 1 touch"),
        (placed(array=DIPOLES | {"radius": 0.04}, spacing=0.05), "wires of radius 0.04 touch"),
        (placed({"rx_position": [0.003, 0.001, 0]}), "the receiver is inside the array"),
        (placed({"rx_position": RX | {"y": "300 mm"}}), "Write metres without one: 0.3."),
        (placed(array=DIPOLES | {"length": 40}), "If you meant millimetres, write 0.467"),
        (placed(MANY | {"rx_position": None, "users": [RX, TX]}), "user 2 and the transmitter"),
        (placed({"rx_position": [1, 2]}), "must be a position in metres"),
        (placed({"rx_position": {"distance": 2}}), "give angle and link.distance"),
        (placed({"rx_position": None}), "link.rx_position: is missing"),
        (placed({"frequency": None}), "link.frequency: is missing"),
        (placed({"frequency": 28}), "give the frequency in Hz"),
        (placed({"direct": 1}), "Write free_space, or 0"),
        (placed({"direct": True}), "unknown direct path"),
        (placed({"fading": "rayleigh"}, evaluate={"frequency_ratio": 1}), "has no delays"),
        (whole({"fading": "rayleigh"}), "link.fading: file already decides"),
        (whole({"realizations": 2}), "holds just one channel"),
        (placed({"tx_impedance": "40j"}), "no power passes"),
        (placed({"scatterer_impedance": 5}), "has no effect without a scatterer"),
        (placed({"distance": 3}), "already decides this"),
        (placed(angle="end_fire"), "angle: the positions in link already decide this"),
        (placed(array=MEASURED), "one file of the whole link"),
        (placed(evaluate={"rx": 90}), "A pattern needs a far-field link"),
        (distant({"frequency": None, "direct": "free_space"}), "needs placed terminals"),
        (distant({}), "link.frequency: has no effect"),
        (whole({"rx_ports": [2, 1]}), "port 1 is named twice, in tx_ports and rx_ports"),
        (whole({"tx_ports": [1, 1]}), "port 1 is named twice"),
        (whole({"tx_ports": 0}), "Count from 1"),
        (whole({"rx_ports": 7}), "the ports are 1 to 6"),
        (whole({"tx_ports": None, "rx_ports": None}), "Say which ports are the terminals"),
        (whole({"frequency": None}), "a frequency must be given"),
        (whole(n_elements=6), "has 4 ports for the RIS, not N = 6"),
        (whole(array=DIPOLES), "holds the array already"),
        (whole(evaluate={"frequency_ratio": 2}), "is outside the file"),
    ],
)
def test_a_link_that_cannot_be_meant_is_refused_with_its_cause(workspace, sweep, cause):
    assert cause in planned(workspace, sweep, status=2)


@pytest.mark.parametrize(
    ("sweep", "warning"),
    [
        (placed({"rx_position": [-1000, 3000, 0]}), "if you meant millimetres"),
        (placed({"rx_position": [-0.001, 0.003, 0]}), "only 3.16 millimetres from the centre"),
        (placed(spacing=21.4), "If you meant millimetres, write 0.2498"),
        (placed(spacing=0.0214), "If you meant metres, write 0.2498"),
        (placed(MANY | {"tx_antennas": 2, "antenna_spacing": 42.8}), "millimetres, write 0.4997"),
        (without_none(placed(spacing=None, array={"aperture": 0.064})), "metres, write 0.7472"),
        (placed(array=DIPOLES | {"length": 40.3}), "array.length is in wavelengths"),
        (
            placed(spacing=1, array={"positions": "metres.csv"}),
            "holds metres, write spacing: 11.67",
        ),
        (placed(spacing=11.67, array={"positions": "metres.csv"}), None),
        (distant({"distance": [0.1, 3000]}), None),
    ],
)
def test_a_length_that_seems_to_have_the_wrong_unit_gets_a_warning(workspace, sweep, warning):
    np.savetxt(workspace.path / "metres.csv", row(4, 0.25, F))
    output = planned(workspace, sweep, status=0)
    assert warning in output if warning else "warning" not in output
