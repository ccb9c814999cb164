"""What the rules ask of the package: their files, their inputs, and when they must run.

Snakemake cannot see what the cache holds or which code changed. So the engine decides what is
out of date, and the input functions here pass that decision on.
"""

from __future__ import annotations

import gc
import os
import re
import shlex
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar
from urllib.parse import unquote

from snakemake.io import IOFile, ancient

from ris_engine.sweep._base.errors import SweepError, UsageError, exit_status, explain
from ris_engine.sweep._base.records import recall
from ris_engine.sweep._workflow.partitions import needs
from ris_engine.sweep._workflow.request import ALL, SUFFIXES, job_name
from ris_engine.sweep._workflow.snakefile_config import load_from_snakefile

if TYPE_CHECKING:
    from ris_engine.sweep._workflow.run import Run

# Snakemake takes every brace for a wildcard. So a file with one in its path gets no rule of its
# own, and the job that writes it stands in for it.
_BRACE = re.compile("[{}]")


class Session:
    """The engine's side of one Snakemake workflow.

    Snakemake reads the Snakefile again in each cluster job. There no config is loaded.

    Parameters
    ----------
    workflow, config
        Snakemake's objects of these names.

    Attributes
    ----------
    output : the output folder as the start of a path, such as ``data/``.
    sweep_pattern, figure_pattern, run_pattern : constraints of the rules' wildcards.
    job : the command behind the rules.
    """

    # `ris-sweep run` calls Snakemake in its own process, and leaves its run here meanwhile.
    handed_over: ClassVar[Run | None] = None
    run_pattern = r"\.ris-sweep/runs/[0-9a-f-]+"
    # -P keeps a user's own numpy.py, say, from being imported.
    job = f"{shlex.quote(sys.executable)} -P -m ris_engine.sweep._workflow.job"

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._prefix, self.output = workflow, "", ""
        # What the targets need. It grows while Snakemake builds the DAG.
        self._sweeps: set[str] = set()
        self._figures: set[str] = set()
        self._everything = self._has_work = self._hooked = False
        self.sweep_pattern = self.figure_pattern = _one_of(())
        if not workflow.is_main_process:
            return
        gc.set_threshold(50_000)  # Reading a config makes many objects, but no garbage.
        if "snakemake_executor_plugin_slurm" in sys.modules:
            from ris_engine.sweep._workflow.slurm import use_mended_executor

            use_mended_executor()
        with _reported():
            self._run = load_from_snakefile(workflow, config, self.handed_over)
            self._run.assessment.items  # noqa: B018 - whatever is wrong should show now
        self._prefix = self._run.output_prefix
        if not _BRACE.search(self._prefix):
            self.output = self._prefix
            self.sweep_pattern = _one_of(self._run.assessment.datasets)
            self.figure_pattern = _one_of(self._run.assessment.drawings)

    def everything(self, _: Any) -> list[str]:
        """All datasets and figures of the config."""
        self._everything, assessment = True, self._run.assessment
        # Snakemake calls no handler if it has nothing to do.
        if self._executes and not self._workflow.dryrun and not assessment.needs_jobs:
            with _reported():
                self._run.start_without_jobs()
            self._finish(complete=True)
        figures = (file for name in assessment.drawings for file in self._ask_for_figure(name))
        return [*self._ask_for_datasets(assessment.datasets), *figures]

    def dataset_inputs(self, wildcards: Any) -> list[str]:
        """The job that renews the dataset, if it is out of date."""
        return self._collect_job(wildcards.sweep)

    def collect_inputs(self, wildcards: Any) -> list[str]:
        """All compute jobs, unless the cache has the sweep's points."""
        count = self._partitions if self._run.assessment.work([unquote(wildcards.sweep)]) else 0
        return [f"{wildcards.run}/computed/{index}" for index in range(count)]

    def figure_inputs(self, wildcards: Any) -> list[str]:
        """The figure's datasets, and the job that draws it if it is out of date."""
        datasets = self._ask_for_datasets(self._run.assessment.drawings[wildcards.figure].sweeps)
        job = self._draw_job(wildcards.figure)
        return datasets + job if job else list(map(ancient, datasets))

    def draw_inputs(self, wildcards: Any) -> list[str]:
        """The datasets of the job's figures."""
        assessment = self._run.assessment
        names = assessment.figures if self._everything else [unquote(wildcards.figure)]
        return self._ask_for_datasets(s for name in names for s in assessment.drawings[name].sweeps)

    def workers(self, wildcards: Any) -> int:
        """The cores of a compute job."""
        workflow = self._workflow
        if not workflow.is_main_process:
            cluster = recall(Path(wildcards.run, "request.json"))["cluster"]
            return 1 if cluster["scheduler"] or cluster["scheduler_file"] else cluster["workers"]
        cluster = self._run.study.cluster
        local = workflow.resource_settings.cores or 1
        return 1 if cluster.external else cluster.workers if workflow.non_local_exec else local

    def draw_cores(self, _: Any) -> int:
        """The cores of a job that draws, on the machine that runs Snakemake."""
        settings = self._workflow.resource_settings
        cores = settings.local_cores if self._workflow.non_local_exec else settings.cores
        return (cores or 1) if self._everything else 1

    def resource(self, name: str) -> Callable[..., int]:
        """A function that reads a compute job's ``mem_mb`` or ``runtime`` from the plan."""

        def read(wildcards: Any, input: Any, threads: int, attempt: int) -> int:
            path = Path(wildcards.run, "partitions", f"{wildcards.partition}.json")
            return needs(path, threads, attempt)[name]

        return read

    def _dataset(self, sweep: str) -> str:
        return f"{self._prefix}{sweep}.zarr"

    def _figure_files(self, figure: str) -> list[str]:
        return [f"{self._prefix}figures/{figure}.{suffix}" for suffix in SUFFIXES]

    def _ask_for_datasets(self, sweeps: Iterable[str]) -> list[str]:
        files = []
        for sweep in dict.fromkeys(sweeps):
            path = self._dataset(sweep)
            files += self._collect_job(sweep) if _BRACE.search(path) else [path]
        return files

    def _ask_for_figure(self, figure: str) -> list[str]:
        path = self._figure_files(figure)[0]
        return self._draw_job(figure) if _BRACE.search(path) else [path]

    def _collect_job(self, sweep: str) -> list[str]:
        """The marker of the job that renews a dataset, or nothing if it is up to date."""
        self._sweeps.add(sweep)
        outdated = any(grid.name == sweep for grid in self._run.assessment.outdated)
        self._decide([self._dataset(sweep)], outdated)
        return [f"{self._run.folder}/collected/{job_name(sweep)}"] if outdated else []

    def _draw_job(self, figure: str) -> list[str]:
        """The marker of the job that draws a figure, or nothing if it is up to date."""
        self._figures.add(figure)
        outdated = figure in self._run.assessment.figures
        self._decide(self._figure_files(figure), outdated)
        # Importing takes longer than drawing, so a whole run draws in one job.
        job = ALL if self._everything else job_name(figure)
        return [f"{self._run.folder}/drawn/{job}"] if outdated else []

    @property
    def _executes(self) -> bool:
        """False if Snakemake only describes the workflow, as for a report."""
        return self._workflow.executor_plugin is not None

    @cached_property
    def _partitions(self) -> int:
        """Fixed before the DAG is whole, so a target of someone's own rule counts as all sweeps."""
        assessment = self._run.assessment
        needed = {self._dataset(sweep): [sweep] for sweep in assessment.datasets}
        for name, drawing in assessment.drawings.items():
            needed |= dict.fromkeys(self._figure_files(name), drawing.sweeps)
        targets = {os.path.normpath(target) for target in self._workflow.dag_settings.targets}
        known = targets and targets <= needed.keys()
        sweeps = {sweep for target in targets for sweep in needed[target]} if known else None
        return self._run.partitions(on_cluster=self._workflow.non_local_exec, sweeps=sweeps)

    def _decide(self, files: list[str], outdated: bool) -> None:
        """Make Snakemake renew these files if they are out of date, and only then."""
        workflow = self._workflow
        if outdated:
            workflow.dag.forcefiles.update(files)
            self._has_work = True
        if self._executes:
            self._add_handlers()
            # Its notes of an earlier run would call the files incomplete, or their inputs changed.
            for file in files:
                workflow.persistence.cleanup_metadata(IOFile(file))

    def _add_handlers(self) -> None:
        """A module's ``onstart`` is ignored and a user's replaces ours, so join theirs instead."""
        if self._hooked:
            return
        self._hooked, workflow = True, self._workflow
        if workflow.execution_settings.no_hooks:
            with _reported():
                raise UsageError("--no-hooks: a run starts in its onstart handler. Leave it out.")
        start, success, error = workflow._onstart, workflow._onsuccess, workflow._onerror  # noqa: SLF001
        workflow.onstart(_in_turn(lambda _: self._start(), start))
        workflow.onsuccess(_in_turn(success, lambda _: self._end(complete=True)))
        workflow.onerror(_in_turn(error, lambda _: self._end(complete=False)))

    def _start(self) -> None:
        def interrupt(*_: Any) -> None:
            self._run.stop()
            raise KeyboardInterrupt

        if not self._has_work:
            return
        # The rules without a command find their files made, of which Snakemake would warn.
        dag = self._workflow.dag
        for job in dag.needrun_jobs():
            if job.is_norun:
                dag.reason(job).missing_output.clear()
        self._run.select(self._sweeps, self._figures)
        with _reported():
            partitions = self._partitions if self._run.assessment.work(self._sweeps) else 0
            self._run.start(partitions, draw_together=self._everything)
        # Left to itself, Snakemake would wait for the running jobs, which may take all night.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, interrupt)

    def _end(self, *, complete: bool) -> None:
        for sweep in self._sweeps:
            self._run.assessment.datasets[sweep].remove_timestamp()
        if self._has_work:
            self._finish(complete=complete)

    def _finish(self, *, complete: bool) -> None:
        """Print the summary. Failed points make the exit status 1."""
        if self.handed_over:
            return
        with _reported():
            summary, status = self._run.finish(complete=complete)
        self._run.unlock()
        print(summary, flush=True)
        if complete and status:
            raise SystemExit(status)


def _one_of(names: Iterable[str]) -> str:
    """A regular expression for just these names, without characters that Snakemake would parse."""
    escaped = (re.sub(r"\W", lambda match: rf"\U{ord(match[0]):08x}", name) for name in names)
    return "|".join(escaped) or "(?!)"


@contextmanager
def _reported() -> Iterator[None]:
    """Snakemake would turn our errors into tracebacks."""
    try:
        yield
    except (SweepError, OSError) as error:
        print(f"error: {explain(error)}", file=sys.stderr)
        raise SystemExit(exit_status(error)) from None


def _in_turn(*handlers: Callable[[Any], object]) -> Callable[[Any], None]:
    def joined(log: Any) -> None:
        for handler in handlers:
            handler(log)

    return joined
