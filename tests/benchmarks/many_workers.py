"""How busy one run keeps 256 workers. They sleep, so a small machine can hold them all."""

import asyncio
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask
from distributed import LocalCluster, SchedulerPlugin, Worker

from tests.benchmarks.measure import Row
from tests.workspace import Workspace, wait_until

WORKERS, PROCESSES = 256, 4
POINT_SECONDS, POINTS = 1.0, 100 * WORKERS
METHOD = f"""
import time
import numpy as np

def sleepy(link):
    time.sleep({POINT_SECONDS})
    return np.zeros(link.n_elements)
"""
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# Each worker would have a core of its own for watching itself.
QUIET = {
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1h",
    "distributed.admin.tick.limit": "2h",
    "distributed.worker.profile.enabled": False,
}


class Clock(SchedulerPlugin):
    """The times at which tasks began and ended."""

    def __init__(self):
        self.times = []

    def transition(self, key, start, finish, *_, **__):
        if finish in ("processing", "memory"):
            self.times.append(time.perf_counter())


def rows():
    with (
        tempfile.TemporaryDirectory() as folder,
        Workspace(Path(folder)) as workspace,
        LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **LOOPBACK) as cluster,
    ):
        for _ in range(PROCESSES):
            code = f"import sys; sys.path.append({str(Path.cwd())!r}); from {__name__} import serve"
            start = f"{code}; serve({cluster.scheduler_address!r})"
            workspace.start("-c", start, program=sys.executable, stdout=subprocess.DEVNULL)
        wait_until(lambda: len(cluster.scheduler.workers) == WORKERS)
        cluster.scheduler.add_plugin(clock := Clock())
        (workspace.path / "mine.py").write_text(METHOD)
        gamma = {"start": 0.01, "stop": 1, "num": POINTS // 2}
        workspace.configure({"method": "mine.py:sleepy", "gamma": gamma})
        workspace.run("--scheduler", cluster.scheduler_address)
        assert workspace.counts() == (POINTS, 0, 0)
    seconds, ideal = clock.times[-1] - clock.times[0], POINTS * POINT_SECONDS / WORKERS
    work, busy = f"{WORKERS} workers on a user's method that sleeps", ideal / seconds
    yield Row(work, seconds, ideal, f"{busy:.0%} busy", "at least 90%", busy >= 0.9)


def serve(scheduler):
    async def workers():
        options = LOOPBACK | {"nthreads": 1, "memory_limit": 0, "silence_logs": 40}
        started = [await Worker(scheduler, **options) for _ in range(WORKERS // PROCESSES)]
        await started[0].finished()

    dask.config.set(QUIET)
    asyncio.run(workers())
