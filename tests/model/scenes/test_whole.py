"""A whole link in one matrix gives the channels of a solver that has the loads inside it."""

import numpy as np
import pytest

from ris_engine.methods import Status, solve
from ris_engine.model import (
    FixedDesign,
    Loads,
    ModelError,
    NotApplicable,
    channel,
    far_field_link,
    isotropic_array,
    path_gain,
    port_link,
    read_touchstone,
)
from tests.model.files.touchstone_text import scattering
from tests.model.scenes.circuits import (
    NEC,
    isotropic,
    joined,
    nec_ports,
    row,
    write_nec,
    write_network,
)

F = 28e9
FAR = [(0, 5, 0), (3, 4, 0), *row(4, 0.4, F)]


def load_volts(link, loads):
    """Per volt of the source, which is half the ratio of power waves."""
    link = link.with_loads(Loads(resistance=loads[0].real))
    return channel(link, loads.imag) / link.resistance * np.sqrt(link.reference_gain) / 2


def blocked(frequency):
    z = isotropic(FAR, frequency)
    z[0, 1] = z[1, 0] = 0
    return z


@pytest.mark.parametrize("name", ["line4", "mu8"])
@pytest.mark.parametrize(("solver", "of_part"), [("nec2c", 2e-3), ("pynec", 2e-4)])
def test_the_channel_and_the_part_of_the_ris_are_those_of_nec(tmp_path, name, solver, of_part):
    path = write_nec(tmp_path, name, solver)
    for sample in NEC[name]["samples"]:
        link = port_link(read_touchstone(path, sample["frequency"]), **nec_ports(name))
        runs = sample["loaded"].values()
        ours = np.array([load_volts(link, joined(run["load"])) for run in runs])
        theirs = np.array([joined(run[solver]) for run in runs])
        assert abs(ours - theirs).max() < 5e-5 * abs(theirs).max()
        # The direct path dominates, and drops out of the change from one set of loads to the next.
        # That change is a twentieth of the channel, so the solvers' own errors count more in it.
        change = np.diff(theirs, axis=0)
        assert abs(np.diff(ours, axis=0) - change).max() < of_part * abs(change).max()


def test_the_order_of_the_ports_does_not_matter_and_the_far_field_returns():
    z, order = blocked(F), [2, 3, 1, 4, 0, 5]
    links = port_link(z, 1, 2), port_link(z[np.ix_(order, order)], 5, 3)
    one, other = (solve(link, "certified") for link in links)
    assert path_gain(links[1], other) / path_gain(links[0], one) == pytest.approx(1)
    assert other.reactance == pytest.approx(one.reactance)
    far = far_field_link(isotropic_array(4, 0.4), 90, np.degrees(np.arctan2(4, 3)))
    assert one.array_gain == pytest.approx(solve(far, "certified").array_gain, rel=1e-2)


@pytest.mark.parametrize("method", ["decoupled", "element_wise", "no_coupling", "certified"])
def test_a_weak_path_is_flagged_only_if_the_file_lacks_its_digits(tmp_path, method):
    exact = solve(port_link(isotropic(FAR, F), 1, 2), method).array_gain
    for style, status in ((".5e", Status.OK), (".5f", Status.INACCURATE)):
        path = write_network(tmp_path / "a.s6p", {F: isotropic(FAR, F)}, style)
        solution = solve(port_link(read_touchstone(path), 1, 2), method)
        assert solution.status is status
        assert (solution.array_gain == pytest.approx(exact, rel=1e-4)) == (status is Status.OK)


@pytest.mark.parametrize(("floor", "flagged"), [(1e-9, False), (1e-5, True)])
def test_an_analysers_noise_floor_flags_a_path_that_is_lost_in_it(tmp_path, floor, flagged):
    noise = np.random.default_rng(1).normal(size=(2, 6, 12)).view(complex)
    s = scattering(isotropic(FAR, F)) * (1 + 1e-4 * noise[0]) + floor * noise[1]
    z = 50 * (np.eye(6) + s) @ np.linalg.inv(np.eye(6) - s)
    link = port_link(read_touchstone(write_network(tmp_path / "a.s6p", {F: z})), 1, 2)
    assert (solve(link, "element_wise").status is Status.INACCURATE) == flagged


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(("step", "flagged"), [(1e5, False), (1e7, True)])
def test_samples_too_coarse_for_the_delay_of_a_path_are_flagged(tmp_path, count, step, flagged):
    band = {F + k * step: isotropic(FAR, F + k * step) for k in range(count)}
    link = port_link(read_touchstone(write_network(tmp_path / "a.s6p", band), F + step / 2), 1, 2)
    solution, exact = solve(link, "element_wise"), port_link(isotropic(FAR, F + step / 2), 1, 2)
    error = abs(path_gain(link, solution) / path_gain(exact, solution) - 1)
    assert (solution.status is Status.INACCURATE, error > 0.01) == (flagged, flagged)


def test_a_fixed_design_reads_other_frequencies_from_the_file(tmp_path):
    link = port_link(read_touchstone(write_nec(tmp_path, "line4"), 3.5e9), 1, 2)
    shorted = [joined(each["loaded"]["short"]["nec2c"]).item() for each in NEC["line4"]["samples"]]
    response = FixedDesign(link, np.zeros(4)).frequency_response([0.9, 1, 1.1])
    assert response * link.reference_gain == pytest.approx(4 * np.abs(shorted) ** 2, rel=1e-4)
    with pytest.raises(NotApplicable, match="one frequency only"):
        FixedDesign(port_link(blocked(F), 1, 2), np.zeros(4)).frequency_response(0.9)


@pytest.mark.parametrize(
    ("tx", "rx", "cause"),
    [
        (1, [2, 1], "port 1 is named twice, in tx_ports and rx_ports"),
        ([3, 3], 2, "port 3 is named twice, in tx_ports"),
        (0, 1, "the ports are 1 to 6"),
        (1, 2.5, "whole numbers"),
        ([1, 2, 3], [4, 5, 6], "none is left for the RIS"),
    ],
)
def test_wrong_ports_are_refused_with_their_cause(tx, rx, cause):
    with pytest.raises(ModelError, match=cause):
        port_link(blocked(F), tx, rx)
