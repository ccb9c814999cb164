"""Pruning shows first what it would do, and never costs a point that is still of use."""

import shutil

from ris_engine.sweep._cache.batch import Batch, BatchFile
from ris_engine.sweep._cache.encoding import NewBatch, encode
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._grid.results import Results
from ris_engine.sweep._grid.scenario import Family
from tests.workspace import assert_same_results

SWEEP = {"method": "element_wise", "solver": {"history": True, "max_iterations": 60}}


def renamed(path, field, text):
    parts = path.name.split(".")
    parts[field] = text
    return shutil.copy(path, path.with_name(".".join(parts)))


def test_pruning_merges_and_removes_without_changing_a_result(quick):
    for spacing, gamma in ((0.2, 0), (0.3, 0), ([0.2, 0.3, 0.45], [0, 0.1])):
        quick.configure(SWEEP | {"spacing": spacing, "gamma": gamma})
        quick.step_through()
    before, first = quick.dataset(), quick.batches()[0]
    renamed(first, 4, "f" * 16)
    renamed(first, 6, "1" * 16)
    renamed(first, 6, "2" * 16).write_bytes(b"PK")
    (first.parent / f".{'3' * 16}.partial").touch()
    (first.parent / "notes.txt").write_text("mine")
    files = sorted(first.parent.iterdir())

    shown = quick.invoke("prune")
    for part in ("other code", "repeated", "damaged", "killed run", "batches into 1", "--yes"):
        assert part in shown
    assert sorted(first.parent.iterdir()) == files

    assert "discarded no computing time" in quick.invoke("prune", "--yes")
    assert len(quick.batches()) == 2
    assert "keep 1 file" in quick.invoke("prune", "--unused", "--yes")
    quick.invoke("prune", "--other-code", "--yes")
    assert len(quick.batches()) == 1
    assert (first.parent / "notes.txt").exists()
    assert quick.step_through() == (0, 6, 0)
    assert_same_results(quick.dataset(), before)
    assert "nothing to prune" in quick.invoke("prune")


def test_pruning_says_how_much_computing_time_it_would_discard(quick):
    quick.configure()
    quick.step_through()
    (path,) = quick.batches()
    batch = Batch(BatchFile(path, verify=True))
    results = Results(batch.box)
    results["status"][:], results["seconds"][:] = 0, [3600, 3 * 3600]
    (file,) = encode([NewBatch(Family(*"abcde"), batch.scenario, results)], {})
    for code in ("e" * 16, "f" * 16):
        renamed(path, 4, code).write_bytes(file.content)
    assert "8.0 h of computing, computed by other code: decoupled" in quick.invoke("prune")
    assert "would discard 8.0 h of computing" in quick.invoke("prune", "--other-code")


def test_another_configs_points_go_only_on_request(quick):
    for n in (3, 4):
        quick.configure({"n_elements": n})
        quick.step_through()
    quick.invoke("prune", "--yes")
    assert len(quick.batches()) == 2
    assert "not used by the config" in quick.invoke("prune", "--unused", "--yes")
    assert len(quick.batches()) == 1
    assert quick.step_through() == (0, 2, 0)


def test_pruning_and_running_exclude_each_other(workspace):
    workspace.configure()
    cache = Cache(workspace.output / "cache", verify=False)
    with cache.lock(shared=True):
        assert "in use by a run" in workspace.invoke("prune", "--yes", status=2)
    with cache.lock(shared=False):
        assert "being pruned" in workspace.invoke("run", status=2)
