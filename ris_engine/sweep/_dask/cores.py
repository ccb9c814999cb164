"""How many cores a run may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_THREAD_POOLS = ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS", "NUMEXPR", "NUMBA")
# The environment in which every numerical library keeps to one core.
ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process is allowed, within the CPU quota of its container or login.

    Parameters
    ----------
    root : the folder that holds ``proc`` and ``sys``.
    """
    affinity = getattr(os, "sched_getaffinity", None)
    allowed = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min([allowed, *(math.ceil(quota) for quota in _quotas(root) if quota > 0)])


def _quotas(root: Path) -> Iterator[float]:
    """In cores. Dask's own count misses a quota on a parent group, where systemd puts it."""
    for group in _control_groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # version 2, and 1
            with suppress(OSError, ValueError):  # no such file, or the quota "max"
                quota, period = " ".join((group / name).read_text() for name in names).split()
                yield int(quota) / int(period)


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's control groups for the CPU, and of their parents."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(name.lstrip("/"))
                mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
                yield from (mount / folder for folder in (group, *group.parents))
