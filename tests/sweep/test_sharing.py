"""A received dataset opens, describes itself and converts, and nothing is lost on the way."""

import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat
from zarr.storage import ZipStore

from ris_engine.sweep._dataset import reading
from ris_engine.sweep._dataset.reading import DatasetError, open_dataset
from ris_engine.sweep._dataset.show import describe
from ris_engine.sweep._export import matlab
from ris_engine.sweep._export.formats import export
from tests.figures.datasets import extend, flag, store, sweep

REASON = '=cond > 1e16, "Ω"'


@pytest.fixture(scope="module")
def original():
    dataset = sweep(n_elements=[2, 5], method_name=["decoupled", "gradient"], bits=[1, np.inf])
    random = np.random.default_rng(0)
    dataset["array_gain"] += random.random(dataset["status"].shape)
    extend(dataset, "reactance", "element", 5)
    extend(dataset, "history", "iteration", 3)
    dataset["reactance"].attrs["units"] = "ohm"
    dataset["reactance"][:] = random.normal(size=dataset["reactance"].shape)
    dataset["reactance"][..., 0] = np.inf
    dataset["reactance"][:, 0, ..., 2:] = np.nan
    dataset["history"][..., :2] = [1, 2]
    dataset["components"] = ("n_elements", [2, 5])
    flag(dataset, "failed", REASON, spacing=0.1, n_elements=5, method_name="gradient", bits=1)
    flag(dataset, "not_converged", spacing=[0.25, 0.5], method_name="gradient")
    dataset.attrs["notes"] = json.dumps(["Asymmetry of 2 % averaged.\x1b[2J"])
    return dataset


@pytest.fixture(scope="module")
def stored(original, tmp_path_factory):
    return store(original, tmp_path_factory.mktemp("a b") / "s.zarr", spacing=2, element=3)


@pytest.fixture
def source(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "in" / "s.zarr")


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK", 1)


@pytest.mark.usefixtures("small_blocks")
def test_netcdf_holds_the_same_dataset(original, stored, tmp_path):
    export(stored, tmp_path / "s.nc")
    with xr.open_dataset(tmp_path / "s.nc", engine="h5netcdf") as found:
        xr.testing.assert_identical(found, original)
        assert found["status"].attrs["flag_values"].dtype == found["status"].dtype == np.int8


@pytest.mark.parametrize("steps", [["s.zip"], ["s.nc", "s.zip"], ["t.zip", "s.zip"]])
def test_the_zip_opens_with_xarray_and_zarr_alone(original, stored, tmp_path, steps):
    for name in steps:
        (stored,) = export(stored, tmp_path / name)
    with ZipStore(stored) as archive:
        xr.testing.assert_identical(xr.open_zarr(archive, chunks=None), original)


def test_a_folder_that_somebody_zipped_whole_opens_too(original, source, tmp_path):
    path = shutil.make_archive(tmp_path / "sent", "zip", source.parent, source.name)
    with open_dataset(path) as found:
        xr.testing.assert_identical(found, original)


@pytest.mark.usefixtures("small_blocks")
def test_csv_has_a_row_for_each_point_load_and_iteration(original, stored, tmp_path):
    files = export(stored, tmp_path / "s.csv")
    names = {"s.csv", "s.reactance.csv", "s.history.csv", "s.attributes.json"}
    assert {file.name for file in files} == {file.name for file in tmp_path.iterdir()} == names
    tables = {"array_gain": "s.csv", "reactance": "s.reactance.csv", "history": "s.history.csv"}
    for name, file in tables.items():
        rows = pd.read_csv(tmp_path / file)
        found = rows.set_index(list(original[name].dims))[name].dropna().to_dict()
        assert found == original[name].to_series().dropna().to_dict()

    points = pd.read_csv(tmp_path / "s.csv")
    assert points["status"].value_counts().to_dict() == {"ok": 15, "not_converged": 8, "failed": 1}
    assert list(points["reason"].dropna()) == [f"'{REASON}"]
    assert points["components"].equals(points["n_elements"])
    about = json.loads((tmp_path / "s.attributes.json").read_text(encoding="utf-8"))
    assert about["attributes"] == original.attrs
    assert about["variables"]["reactance"]["units"] == "ohm"


@pytest.mark.usefixtures("small_blocks")
def test_mat_has_the_arrays_with_their_labels_units_and_reasons(original, stored, tmp_path):
    export(stored, tmp_path / "s.mat")
    found = loadmat(tmp_path / "s.mat", simplify_cells=True)
    for name in ("array_gain", "reactance", "status", "bits", "method_name", "n_elements"):
        np.testing.assert_array_equal(found[name], original[name].squeeze())
    assert found["n_elements"].dtype == float
    assert tuple(found["variables"]["reactance"]["dims"]) == original["reactance"].dims
    assert found["variables"]["reactance"]["units"] == "ohm"
    assert found["attributes"] == original.attrs
    assert found["reason_text"] == REASON
    np.testing.assert_array_equal(
        found["reason"], found["status_text"][found["status"]] == "failed"
    )


def test_a_dataset_too_large_for_mat_is_pointed_to_netcdf(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_MAT_VALUES", 100)
    with pytest.raises(DatasetError, match=r"reactance has 120 values.*\.nc"):
        export(stored, tmp_path / "s.mat")
    assert not list(tmp_path.iterdir())


def test_padding_takes_no_room_in_netcdf(tmp_path):
    dataset = sweep(spacing=np.arange(1, 101) / 100, n_elements=[4, 1024])
    extend(dataset, "reactance", "element", 1024)
    dataset["reactance"][:, 0, ..., :4] = 1
    export(store(dataset, tmp_path / "s.zarr", n_elements=1, element=256), tmp_path / "s.nc")
    assert (tmp_path / "s.nc").stat().st_size < dataset["reactance"].nbytes / 10


@pytest.mark.parametrize("existing", ["s.csv", "s.history.csv"])
def test_a_file_is_replaced_only_on_request(stored, tmp_path, existing):
    (tmp_path / existing).write_text("mine")
    with pytest.raises(DatasetError, match="exists"):
        export(stored, tmp_path / "s.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    export(stored, tmp_path / "s.csv", overwrite=True)
    assert (tmp_path / existing).read_text().startswith("spacing,")


def test_neither_a_folder_nor_the_dataset_is_ever_replaced(source, tmp_path):
    (tmp_path / "s.nc").mkdir()
    with pytest.raises(DatasetError, match="is a folder"):
        export(source, tmp_path / "s.nc", overwrite=True)
    with pytest.raises(DatasetError, match="the dataset itself"):
        export(source, source / "zarr.json", "csv", overwrite=True)
    with pytest.raises(DatasetError, match=r"unknown format.*\.mat"):
        export(source, tmp_path / "s.xlsx")


@pytest.mark.parametrize("suffix", ["nc", "csv", "mat", "zip"])
def test_a_damaged_chunk_stops_an_export_and_leaves_nothing(source, tmp_path, suffix):
    max((source / "reactance/c").rglob("*")).write_bytes(b"cut")
    with pytest.raises(DatasetError, match=r"damaged.*reactance"):
        export(source, tmp_path / f"s.{suffix}")
    assert list(tmp_path.iterdir()) == [source.parent]


@pytest.mark.parametrize("lost", ["array_gain/c/1", "spacing/c", "method_name/c"])
def test_a_lost_chunk_is_noticed(source, lost):
    shutil.rmtree(source / lost)
    with pytest.raises(DatasetError, match="damaged"):
        describe(source)


def test_what_is_no_dataset_is_refused_with_the_cause(source, tmp_path):
    (tmp_path / "config.yaml").write_text("sweeps: {}")
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("notes.txt", "")
    (whole,) = export(source, tmp_path / "cut.zip")
    whole.write_bytes(whole.read_bytes()[:5000])
    store(sweep().drop_attrs(), tmp_path / "foreign.zarr")
    store(sweep().assign_attrs(format_version=2), tmp_path / "newer.zarr")
    (source / "zarr.json").write_text("{")
    causes = {
        "absent.zarr": "no such file",
        "in": "It holds s.zarr",
        "config.yaml": "not a dataset",
        "other.zip": "holds no dataset",
        "cut.zip": "damaged",
        "foreign.zarr": "not a sweep's dataset",
        "newer.zarr": "format version 2.*Upgrade",
        "in/s.zarr": "damaged",
    }
    for name, cause in causes.items():
        with pytest.raises(DatasetError, match=f"{name}: .*{cause}"):
            open_dataset(tmp_path / name)


@pytest.mark.usefixtures("small_blocks")
def test_the_summary_gives_axes_counts_ranges_and_reasons(original, stored):
    text = describe(stored)
    lines = [" ".join(line.split()) for line in text.splitlines()]
    gain = original["array_gain"].sel(method_name="gradient")
    assert {
        "spacing (wavelengths) 0.1, 0.25, 0.5",
        "bits 1, inf",
        "ok 15",
        f"gradient {gain.min().item():.7g} to {gain.max().item():.7g}",
        "Flagged not_converged: gradient 8",
        "and 3 more",
        f"spacing=0.1 n_elements=5 method=gradient bits=1 {REASON}",
        "ris-engine 0.1.0",
    } <= set(lines)
    assert "Asymmetry of 2 % averaged." in text
    assert "\x1b" not in text
