"""Each number stands at its labels, and the dataset explains itself."""

import itertools
import json
import shutil

import numpy as np
import pytest
import xarray as xr
from zarr.storage import ZipStore

from ris_engine.methods import Settings, solve
from ris_engine.model import Propagation, far_field_link, isotropic_array
from ris_engine.sweep._cache.batch import Batch, BatchFile, DamagedBatch
from ris_engine.sweep._cache.lookup import Lookup
from ris_engine.sweep._dataset import folder, writing
from ris_engine.sweep._dataset.reading import open_dataset
from tests.reference import plain
from tests.workspace import CHECKOUT, assert_same_results

MIXED = {
    "spacing": [0.3, 0.4, 0.6],
    "n_elements": [1, 3, 6],
    "angle": [{"tx": 20, "rx": 110}, "corner"],
    "gamma": [0.01, 0.1],
    "method": ["element_wise", "decoupled"],
    "link": {"fading": ["none", "rayleigh"], "realizations": 2},
    "solver": {"history": True, "max_iterations": 12},
}


def test_every_point_stands_at_its_labels_however_it_was_cut(quick, monkeypatch):
    for name, value in (("_CHUNK_VALUES", 64), ("_CHUNK_ELEMENTS", 4), ("_CHUNK_ITERATIONS", 8)):
        monkeypatch.setattr(writing, name, value)
    quick.configure(MIXED | {"spacing": 0.4, "gamma": 0.1, "angle": "corner"})
    quick.step_through()
    quick.configure(MIXED, cluster={"partitions": 3})
    assert quick.step_through() == (144 - 18, 18, 0)
    dataset = quick.dataset()
    dims = dataset["status"].dims
    for labels in itertools.product(*(dataset[dim].values.tolist() for dim in dims)):
        at = dict(zip(dims, labels, strict=True))
        point, n = dataset.sel(at), at["n_elements"]
        link = far_field_link(
            isotropic_array(n, at["spacing"]),
            *(point[name].item() for name in ("alpha_tx", "alpha_rx")),
            gamma=at["gamma"],
            propagation=Propagation(k_factor=np.inf if at["fading"] == "none" else 0),
            realization=at["realization"],
        )
        expected = solve(link, at["method_name"], Settings(history=True, max_iterations=12))
        history = [expected.array_gain] if expected.history is None else expected.history
        assert (point["status"], point["iterations"]) == (expected.status, expected.iterations)
        assert point["array_gain"] == pytest.approx(expected.array_gain, rel=1e-9)
        np.testing.assert_allclose(point["history"].dropna("iteration"), history, rtol=1e-9)
        phases = [
            np.exp(2j * np.arctan(x / 50)) for x in (point["reactance"][:n], expected.reactance)
        ]
        np.testing.assert_allclose(*phases, atol=1e-7)
        assert point["reactance"][n:].isnull().all()


def test_the_dataset_explains_itself(quick):
    quick.configure({"spacing": 0.4, "method": ["decoupled", "certified", "fully_connected"]})
    quick.step_through()
    dataset = quick.dataset()
    assert dataset["status"].dims == ("spacing", "n_elements", "angle", "gamma", "method_name")
    assert all({"units", "long_name"} <= set(values.attrs) for values in dataset.variables.values())
    assert dataset["status"].attrs["flag_meanings"].split()[2] == "inaccurate"
    assert dataset.attrs["format_version"] == 1
    assert json.loads(dataset.attrs["config"])["solver"]["tolerance"] == 1e-10
    assert json.loads(dataset.attrs["versions"])["numpy"] == np.__version__
    assert dataset["reference_resistance"].item() == 50
    assert dataset["components"].values.tolist() == [[34, 4, 10]]
    point = dataset.sel(method_name="certified").squeeze()
    bound = plain.bound(*plain.link(4, 0.4, 0, 180, 0), point["multipliers"].values)
    assert point["upper_bound"] == pytest.approx(bound, rel=1e-9)
    assert dataset["reactance"].sel(method_name="fully_connected").isnull().all()


def test_a_combination_without_meaning_is_marked_within_a_mixed_grid(quick):
    quick.configure({"method": ["decoupled", "z_opt"], "loads": {"bits": [2, "inf"]}})
    assert "not applicable" in quick.invoke("plan")
    assert quick.step_through() == (6, 0, 0)
    point = quick.dataset().sel(spacing=0.25, method_name="z_opt", bits=2)
    assert point["status"].item() == 3
    assert np.isnan(point["array_gain"].item())
    assert "load states" in point["reason"].item()


def test_many_points_need_few_tasks_and_files_and_no_padding(quick, capsys):
    spacing, rx = ({"start": a, "stop": b, "num": n} for a, b, n in ((0.5, 1, 50), (0, 180, 500)))
    sweep = {"spacing": spacing, "angle": {"tx": 0, "rx": rx}, "gamma": [0, 0.01, 0.1, 1]}
    quick.configure(sweep)
    assert quick.step_through() == (100_000, 0, 0)
    assert int(capsys.readouterr().out.split("Dask tasks:")[1]) < 50
    assert len(list(quick.output.rglob("*"))) < 200

    quick.configure({"spacing": 0.5, "angle": sweep["angle"], "n_elements": [4, 512]})
    quick.step_through()
    stored = sum(path.stat().st_size for path in quick.output.glob("s.zarr/reactance/c*"))
    assert stored < 1.02 * 8 * 500 * (4 + 512)
    assert len(list(quick.output.glob("s.zarr/reactance/c.0.0.*"))) == 1


def test_a_batch_is_a_labelled_zarr_dataset(quick):
    quick.configure({"spacing": 0.25})
    quick.step_through()
    with ZipStore(quick.batches()[0], mode="r") as store:
        point = xr.open_zarr(store, consolidated=False, chunks=None).sel(spacing=0.25).load()
    assert point["array_gain"].item() == pytest.approx(163.08229, abs=1e-5)
    assert point["alpha_rx"].item() == 180


@pytest.mark.parametrize("name", ["array_gain", "reactance", "history", "upper_bound"])
def test_a_received_dataset_that_lost_a_chunk_is_refused(quick, name):
    quick.configure({"spacing": 0.3, "method": "certified", "solver": {"history": True}})
    quick.step_through()
    next(quick.output.glob(f"s.zarr/{name}/c*")).unlink()
    shutil.make_archive(quick.path / "s", "zip", quick.output, "s.zarr")
    for command in (["show", "s.zip"], ["figures", "data/s.zarr"], ["export", "s.zip", "s.csv"]):
        assert f"part of {name} is missing" in quick.invoke(*command, status=2)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_selection_saved_by_xarray_is_not_taken_for_damaged(quick, monkeypatch):
    monkeypatch.setattr(writing, "_CHUNK_VALUES", 2)
    quick.configure()
    quick.step_through()
    quick.dataset().sel(spacing=[0.25]).to_zarr(quick.path / "part.zarr")
    assert "163.0823" in quick.invoke("show", "part.zarr")


def test_an_export_leaves_no_table_of_an_earlier_one(quick):
    quick.configure()
    quick.step_through()
    (quick.path / "s.history.csv").write_text("old")
    assert "--force" in quick.invoke("export", "data/s.zarr", "s.csv", status=2)
    quick.invoke("export", "data/s.zarr", "s.csv", "--force")
    assert sorted(path.name for path in quick.path.glob("*.csv")) == ["s.csv", "s.reactance.csv"]


def test_a_channel_files_r_never_sets_the_arrays_resistance_silently(quick):
    _, u, v = plain.link(4, 0.25, 0, 180, 0)
    np.savez(quick.path / "c.npz", Z_DR=75 * u, Z_RS=75 * v, R=75)
    sweep = {"spacing": 0.25, "link": {"file": "c.npz"}}
    quick.configure(sweep)
    assert "array.resistance: is missing" in quick.invoke("plan", status=2)
    quick.configure(sweep | {"array": {"resistance": 75}})
    quick.step_through()
    assert quick.dataset()["array_gain"].item() == pytest.approx(163.08229, abs=1e-5)


@pytest.mark.parametrize(("decimals", "status"), [(3, 2), (9, 0)])
def test_a_rounded_impedance_matrix_is_right_or_flagged(quick, decimals, status):
    z_r, u, v = plain.link(4, 0.1, 0, 180, 0)
    np.savez(quick.path / "c.npz", Z_R=(50 * z_r).round(decimals), Z_DR=50 * u, Z_RS=50 * v)
    quick.configure({"spacing": 0.1, "link": {"file": "c.npz"}})
    quick.step_through()
    point = quick.dataset().squeeze()
    assert point["status"] == status
    assert (abs(point["array_gain"] / plain.decoupled(z_r, u, v) - 1) < 0.01) == (status == 0)


def put_notes(folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "notes.txt").write_text("mine")


@pytest.mark.parametrize("within_ours", [False, True])
def test_a_folder_with_what_we_did_not_write_is_left_alone(quick, within_ours):
    quick.configure()
    if within_ours:
        quick.step_through()
    put_notes(quick.output / "s.zarr")
    quick.configure({"spacing": 0.3})
    assert "did not write" in quick.invoke("run", status=2)
    assert (quick.output / "s.zarr" / "notes.txt").read_text() == "mine"


def test_without_an_atomic_swap_a_kill_between_the_renames_is_undone(quick, monkeypatch):
    monkeypatch.setattr(folder, "_exchanged", lambda *_: False)
    quick.configure({"spacing": 0.3})
    quick.step_through()
    quick.configure()
    quick.step_through()
    before = quick.dataset()
    assert before["spacing"].values.tolist() == [0.1, 0.25]
    shutil.move(quick.output / "s.zarr", quick.output / ".ris-sweep" / "previous")
    folder.DatasetFolder(quick.output, "s").recover()
    assert_same_results(quick.dataset(), before)


def opened(path):
    return Batch(BatchFile(path, verify=True))


def test_no_flipped_bit_in_a_batchs_directory_changes_what_is_read(tmp_path):
    original = next((CHECKOUT / "tests" / "formats" / "1").glob("certified.*"))
    content, whole, path = original.read_bytes(), opened(original), tmp_path / "batch"
    random, refused = np.random.default_rng(0), 0
    for position in range(content.index(b"PK\1\2"), len(content)):
        flipped = content[position] ^ 1 << int(random.integers(8))
        path.write_bytes(content[:position] + bytes([flipped]) + content[position + 1 :])
        try:
            batch = opened(path)
        except (DamagedBatch, OSError):
            refused += 1
            continue
        for name in whole.file.attributes["variables"]:
            assert batch[name].tobytes() == whole[name].tobytes()
    assert refused > 100


def test_what_format_1_stored_opens_whole():
    stored = CHECKOUT / "tests" / "formats" / "1"
    with open_dataset(stored / "dataset.zip") as dataset:
        point = dataset.sel(n_elements=4, method_name="certified").squeeze().load()
    batch = opened(next(stored.glob("certified.*.zarr.zip")))
    lookup = Lookup(batch.box, [batch])
    assert batch.scenario["method"] == "certified"
    assert point["array_gain"] == pytest.approx(98.71948, abs=1e-5)
    for name in ("array_gain", "status", "iterations", "upper_bound", "reactance", "multipliers"):
        assert np.isfinite(point[name]).all()
        np.testing.assert_array_equal(lookup.values(name).squeeze(), point[name])
    np.testing.assert_array_equal(dict(lookup.histories())[0], point["history"].dropna("iteration"))
