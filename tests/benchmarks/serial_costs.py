"""The work that more workers do not share: handing out a task, and collecting a dataset."""

import io
import tempfile
from pathlib import Path

from ris_engine.sweep._cache.store import Cache, new_token
from ris_engine.sweep._cache.survey import missing_work
from ris_engine.sweep._dask.backlog import Backlog
from ris_engine.sweep._dask.cluster import local_client
from ris_engine.sweep._dask.execute import Execution
from ris_engine.sweep._dask.progress import Progress
from ris_engine.sweep._dask.workers import Workers
from ris_engine.sweep._dataset.collect import collect
from ris_engine.sweep._dataset.folder import DatasetFolder
from ris_engine.sweep._study import load_study
from tests.benchmarks.commands import MILLION
from tests.benchmarks.measure import Row, best_time
from tests.workspace import Workspace

TASKS = 500


class OnePointAtATime(Backlog):
    def duration(self, workers):
        return 1e-9


def rows():
    with tempfile.TemporaryDirectory() as folder, Workspace(Path(folder)) as workspace:
        yield _a_task(workspace)
        yield _collecting(workspace)


def _a_task(workspace):
    workspace.configure({"spacing": {"start": 0.5, "stop": 1, "num": TASKS}})
    study = load_study(workspace.path / "config.yaml")
    study.cache.mkdir(parents=True)
    cache = Cache(study.cache, verify=False)
    backlog = OnePointAtATime(missing_work(study.grids, cache, ""))
    progress = Progress("", TASKS, io.StringIO(), bar=False)
    with local_client(1, None) as client:
        execution = Execution(client, cache, new_token(), study.code.verbatim)
        workers = Workers(client, 10, None)
        seconds = best_time(lambda: execution.complete(backlog, workers, progress), 1)[0]
    assert execution.tasks == len(workspace.batches()) == TASKS
    work = "a task of one tiny point: client, scheduler, worker and storage in one process"
    return Row(work, seconds / TASKS, None, "")


def _collecting(workspace):
    workspace.configure(MILLION, output="million")
    workspace.run()
    study = load_study(workspace.path / "config.yaml")
    target, cache = DatasetFolder(study.output, "again"), Cache(study.cache, verify=True)
    seconds = best_time(lambda: collect(target, study.grids[0], cache, ""), 1)[0]
    assert target.record["counts"]["ok"] == 1_000_000
    size = sum(path.stat().st_size for path in target.path.rglob("*"))
    return Row("collecting the million points", seconds, None, f"{size / seconds / 1e6:.0f} MB/s")
