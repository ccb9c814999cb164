"""An upgrade keeps the cache, but for the points whose numbers it corrects."""

import json
import zipfile

import pytest

from ris_engine.sweep._code import revisions
from ris_engine.sweep._code.corrections import Correction
from ris_engine.sweep._code.engine import TABLE
from tests.revisions.pinned import (
    PINNED,
    changed_without_a_revision,
    present_results,
    present_table,
)
from tests.workspace import CHECKOUT


def test_the_table_holds_the_present_source():
    table = json.loads(TABLE.read_text())
    for entry in table.values():
        entry.pop("text", None)  # It only saves time.
    assert table == present_table(), "run `make revisions`"


def test_numbers_change_only_with_a_revision():
    results, pinned = present_results(), json.loads(PINNED.read_text())
    assert changed_without_a_revision(results) == []
    assert {name: entry["revision"] for name, entry in results.items()} == {
        name: entry["revision"] for name, entry in pinned.items()
    }, "run `make revisions`"
    results["methods 4 z_opt"]["array_gain"][0] *= 1.0001
    assert changed_without_a_revision(results) == ["methods 4 z_opt"]


@pytest.fixture
def released(quick):
    """A config, and the cache of its 39 points as release 0.1.0 wrote it."""
    with zipfile.ZipFile(CHECKOUT / "tests/formats/1/cache.zip") as archive:
        archive.extractall(quick.path)
    return quick


def test_the_cache_of_the_first_release_is_reused(released):
    before = released.batches()
    assert "nothing to prune" in released.invoke("prune", "--yes")
    assert released.step_through() == (0, 39, 0)
    assert set(before) <= set(released.batches())


def test_a_stored_file_of_several_batches_is_reused(quick):
    with zipfile.ZipFile(CHECKOUT / "tests/formats/2/cache.zip") as archive:
        archive.extractall(quick.path)
    assert quick.step_through() == (0, 4, 0)
    # Four uncoupled elements in phase with a direct path D give (4 + D)^2.
    assert quick.dataset()["array_gain"].values.ravel() == pytest.approx([25, 36, 49, 64])


def test_a_correction_recomputes_only_the_points_that_it_concerns(released, monkeypatch):
    released.step_through()
    fix = Correction("the sign of x", ("element_wise",), lambda stated: "bits" in stated)
    monkeypatch.setattr(revisions, "CORRECTIONS", [*revisions.CORRECTIONS, fix])
    plan = released.invoke("plan")
    assert "bits: compute 1, reuse 0\n  corrected (the sign of x): element_wise 1\n" in plan
    assert released.step_through() == (1, 38, 0)


def test_what_the_first_release_got_wrong_is_named_and_computed_again(quick):
    with zipfile.ZipFile(CHECKOUT / "tests/formats/1/corrected.zip") as archive:
        archive.extractall(quick.path)
    before, plan = quick.batches(), quick.invoke("plan")
    for cause in ("resistance): decoupled 1", "file): no_coupling 1", "path): s_uni 1"):
        assert cause in plan
    assert "keep 1 file" in quick.invoke("prune", "--yes")
    assert quick.step_through() == (4, 4, 0)
    assert quick.dataset("small_r")["array_gain"].item() == pytest.approx(2.7778, abs=1e-4)
    assert (quick.dataset("coarse")["status"] == 2).all()
    short = quick.dataset("short").sel(method_name="gradient")
    assert short["status"] == 1 or short["array_gain"] >= 100_012_190
    quick.invoke("prune", "--yes")
    assert set(before) <= set(quick.batches())
    assert quick.step_through() == (0, 8, 0)
