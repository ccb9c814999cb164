"""Snakemake's Slurm executor, with the faults of its versions 2.1 to 2.8 mended.

It waits for ever for a job that Slurm forgot between two polls, or after one failed poll. And it
guesses an account in spite of ``slurm-no-account``.
"""

from __future__ import annotations

import asyncio
import os
import shlex
import subprocess
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Any

from snakemake_executor_plugin_slurm import Executor
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

_OTHER_CLUSTER = ("cluster", "clusters", "slurm_cluster")  # resources
_FORGOTTEN = "Slurm no longer knows the job {}, and it did not finish. "


class SlurmExecutor(Executor):
    """Each job that succeeds leaves a marker file, which outlasts Slurm's memory of it."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._reported: set[str] = set()
        self._unknown: set[str] = set()  # to Slurm, at the last poll
        super().__init__(*arguments, **keywords)

    @property
    def tmpdir(self) -> Path:
        """In a job's command Snakemake quotes a ``Path`` for the shell, but not a string."""
        return Path(super().tmpdir)

    def get_account_arg(self, job: Any) -> Iterator[str]:
        """The account option of ``sbatch``."""
        if self.workflow.executor_settings.no_account and not job.resources.get("slurm_account"):
            yield ""
        else:
            yield from super().get_account_arg(job)

    def get_job_exec_suffix(self, job: Any) -> str:
        """The command that a job runs after its success."""
        return f"touch {shlex.quote(str(self._marker(job)))}" if self._has_marker(job) else ""

    def report_job_success(self, job_info: Any) -> None:
        """Tell Snakemake, and stop following the job."""
        self._reported.add(job_info.external_jobid)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, *arguments: Any, **keywords: Any) -> None:
        """Tell Snakemake, and stop following the job."""
        self._reported.add(job_info.external_jobid)
        super().report_job_error(job_info, *arguments, **keywords)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Report the jobs that have ended, and yield the others."""
        self._reported.clear()
        async for _ in super().check_active_jobs(active_jobs):
            pass
        waiting = [info for info in active_jobs if info.external_jobid not in self._reported]
        known = await asyncio.to_thread(_known_jobs) if waiting else None
        unknown_before, self._unknown = self._unknown, set()
        for info in waiting:
            number = info.external_jobid
            if known is None or number in known or not self._has_marker(info.job):
                yield info
            elif self._marker(info.job).exists():
                self.report_job_success(info)
            elif number in unknown_before:
                self.report_job_error(info, msg=_FORGOTTEN.format(number))
            else:  # A network file system may show the marker only at the next poll.
                self._unknown.add(number)
                yield info

    def _marker(self, job: Any) -> Path:
        return self.tmpdir / f"{job.jobid}.{job.attempt}.succeeded"

    def _has_marker(self, job: Any) -> bool:
        """Job arrays append to the command, and ``squeue`` does not list other clusters."""
        elsewhere = any(job.resources.get(name) for name in _OTHER_CLUSTER)
        return not elsewhere and not getattr(self, "array_jobs", None)


def _known_jobs() -> set[str] | None:
    """The numbers of the user's jobs that Slurm remembers, or None if it does not answer."""
    command = (
        "squeue",
        "--all",
        "--states=all",
        "--noheader",
        "--format=%i",
        f"--user={os.getuid()}",
    )
    unfiltered = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        return set(subprocess.check_output(command, env=unfiltered, text=True, timeout=60).split())
    except (OSError, subprocess.SubprocessError):
        return None


def use_mended_executor() -> None:
    """Make ``--executor slurm`` mean ``SlurmExecutor``. Call it before the first job."""
    ExecutorPluginRegistry().get_plugin("slurm").executor = SlurmExecutor
