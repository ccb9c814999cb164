"""A Dask client: of a cluster on this machine, or of someone's scheduler."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster

from ris_engine.sweep._base.errors import SweepError

_LOOPBACK = "127.0.0.1"
_LOCAL: dict[str, Any] = {
    # One death may be chance. After a second, the task is split to find the point at fault.
    "distributed.scheduler.allowed-failures": 1,
    # A long solve can hold the interpreter, and the nannies notice a real death anyway.
    "distributed.scheduler.worker-ttl": None,
    # Dask would give up for good a worker that is just restarting when this time is up.
    "distributed.deploy.lost-worker-timeout": "365d",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def local_client(workers: int, start: str | None) -> Iterator[Client]:
    """Workers of one thread each, which listen on free loopback ports only.

    ``start`` is a start method of ``multiprocessing``, or None for workers within this process.
    """
    with (
        dask.config.set(_LOCAL | {"distributed.worker.multiprocessing-method": start or "spawn"}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=start is not None,
            memory_limit=0,
            protocol="tcp://",
            host=_LOOPBACK,
            scheduler_port=0,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            worker_dashboard_address=None,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def remote_client(cluster: dict[str, Any]) -> Iterator[Client]:
    """The scheduler that the config's ``cluster`` section names. It is left running."""
    timeout = cluster["connect_timeout"]
    address = cluster["scheduler"] or _address_in(Path(cluster["scheduler_file"]), timeout)
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except Exception as error:
        raise SweepError(
            f"the Dask scheduler at {address} cannot be reached ({error}). "
            "Check that it runs, or raise cluster.connect_timeout."
        ) from error
    with client:
        yield client


def _address_in(path: Path, timeout: float) -> str:
    """Dask itself would wait for the file for ever."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            return str(json.loads(path.read_bytes())["address"])
        except (OSError, ValueError, LookupError, TypeError) as error:
            if time.monotonic() > deadline:
                cause = getattr(error, "strerror", "it holds no scheduler's address")
                raise SweepError(
                    f"{path}: this scheduler file cannot be used ({cause}). "
                    "Start the scheduler first, or raise cluster.connect_timeout."
                ) from error
            time.sleep(0.1)
