"""After any change, exactly the new points are computed, and ``plan`` has said so."""

import errno
import shutil
import zipfile

import numpy as np
import pytest

from tests.workspace import CHECKOUT, SMALL, assert_same_results

BOTH = {"spacing": [0.25, 0.3], "method": ["decoupled", "element_wise"]}


def test_adding_a_spacing_computes_only_its_points(quick):
    quick.configure(BOTH)
    assert "s: compute 4, reuse 0" in quick.invoke("plan")
    assert not quick.output.exists()
    assert quick.step_through() == (4, 0, 0)
    before = quick.dataset()

    quick.configure(BOTH | {"spacing": [0.25, 0.27, 0.3]})
    assert "compute 2, reuse 4\n  new: decoupled 1, element_wise 1" in quick.invoke("plan")
    assert quick.step_through() == (2, 4, 0)
    assert_same_results(quick.dataset().sel(spacing=[0.25, 0.3]), before)

    quick.configure(BOTH)
    assert quick.step_through() == (0, 4, 0)
    assert quick.dataset().identical(before)


def test_a_range_and_its_list_reuse_each_other(quick):
    quick.configure({"spacing": {"start": 0.1, "stop": 0.4, "step": 0.1}})
    quick.step_through()
    assert quick.dataset().sel(spacing=0.3)["status"].item() == 0
    quick.configure({"spacing": [0.4, 0.3, 0.2, 0.1], "angle": {"tx": 0, "rx": 180}, "gamma": 0.0})
    assert quick.step_through() == (0, 4, 0)


def test_renamed_and_overlapping_sweeps_share_their_points(quick):
    quick.configure()
    quick.step_through()
    wider = SMALL | {"spacing": [0.1, 0.25, 0.5]}
    quick.configure(sweeps={"a": wider, "b": wider | {"gamma": [0, 0.1]}})
    assert "b: compute 3, reuse 2, 1 computed for an earlier entry" in quick.invoke("plan")
    assert quick.step_through() == (4, 2, 0)
    assert_same_results(quick.dataset("b").sel(gamma=[0]), quick.dataset("a"))
    assert (quick.output / "s.zarr").is_dir()


def test_a_solver_setting_recomputes_only_the_methods_that_read_it(quick):
    quick.configure(BOTH)
    quick.step_through()
    quick.configure(BOTH | {"solver": {"max_iterations": 3}})
    assert "  a solver setting changed: element_wise 2\n" in quick.invoke("plan")
    assert quick.step_through() == (2, 2, 0)
    assert quick.dataset()["iterations"].max() == 3


@pytest.mark.parametrize(("restarts", "computed"), [(0, 1), (2, 2)])
def test_the_seed_counts_only_where_something_is_drawn(quick, restarts, computed):
    sweep = {"spacing": 0.3, "method": ["element_wise", "certified"]}
    for seed in (0, 1):
        quick.configure(sweep | {"solver": {"restarts": restarts, "seed": seed}})
        counts = quick.step_through()
    assert counts == (computed, 2 - computed, 0)


def test_sections_that_change_nothing_keep_the_points(quick):
    quick.configure(BOTH)
    quick.step_through()
    sections = {"array": {"element": "isotropic"}, "link": {"direct": 0}, "loads": {"bits": "inf"}}
    quick.configure(BOTH | sections | {"network": {"group_size": [1]}})
    assert quick.step_through() == (0, 4, 0)


def test_a_figure_setting_redraws_that_figure_and_recomputes_nothing(quick):
    quick.configure(figures={"a": {"sweep": "s"}, "b": {"sweep": "s"}})
    quick.step_through(figures=True)
    assert "Nothing to do" in quick.invoke("plan")
    kept = [quick.output / "figures" / "a.pdf", *quick.output.glob("s.zarr/array_gain/c*")]
    times = [path.stat().st_mtime_ns for path in kept]

    quick.configure(figures={"a": {"sweep": "s"}, "b": {"sweep": "s", "db": True}})
    assert "compute 0 points, write 1 dataset and draw 1 figure" in quick.invoke("plan")
    assert quick.step_through(figures=True) == (0, 2, 0)
    assert "array_gain_db" in (quick.output / "figures" / "b.csv").read_text()
    assert [path.stat().st_mtime_ns for path in kept] == times
    kept[0].unlink()
    assert "write 0 datasets and draw 1 figure" in quick.invoke("plan")


def test_more_realisations_reuse_the_old_ones(quick):
    quick.configure({"link": {"fading": "rayleigh", "realizations": 3}})
    quick.step_through()
    quick.configure({"link": {"fading": "rayleigh", "realizations": 5}})
    assert quick.step_through() == (4, 6, 0)
    grown = quick.dataset()["array_gain"]
    shutil.rmtree(quick.output)
    quick.step_through()
    np.testing.assert_allclose(quick.dataset()["array_gain"], grown, rtol=1e-13)
    assert len(np.unique(grown)) == 10


def test_editing_an_input_file_recomputes_its_points_and_renaming_it_none(quick):
    for spacing in (0.2, 0.25):
        source = CHECKOUT / "data" / "examples" / f"nec_dipoles_{spacing}.s4p"
        for name in ("a", "b"):
            shutil.copy(source, quick.path / f"{name}{spacing}.s4p")

    def configure(name):
        array = {"element": "touchstone", "file": name + "{spacing}.s4p", "frequency": 3.5e9}
        quick.configure({"spacing": [0.2, 0.25], "array": array})

    configure("a")
    quick.step_through()
    configure("b")
    assert quick.step_through() == (0, 2, 0)
    before = quick.dataset()["reference_resistance"].sel(spacing=0.2)
    edited = quick.path / "b0.2.s4p"
    edited.write_text(edited.read_text().replace("R 50.0", "R 75.0"))
    assert "an input file changed: decoupled 1" in quick.invoke("plan")
    assert quick.step_through() == (1, 1, 0)
    assert quick.dataset()["reference_resistance"].sel(spacing=0.2) == pytest.approx(1.5 * before)


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def flip_a_gain(path):
    content = bytearray(path.read_bytes())
    content[content.index(b"array_gain/c.0.0.0.0") + 25] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), truncate, flip_a_gain])
def test_a_lost_or_damaged_batch_is_noticed_and_recomputed(quick, harm):
    quick.configure({"n_elements": [3, 4]})
    quick.step_through()
    before = quick.dataset()
    harm(quick.batches()[0])
    assert "compute 2, reuse 2" in quick.invoke("plan")
    assert quick.step_through() == (2, 2, 0)
    assert_same_results(quick.dataset(), before)
    assert len(quick.batches()) == 2


@pytest.mark.parametrize("lost", ["status/c.0.0.0.0.0", "zarr.json"])
def test_a_damaged_dataset_is_rebuilt_from_the_cache(quick, lost):
    quick.configure()
    quick.step_through()
    before = quick.dataset()
    (quick.output / "s.zarr" / lost).unlink()
    if lost.startswith("status"):
        assert (quick.dataset()["status"] == 4).all()
    assert quick.step_through() == (0, 2, 0)
    assert quick.dataset().identical(before)


def test_a_batch_that_cannot_be_read_is_passed_over_and_kept(quick, monkeypatch):
    quick.configure()
    quick.step_through()
    (batch,) = quick.batches()
    batch.touch()

    def bad_sector(archive):
        if archive.filename == str(batch):
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(zipfile.ZipFile, "testzip", bad_sector)
    assert quick.step_through() == (2, 0, 0)
    assert batch.exists()


def test_two_configs_share_one_cache(quick):
    quick.configure(output="first", cache="shared cache")
    quick.step_through()
    quick.configure({"spacing": [0.25, 0.5]}, output="second", cache="shared cache")
    assert quick.step_through() == (1, 1, 0)
    assert not (quick.path / "second" / "cache").exists()
