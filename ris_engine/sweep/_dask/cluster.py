"""A Dask client: of a cluster on this machine, or of someone's scheduler."""

from __future__ import annotations

import errno
import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, Security

from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._dask.forking import Template

_LOOPBACK = "127.0.0.1"
_START_SECONDS = 600  # A network file system can take minutes over the imports.
_OPEN_FILES, _OPEN_FILES_PER_WORKER = 32, 4
_LOCAL: dict[str, Any] = {
    # One death may be chance. After a second, the task is split to find the point at fault.
    "distributed.scheduler.allowed-failures": 1,
    # A long solve can hold the interpreter, and a real death closes the connection anyway.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # What the user has set for other clusters may not work here.
    "temporary-directory": None,
    "distributed.scheduler.contact-address": None,
    "distributed.scheduler.idle-timeout": None,
    "distributed.worker.lifetime.duration": None,
    **{f"distributed.{role}.preload": [] for role in ("client", "scheduler", "worker")},
    **{f"distributed.{role}.preload-argv": [] for role in ("client", "scheduler", "worker")},
}


@contextmanager
def local_client(workers: int, template: Template | None) -> Iterator[Client]:
    """A cluster on free loopback ports, whose workers have one thread each.

    Parameters
    ----------
    workers : how many. There are fewer if the limit on open files demands it.
    template : forks them, and is closed at the end. Without one they are threads of this process.
    """
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_LOCAL))
        if template:
            stack.callback(template.close)
        try:
            client = _started(stack, _within_file_limit(workers), template)
        except Exception as error:
            raise SweepError(f"the local Dask cluster cannot start: {_cause(error)}") from error
        yield client


def _started(stack: ExitStack, workers: int, template: Template | None) -> Client:
    security = Security()
    if security.require_encryption and not dask.config.get("distributed.comm.tls.scheduler.cert"):
        raise SweepError(
            "Dask's config has require-encryption, but no certificates. Name them under "
            "distributed.comm.tls, or set DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=False."
        )
    protocol = "tls://" if security.require_encryption else "tcp://"
    options = {"host": _LOOPBACK, "protocol": protocol, "security": security, "memory_limit": 0}
    options["dashboard_address"] = f"{_LOOPBACK}:0"
    cluster = LocalCluster(
        n_workers=0 if template else workers,
        threads_per_worker=1,
        processes=False,
        scheduler_port=0,
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address=f"{_LOOPBACK}:0",
        **options,
    )
    stack.enter_context(cluster)
    client = stack.enter_context(Client(cluster, set_as_default=False))
    if template:
        stack.callback(template.close)  # first, or it would replace the workers that Dask closes
        options |= {"scheduler_ip": cluster.scheduler_address, "nthreads": 1}
        template.fork(workers, _LOCAL, options | {"silence_logs": logging.WARNING})
        deadline = time.monotonic() + _START_SECONDS
        while len(cluster.scheduler.workers) < workers:
            if fault := template.fault():
                raise SweepError(f"its workers failed ({fault}).")
            if time.monotonic() > deadline:
                raise SweepError(f"its workers did not answer within {_START_SECONDS} s.")
            time.sleep(0.01)
    return client


def _within_file_limit(workers: int) -> int:
    """Raise the limit on open files if need be, and return how many workers fit within it."""
    import resource

    limit, highest = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limit == resource.RLIM_INFINITY:
        return workers
    reserved = len(os.listdir("/dev/fd")) + _OPEN_FILES  # noqa: PTH208
    if limit < (ample := 2 * (reserved + workers * _OPEN_FILES_PER_WORKER)):
        limit = ample if highest == resource.RLIM_INFINITY else min(ample, highest)
        resource.setrlimit(resource.RLIMIT_NOFILE, (limit, highest))
    if (room := (limit - reserved) // _OPEN_FILES_PER_WORKER) < 1:
        raise OSError(errno.EMFILE, "")  # Dask would try again and again.
    return min(workers, room)


def _cause(error: BaseException) -> str:
    """Dask says only "failed to start", and chains the cause to that."""
    while error.__cause__ and not isinstance(error, SweepError):
        error = error.__cause__
    if getattr(error, "errno", None) == errno.EMFILE:
        return "too many open files. Raise the limit with `ulimit -n`."
    return str(error) if isinstance(error, SweepError) else f"{type(error).__name__}: {error}"


@contextmanager
def remote_client(cluster: dict[str, Any]) -> Iterator[Client]:
    """The scheduler that the config's ``cluster`` section names. It is left running."""
    timeout = cluster["connect_timeout"]
    address = cluster["scheduler"] or _address_in(Path(cluster["scheduler_file"]), timeout)
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except Exception as error:
        raise SweepError(
            f"the Dask scheduler at {address} cannot be reached ({_cause(error)}). "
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
