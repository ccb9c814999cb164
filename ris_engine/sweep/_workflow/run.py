"""One run, from taking the lock on the output to the closing summary."""

from __future__ import annotations

import os
import shutil
import socket
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from ris_engine._atomic import PARTIAL
from ris_engine._words import counted, duration, points
from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._base.locks import locked
from ris_engine.sweep._base.records import digest, write_json
from ris_engine.sweep._cache.store import new_token
from ris_engine.sweep._cache.survey import tally
from ris_engine.sweep._cache.timing import timed
from ris_engine.sweep._code.revisions import OWN
from ris_engine.sweep._dataset.folder import STATE, DatasetFolder
from ris_engine.sweep._study import Study
from ris_engine.sweep._workflow.assessment import Assessment
from ris_engine.sweep._workflow.figures import FigureFolder
from ris_engine.sweep._workflow.partitions import job_count
from ris_engine.sweep._workflow.request import ALL, STOP, Request


class Run:
    """The lock, the request and the summary of one run.

    Parameters
    ----------
    study : what the config asks for.
    workdir : Snakemake's working directory.

    Attributes
    ----------
    folder : holds the jobs' markers and logs, relative to ``workdir``. It is new for each run, so
        the jobs of a killed run cannot disturb the next.
    """

    def __init__(self, study: Study, workdir: Path) -> None:
        self.study, self.workdir = study, workdir
        self._token, self._began = new_token(), time.monotonic()
        self._prefix = digest(os.path.relpath(study.output, workdir))[:8]
        self.folder = f"{STATE}/runs/{self._prefix}-{self._token[:8]}"
        self._grids = study.grids
        self._figures = [name for grid in study.grids for name in grid.figures]
        self._locks: ExitStack | None = None
        self._request: Request | None = None
        self.started = False

    @cached_property
    def assessment(self) -> Assessment:
        """What there is to do."""
        return Assessment(self.study)

    @property
    def output_prefix(self) -> str:
        """The output folder as a user would write it in a target, such as ``data/``."""
        given, output = self.study.given_output, self.study.output
        if output == self.workdir:
            return ""
        near = given.is_relative_to(self.workdir)
        path = os.path.relpath(given, self.workdir) if near else os.path.normpath(given)
        return f"{path if (self.workdir / path).resolve() == output else output}/"

    def select(self, sweeps: Collection[str], figures: Collection[str]) -> None:
        """Limit the run to the sweeps and figures of these names."""
        self._grids = [grid for grid in self._grids if grid.name in sweeps]
        self._figures = [name for name in self._figures if name in figures]

    def partitions(self, *, on_cluster: bool, sweeps: Collection[str] | None = None) -> int:
        """The number of compute jobs for these sweeps, by default for all."""
        cluster, items = self.study.cluster, self.assessment.work(sweeps)
        if cluster.external or not items:
            return min(len(items), 1)
        if cluster.partitions:
            return min(cluster.partitions, sum(item.box.size for item in items))
        return (
            job_count(timed(items, self.assessment.cache, 1), cluster.workers) if on_cluster else 1
        )

    def lock(self) -> None:
        """Take the output for this run, and keep the cache from being pruned."""
        if self._locks is not None:
            return
        output, self._locks = self.study.output, ExitStack()
        busy = f"{output}: another run is writing here. Wait for it, or choose another output."
        self._locks.enter_context(locked(output / STATE / "lock", busy))
        for grid in self.study.grids:
            DatasetFolder(output, grid.name).recover()
        self._locks.enter_context(self.assessment.cache.lock(shared=True))

    def unlock(self) -> None:
        """Let the next run in. The end of the process does that too."""
        if self._locks is not None:
            self._locks.close()
            self._locks = None

    def check_writable(self) -> None:
        """Raise an error now, rather than after a night, if a result could not be stored."""
        study, assessment = self.study, self.assessment
        places = [study.output, *[study.cache] * bool(assessment.items)]
        places += [study.output / "figures"] * bool(set(assessment.figures) & set(self._figures))
        for place in places:
            if os.path.lexists(place) and not (place.is_dir() and os.access(place, os.W_OK)):
                raise UsageError(f"{place} is not a writable folder. Change it, or choose another.")

    def start_without_jobs(self) -> None:
        """Take the lock, and give up-to-date datasets the config's descriptions of figures."""
        self.lock()
        assessment = self.assessment
        outdated = {grid.name for grid in assessment.outdated}
        for grid in assessment.stale:
            if grid.name not in outdated:
                assessment.datasets[grid.name].update_figures(grid)
        self.started = True

    def start(self, partitions: int, *, draw_together: bool = True) -> None:
        """Clear away what earlier runs left, and write the request for the jobs."""
        self.lock()
        study, assessment, folder = self.study, self.assessment, self.workdir / self.folder
        sweeps = {grid.name for grid in self._grids}
        figures = {n: assessment.drawings[n].spec for n in assessment.figures if n in self._figures}
        self.check_writable()
        self.start_without_jobs()
        for run in self._earlier_runs():
            if run != folder:
                shutil.rmtree(run, ignore_errors=True)
        leftovers = (
            path for place in ("", "figures/") for path in study.output.glob(place + PARTIAL)
        )
        for path in (*assessment.cache.damaged, *leftovers):
            with suppress(OSError):
                path.unlink()
        useless = (*assessment.cache.damaged, *assessment.cache.unreadable)
        request = Request(
            token=self._token,
            output=study.output,
            cache_folder=study.cache,
            ignored=[path.name for path in useless if path.exists()],
            cluster=study.cluster.model_dump(),
            source=study.code.verbatim,
            engine=study.code.digest(OWN) if study.cluster.external and partitions else None,
            partitions=partitions,
            grids=[grid for grid in assessment.outdated if grid.name in sweeps],
            figures={ALL: figures} if draw_together else {n: {n: figures[n]} for n in figures},
            owner=(socket.gethostname(), os.getpid()),
        )
        request.write(folder)
        self._request = request
        self._record({"outcome": "running"}, dict.fromkeys(("computed", "reused", "failed"), 0))

    def stop(self) -> None:
        """Tell the jobs on this machine to end."""
        with suppress(OSError):
            (self.workdir / self.folder / STOP).touch()

    def explains_its_end(self) -> bool:
        """Whether the run was told to stop, or a job has said why it failed."""
        folder = self.workdir / self.folder
        lines = (line for log in folder.glob("logs/*") for line in log.read_bytes().splitlines())
        return (folder / STOP).exists() or any(line.startswith(b"error: ") for line in lines)

    def finish(self, *, complete: bool) -> tuple[str, int]:
        """Write ``run.json``, and return the closing summary and the exit status."""
        cache = self._request.cache(verify=False) if self._request else None
        counts = tally(self._grids, cache if self.assessment.items else None, self._token)
        good = complete and not counts["failed"]
        # Snakemake also succeeds if it was told to stop early, or only to touch its files.
        complete = complete and self._all_in_place()
        outcome = "incomplete" if not complete else "done" if good else "failed points"
        seconds = time.monotonic() - self._began
        try:
            self._record({"outcome": outcome, "seconds": round(seconds, 2)}, counts)
        except OSError:
            if good:
                raise
        return "\n".join(self._summary(counts, seconds, complete)), int(not good)

    def _all_in_place(self) -> bool:
        datasets, drawn = self.assessment.datasets, FigureFolder(self.study.output)
        drawings = (self.assessment.drawings[name] for name in self._figures)
        built = all(datasets[grid.name].made_from(grid) for grid in self._grids)
        return built and all(map(drawn.is_current, drawings))

    def _record(self, facts: dict[str, object], counts: dict[str, int]) -> None:
        stamp = {"time": datetime.now(UTC).isoformat(timespec="seconds")}
        write_json(self.study.output / "run.json", counts | facts | stamp, indent=2)

    def _summary(self, counts: dict[str, int], seconds: float, complete: bool) -> Iterator[str]:
        failed = f", {counts['failed']:,} failed" if counts["failed"] else ""
        yield (
            f"{'Done' if complete else 'Stopped'} after {duration(seconds)}: "
            f"{points(counts['computed'])} computed, {counts['reused']:,} reused{failed}."
        )
        if not complete:
            yield "Finished points are kept, and the same command goes on from them."
            yield f"Logs: {shown(self.workdir / self.folder / 'logs')}"
            return
        for target in (self.assessment.datasets[grid.name] for grid in self._grids):
            flags = target.record["counts"]
            flagged = [
                f"{n:,} {flag.replace('_', ' ')}" for flag, n in flags.items() if n and flag != "ok"
            ]
            yield f"  {shown(target.path)}: {', '.join([points(sum(flags.values())), *flagged])}"
        if self._figures:
            figures = counted(len(self._figures), "figure")
            yield f"  {shown(self.study.output / 'figures')}: {figures}, each as PDF, PNG and CSV"
        if failed:
            yield "`ris-sweep show DATASET` says why points failed. The next run tries them again."

    def _earlier_runs(self) -> list[Path]:
        return sorted((self.workdir / STATE / "runs").glob(f"{self._prefix}-*"))


def shown(path: Path) -> str:
    """Relative, if it lies below the current folder."""
    try:
        return str(path.relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)
