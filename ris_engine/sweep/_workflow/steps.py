"""What each rule does. A step imports only what it needs, since each is a process of its own."""

from __future__ import annotations

import os
import socket
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ris_engine.sweep._cache.survey import missing_work, still_missing
from ris_engine.sweep._cache.timing import timed
from ris_engine.sweep._dask.backlog import Backlog
from ris_engine.sweep._dask.forking import start_template
from ris_engine.sweep._dataset.collect import collect
from ris_engine.sweep._dataset.folder import DatasetFolder
from ris_engine.sweep._workflow.figures import FigureFolder
from ris_engine.sweep._workflow.partitions import balanced, read_partition, write_partition
from ris_engine.sweep._workflow.request import STOP, Request

# Less work than this is done before worker processes would have started.
_QUICK_SECONDS = 2.0


@dataclass(frozen=True)
class Job:
    """One job of a run. ``name`` is that of its partition, its sweep or its figure."""

    run: Path
    request: Request
    name: str
    cores: int
    console: TextIO

    def plan(self) -> None:
        """Share the missing points among the partitions."""
        request, cache = self.request, self.request.cache(verify=False)
        # A job that is stopped too early has to queue again, so no estimate is lowered.
        items = timed(missing_work(request.grids, cache, request.token), cache, least=1)
        print(f"Sweeps: {self._sweeps}")
        for index, partition in enumerate(balanced(items, request.partitions)):
            write_partition(self._partition(index), partition)

    def compute(self) -> None:
        """Compute what the cache still lacks of one partition."""
        request, cache = self.request, self.request.cache(verify=False)
        print(f"Sweeps: {self._sweeps}")
        index = int(self.name)
        items = still_missing(read_partition(self._partition(index)), cache, request.token)
        if not items:
            return

        backlog, total = Backlog(items), sum(item.box.size for item in items)
        quick = backlog.seconds < _QUICK_SECONDS and all(item.vectorised for item in items)
        methods = (item.scenario.method for item in items)
        start = None if quick or request.engine else start_template(methods)

        from ris_engine.sweep._dask.cluster import local_client, remote_client
        from ris_engine.sweep._dask.execute import Execution
        from ris_engine.sweep._dask.progress import Progress
        from ris_engine.sweep._dask.workers import Workers

        if request.engine:
            connection = remote_client(request.cluster)
        else:
            connection = local_client(1 if quick else min(self.cores, total), start)
        alone = request.partitions == 1
        name = "compute" if alone else f"compute {index + 1}/{request.partitions}"
        with connection as client:
            progress = Progress(name, total, self.console, bar=alone and self.console.isatty())
            workers = Workers(client, request.cluster["worker_timeout"], request.engine)
            execution = Execution(client, cache, request.token, request.source)
            try:
                execution.complete(backlog, workers, progress)
            finally:
                progress.close()
                print(f"Dask tasks: {execution.tasks}")

    def collect(self) -> None:
        """Renew one sweep's dataset."""
        request = self.request
        (grid,) = (grid for grid in request.grids if grid.name == self.name)
        collect(
            DatasetFolder(request.output, grid.name),
            grid,
            request.cache(verify=True),
            request.token,
        )

    def draw(self) -> None:
        """Draw those of this job's figures that are out of date."""
        folder, specs = FigureFolder(self.request.output), self.request.figures[self.name]
        drawings = [folder.drawing(name, spec) for name, spec in specs.items()]
        folder.update(drawings, self.cores, self.end_with_owner)

    def end_with_owner(self) -> None:
        """Leave no orphan behind a killed run. Jobs on other hosts are left to their scheduler."""
        host, owner = self.request.owner

        def watch() -> None:
            while _alive(owner) and not (self.run / STOP).exists():
                time.sleep(0.2)
            os._exit(1)

        if host == socket.gethostname() and _alive(owner):
            threading.Thread(target=watch, daemon=True).start()

    @property
    def _sweeps(self) -> str:
        return ", ".join(grid.name for grid in self.request.grids)

    def _partition(self, index: int) -> Path:
        return self.run / "partitions" / f"{index}.json"


def _alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError:
        return False
    return True
