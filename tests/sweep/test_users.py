"""Several users in a sweep: the stored rates are those of the stored loads and precoder."""

import csv

import numpy as np
import pytest
from scipy.io import loadmat

from ris_engine.model import (
    Propagation,
    isotropic_array,
    placed_link,
    port_link,
    read_touchstone,
    users_link,
)
from tests.methods.rate_cases import channel, mimo_link
from tests.reference.plain_sum_rate import rates
from tests.workspace import CHECKOUT, SMALL

RATE = {"objective": "sum_rate", "snr_db": 10}
FAR = {"spacing": 0.25, "angle": {"tx": 20}, "method": "element_wise"}
POINTS = [{"x": 1, "y": 2}, {"x": -1, "y": 1.5, "z": 0.2}]
PLACED = {"frequency": 3.5e9, "tx_position": {"x": 0.3, "y": 1}, "users": POINTS}


def configure(workspace, sweep, link, **top):
    given = SMALL | FAR | {"link": RATE | link} | sweep
    workspace.configure(sweeps={"s": {k: v for k, v in given.items() if v is not None}}, **top)


def assert_rates_are_theirs(point, link, snr=10):
    k, m = link.z_ds.shape
    w = (
        (point["precoder_real"] + 1j * point["precoder_imag"])
        .transpose("tx_antenna", "user")
        .values
    )
    expected = rates(channel(link, point["reactance"].values), w[:m, :k], snr)
    assert point["status"] == 0
    assert np.isnan(w).sum() == w.size - m * k
    assert np.linalg.norm(w[:m, :k]) == pytest.approx(1)
    np.testing.assert_allclose(point["user_rate"][:k], expected, rtol=1e-9)
    assert point["sum_rate"] == pytest.approx(expected.sum(), rel=1e-9)


def test_directions_keep_their_order_and_all_that_is_stored_can_be_shown(quick):
    (quick.path / "mine.py").write_text("def short(link):\n    return [0] * link.n_elements\n")
    link = {"users": [150, {"azimuth": 60, "elevation": 10}, 100], "tx_antennas": [2, 3]}
    link |= {"fading": "rician", "k_factor": 1, "realizations": 2}
    methods = ["element_wise", "ignore_mc", "mine.py:short", "z_opt"]
    configure(quick, {"method": methods, "solver": {"history": True}}, link)
    assert quick.step_through(figures=True) == (12, 0, 0)
    dataset = quick.dataset().squeeze()
    for m, method in ((2, "element_wise"), (3, "ignore_mc"), (3, "short")):
        path, users = Propagation(k_factor=1, tx_antennas=m), [150, (60, 10), 100]
        built = users_link(isotropic_array(4, 0.25), 20, users, propagation=path, realization=1)
        assert_rates_are_theirs(
            dataset.sel(tx_antennas=m, method_name=method, realization=1), built
        )
    refused = dataset.sel(method_name="z_opt")
    assert refused["user_rate"].isnull().all()
    assert "not the sum rate" in refused["reason"].values[0, 0]
    np.testing.assert_array_equal(dataset["history"].max("iteration"), dataset["sum_rate"])

    drawn = {path.stem for path in (quick.output / "figures").glob("*.png")}
    assert drawn == {"s", "s_convergence", "s_user_rate"}
    assert "sum_rate" in (quick.output / "figures" / "s.csv").read_text()
    assert "Range of sum_rate" in quick.invoke("show", "data/s.zarr")
    for name in ("s.csv", "s.mat"):
        quick.invoke("export", "data/s.zarr", name)
    stored = loadmat(quick.path / "s.mat")["precoder_imag"].squeeze()
    np.testing.assert_array_equal(stored, dataset["precoder_imag"])
    with (quick.path / "s.user_rate.csv").open() as file:
        total = sum(float(row["user_rate"]) for row in csv.DictReader(file))
    assert total == pytest.approx(dataset["sum_rate"].sum())

    configure(quick, {}, link | {"users": [100, 150]})
    assert quick.step_through() == (4, 0, 0)


def test_each_row_of_a_file_is_a_user(quick):
    links = {f"{k}.npz": mimo_link(4, k, 2) for k in (2, 3)}
    for name, link in links.items():
        matrices = {key: getattr(link, key) for key in ("z_r", "z_dr", "z_rs", "z_ds")}
        np.savez(quick.path / name, **matrices, R=link.resistance)
    configure(quick, {"spacing": None, "angle": None, "loads": {"bits": 2}}, {"file": list(links)})
    quick.step_through()
    for name, link in links.items():
        assert_rates_are_theirs(quick.dataset().sel(link_file=name).squeeze(), link)


@pytest.mark.parametrize("by_distance", [False, True])
def test_placed_users_have_their_own_path_loss(quick, by_distance):
    link, tx, rx = PLACED, np.array([0.3, 1, 0]), [(1, 2, 0), (-1, 1.5, 0.2)]
    if by_distance:
        link = {"frequency": 3.5e9, "distance": 2, "users": [90, 0]}
        tx, rx = np.array([-2, 0, 0]), [(0, 2, 0), (2, 0, 0)]
    link = link | {"tx_antennas": 2, "snr_db": 100, "snr_reference": "transmitter"}
    configure(quick, {"angle": {"tx": 180} if by_distance else None}, link)
    quick.step_through()
    antennas = tx + np.outer([1, -1], [299_792_458 / 3.5e9 / 4, 0, 0])
    built = placed_link(isotropic_array(4, 0.25), 3.5e9, antennas, rx)
    assert_rates_are_theirs(quick.dataset().squeeze(), built, 1e10 * built.reference_gain)


def test_the_receive_ports_of_a_whole_link_are_users(quick):
    path = CHECKOUT / "data" / "examples" / "whole_link.s6p"
    link = {"file": str(path), "frequency": 3.5e9, "tx_ports": [1, 6], "rx_ports": [2, 3]}
    configure(quick, {"spacing": None, "angle": None, "n_elements": None}, link)
    quick.step_through()
    built = port_link(read_touchstone(path, 3.5e9), [1, 6], [2, 3])
    assert_rates_are_theirs(quick.dataset().squeeze(), built)


def test_one_user_has_the_spectral_efficiency_with_water_filling(quick):
    link = {"tx_antennas": 3, "fading": "rician", "k_factor": 2, "realizations": 2, "snr_db": 0}
    sweep = SMALL | FAR | {"method": ["element_wise", "decoupled"], "network": {"group_size": 2}}
    mimo = {"objective": "spectral_efficiency", "power": "water_filling"}
    quick.configure(
        sweeps={
            "user": sweep | {"link": link | {"objective": "sum_rate", "users": 70}},
            "mimo": sweep | {"link": link | mimo, "angle": {"tx": 20, "rx": 70}},
        }
    )
    quick.step_through()
    expected = quick.dataset("mimo")["spectral_efficiency"].values
    np.testing.assert_allclose(quick.dataset("user")["sum_rate"], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("sweep", "link", "words"),
    [
        ({"method": "certified"}, {}, "not the sum rate"),
        ({"method": "gradient", "loads": {"bits": 1}}, {}, "cannot keep to"),
        ({"evaluate": {"tolerance": 0.01}}, {}, "depends on the precoder"),
        ({"angle": {"tx": 0, "rx": [10, 20]}}, {}, "varies the receiver"),
        ({}, {"users": None}, "angle.rx: is missing"),
        ({}, {"objective": "spectral_efficiency"}, "no effect without objective: sum_rate"),
        ({}, {"snr_db": None}, "snr_db: is missing"),
        ({}, {"power": "equal"}, "no effect without objective: spectral_efficiency"),
        ({}, {"rx_antennas": 2}, "users already decides"),
        ({}, {"file": "channels.npz"}, "file already decides"),
        ({}, {"users": []}, "is empty"),
        ({}, {"users": [[30, 10], [60, 0]]}, "several things"),
        ({}, {"users": [30, *POINTS]}, "mixes directions and positions"),
        ({}, {"users": {"start": 0, "stop": 180, "step": 1}}, "more than 64 users"),
        ({}, {"users": POINTS, "frequency": 1e9}, "tx_position: is missing"),
        ({}, PLACED, "already decide"),
        ({"angle": None}, PLACED | {"users": [30]}, "are directions"),
        ({"angle": None}, PLACED | {"rx_position": POINTS[0]}, "users already decides"),
        ({"angle": None}, PLACED | {"users": POINTS[:1] * 2}, "touch"),
    ],
)
def test_what_has_no_meaning_is_refused_before_the_run(workspace, sweep, link, words):
    link = {k: v for k, v in (RATE | {"users": [60, 120]} | link).items() if v is not None}
    configure(workspace, sweep | {"link": link}, {})
    assert words in workspace.invoke("plan", status=2)


@pytest.mark.parametrize("y", ["sum_rate", "user_rate"])
def test_a_rate_is_not_drawn_in_decibels(workspace, y):
    configure(
        workspace, {}, {"users": [60, 120]}, figures={"f": {"sweep": "s", "y": y, "db": True}}
    )
    assert "db is for a ratio" in workspace.invoke("plan", status=2)


def test_radians_and_an_unused_receiver_get_a_warning(workspace):
    configure(workspace, {"angle": "end_fire"}, {"users": [0.5236, 1.5708]})
    output = workspace.invoke("plan")
    assert "looks like radians" in output
    assert "only its transmitter counts" in output
