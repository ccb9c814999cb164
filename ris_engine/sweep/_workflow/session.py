"""What the Snakefile asks of the package."""

from __future__ import annotations

import gc
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ris_engine.sweep._base.errors import SweepError, UsageError, explain
from ris_engine.sweep._base.records import recall
from ris_engine.sweep._workflow.partitions import needs

if TYPE_CHECKING:
    from ris_engine.sweep._workflow.run import Run

_OVERRIDES = ("output", "cache")


class Session:
    """Snakemake reads the Snakefile again in each cluster job; there no config is loaded."""

    # `ris-sweep run` calls Snakemake in its own process, and leaves its run here meanwhile.
    handed_over: ClassVar[Run | None] = None

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # -P keeps a user's own numpy.py, say, from being imported.
        self.job = f"{shlex.quote(sys.executable)} -P -m ris_engine.sweep._workflow.job"
        if workflow.is_main_process:
            gc.set_threshold(50_000)  # Reading a config makes many objects, but no garbage.
            with _reported():
                self._run = self._load()
                self._run.assessment.items  # noqa: B018 - whatever is wrong should show now

    def _load(self) -> Run:
        from ris_engine.sweep._study import load_study
        from ris_engine.sweep._workflow.run import Run

        files, overrides = (
            self._workflow.overwrite_configfiles,
            self._workflow.config_settings.config,
        )
        if self.handed_over:
            if files or overrides:
                raise UsageError(
                    "give ris-sweep the config and its changes: CONFIG --set KEY=VALUE."
                )
            return self.handed_over
        if len(files or ()) > 1:
            raise UsageError("--configfile: configs are never merged. Give just one.")
        for key, value in overrides.items():
            if key not in _OVERRIDES or not isinstance(value, str):
                raise UsageError(
                    f"--config {key}: Snakemake can only set the paths output and cache. "
                    "Use `ris-sweep run --set KEY=VALUE`."
                )
        changes = [f"{key}={value}" for key, value in overrides.items()]
        return Run(load_study(Path(files[0] if files else "config.yaml"), changes), Path.cwd())

    @cached_property
    def _partitions(self) -> int:
        return self._run.partitions(on_cluster=self._workflow.non_local_exec)

    def target(self, _: Any) -> str:
        """The figures of this run, or a file that exists if all is done."""
        workflow = self._workflow
        # Without an executor, Snakemake only describes the workflow, as for a report.
        if self._run.needs_jobs or not workflow.executor_plugin:
            return f"{self._run.folder}/figures"
        if not workflow.dryrun:
            self.finish(complete=True)  # Snakemake calls no handler if it has nothing to do.
        return f"{self._run.folder}/request.json"

    def computed(self, wildcards: Any) -> list[str]:
        """One marker for each partition."""
        return [f"{wildcards.run}/computed/{index}" for index in range(self._partitions)]

    def collected(self, wildcards: Any) -> list[str]:
        """One marker for each dataset to renew."""
        count = len(self._run.assessment.stale)
        return [f"{wildcards.run}/collected/{index}" for index in range(count)]

    def workers(self, wildcards: Any) -> int:
        """The cores of a compute job."""
        workflow = self._workflow
        if not workflow.is_main_process:
            cluster = recall(Path(wildcards.run, "request.json"))["cluster"]
            return 1 if cluster["scheduler"] or cluster["scheduler_file"] else cluster["workers"]
        cluster = self._run.study.cluster
        local = workflow.resource_settings.cores or 1
        return 1 if cluster.external else cluster.workers if workflow.non_local_exec else local

    def local_cores(self, _: Any) -> int:
        """The cores of a job on the machine that runs Snakemake."""
        settings = self._workflow.resource_settings
        return (settings.local_cores if self._workflow.non_local_exec else settings.cores) or 1

    def resource(self, name: str) -> Any:
        """A function that reads a compute job's ``mem_mb`` or ``runtime`` from the plan."""

        def read(wildcards: Any, input: Any, threads: int, attempt: int) -> int:
            path = Path(wildcards.run, "partitions", f"{wildcards.partition}.json")
            return needs(path, threads, attempt)[name]

        return read

    def start(self) -> None:
        """Called just before the first job."""

        def interrupt(*_: Any) -> None:
            self._run.stop()
            raise KeyboardInterrupt

        with _reported():
            self._run.start(self._partitions)
        # Left to itself, Snakemake would wait for the running jobs, which may take all night.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, interrupt)

    def finish(self, *, complete: bool) -> None:
        """Called after the last job. Failed points make the exit status 1."""
        if self.handed_over:
            return
        with _reported():
            summary, status = self._run.finish(complete=complete)
        print(summary, flush=True)
        if complete and status:
            raise SystemExit(status)


@contextmanager
def _reported() -> Iterator[None]:
    """Snakemake would turn our errors into tracebacks."""
    try:
        yield
    except (SweepError, OSError) as error:
        print(f"error: {explain(error)}", file=sys.__stderr__)
        raise SystemExit(getattr(error, "exit_status", 1)) from None
