"""The batches of like scenarios share a file, and lose nothing by that."""

import shutil

import numpy as np
import pytest
import xarray as xr
from zarr.storage import ZipStore

from ris_engine._words import duration
from ris_engine.sweep._cache.batch import BatchFile
from ris_engine.sweep._cache.encoding import NewBatch, encode
from ris_engine.sweep._cache.lookup import Lookup
from ris_engine.sweep._cache.store import Cache, new_token
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.results import Results
from ris_engine.sweep._grid.scenario import Family
from tests.workspace import assert_same_results

DIRECT = {"start": 0.1, "stop": 6, "step": 0.1}


def test_many_direct_paths_leave_few_files_and_each_has_its_own_gain(quick):
    # One element with a direct path D in phase with its own gives (1 + D)^2; against it, D^2.
    quick.configure({"n_elements": 1, "link": {"direct": DIRECT, "direct_phase": [0, 180]}})
    assert quick.step_through() == (240, 0, 0)
    assert len(quick.batches()) < 12
    gain = quick.dataset()["array_gain"].isel(spacing=0).squeeze()
    direct = gain["direct"]
    np.testing.assert_allclose(gain.max("direct_phase"), (1 + direct) ** 2)
    np.testing.assert_allclose(gain.min("direct_phase"), np.maximum(direct, 1 - direct) ** 2)

    largest = max(quick.batches(), key=lambda path: path.stat().st_size)
    with ZipStore(largest, mode="r") as store:
        stored = xr.open_zarr(store, consolidated=False, chunks=None)
        assert stored["array_gain"].dims[:2] == ("scenario", "spacing")
    before, lost = quick.dataset(), 2 * BatchFile(largest, verify=True).count
    largest.write_bytes(largest.read_bytes()[:-50])
    assert f"in a damaged batch: decoupled {lost}" in quick.invoke("plan")
    assert quick.step_through() == (lost, 240 - lost, 0)
    assert_same_results(quick.dataset(), before)


def test_pruning_keeps_a_file_while_one_of_its_batches_is_of_use(quick):
    quick.configure({"link": {"direct": DIRECT}})
    quick.step_through()
    first = quick.batches()[0]
    shutil.copy(first, first.with_name(f"{first.name.rsplit('.', 3)[0]}.{'1' * 16}.zarr.zip"))
    assert "remove 1 file" in quick.invoke("prune", "--yes")
    quick.configure({"link": {"direct": [0.1, 3, 6]}})
    quick.invoke("prune", "--unused", "--yes")
    assert quick.step_through() == (0, 6, 0)
    quick.configure({"n_elements": 2})
    quick.invoke("prune", "--unused", "--yes")
    assert not quick.batches()


def test_each_batch_of_a_file_gets_back_its_reasons_histories_and_resistance(tmp_path):
    random, box = np.random.default_rng(0), Box.of([0.1, 0.2, 0.3], [[0, 0, 180, 0]], [0], [0])
    written = []
    for k in range(6):
        results = Results(box)
        results.resistance = 50.0 + k
        for point in range(3):
            results.put_values(
                point, {"array_gain": random.random(), "reactance": random.random(4)}
            )
            results.mark(point, 2, f"cause {random.integers(4)}")
            results.histories[point] = random.random(random.integers(1, 9))
            results["history_length"][point] = len(results.histories[point])
        written.append(NewBatch(Family("m", f"{k:016x}", *["f" * 16] * 3), {"k": k}, results))
    (file,) = encode(written, {})
    Cache(tmp_path, verify=True).add(file, new_token())
    cache = Cache(tmp_path, verify=True)
    for family, scenario, results in written:
        (batch,) = cache.batches(family)
        found = Lookup(box, [batch]).results()
        assert (batch.scenario, found.resistance) == (scenario, results.resistance)
        for point in range(3):
            np.testing.assert_equal(vars(found.solution(point)), vars(results.solution(point)))


def test_the_plan_estimates_from_the_times_in_the_cache(quick):
    quick.configure({"spacing": 0.3, "method": "element_wise"})
    quick.step_through()
    (path,) = quick.batches()
    cache = Cache(path.parent, verify=True)
    ((family, _),) = cache.families("element_wise").items()
    (batch,) = cache.batches(family)
    results = Lookup(batch.box, [batch]).results()
    results["seconds"][:] = 3600
    path.write_bytes(next(encode([NewBatch(family, batch.scenario, results)], {})).content)
    quick.configure({"spacing": [0.3, 0.4, 0.5], "method": "element_wise"})
    assert "roughly 2.0 h" in quick.invoke("plan")
    quick.configure({"spacing": 0.3, "method": "element_wise", "link": {"direct": [1, 2, 3]}})
    assert "roughly 3.0 h" in quick.invoke("plan")


@pytest.mark.parametrize(
    ("hours", "text"), [(99, "99.0 h"), (240, "10.0 days"), (29_874_263.3, "3,408 years")]
)
def test_long_times_are_readable(hours, text):
    assert duration(3600 * hours) == text
