"""One run, from taking the lock on the output to the closing summary."""

from __future__ import annotations

import os
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from ris_engine._atomic import PARTIAL
from ris_engine._words import counted, duration, points
from ris_engine.sweep._base.errors import UsageError, explain
from ris_engine.sweep._base.locks import locked
from ris_engine.sweep._base.records import digest, write_json
from ris_engine.sweep._cache.store import new_token
from ris_engine.sweep._cache.survey import tally
from ris_engine.sweep._dataset.folder import STATE, DatasetFolder
from ris_engine.sweep._study import Study
from ris_engine.sweep._workflow.assessment import Assessment
from ris_engine.sweep._workflow.figures import FigureFolder
from ris_engine.sweep._workflow.partitions import job_count
from ris_engine.sweep._workflow.request import STOP, Request


class Run:
    """Snakemake sees only files in ``folder``, which is new for each run.

    So it never deletes a dataset or a batch, and a killed run leaves nothing to unlock.
    ``workdir`` is Snakemake's working directory.
    """

    def __init__(self, study: Study, workdir: Path) -> None:
        self.study, self.workdir = study, workdir
        self._token, self._began = new_token(), time.monotonic()
        self._prefix = digest(os.path.relpath(study.output, workdir))[:8]
        self._locks: ExitStack | None = None
        self._request: Request | None = None

    @cached_property
    def assessment(self) -> Assessment:
        """What there is to do."""
        return Assessment(self.study)

    @cached_property
    def folder(self) -> str:
        """Relative to ``workdir``. With nothing to do it is that of the last run, which is done."""
        name = self._repeated or f"{self._prefix}-{self._token[:8]}"
        return f"{STATE}/runs/{name}"

    @cached_property
    def _repeated(self) -> str | None:
        figures = {f"{name}.png" for grid in self.study.grids for name in grid.figures}
        for run in self._earlier_runs() if self.assessment.idle else ():
            if {path.name for path in run.glob("figures/*.png")} == figures:
                return run.name
        return None

    @property
    def needs_jobs(self) -> bool:
        """Whether Snakemake will find anything to do."""
        return self._repeated is None

    def partitions(self, *, on_cluster: bool) -> int:
        """The number of compute jobs."""
        cluster, items = self.study.cluster, self.assessment.items
        if cluster.external or not items:
            return min(len(items), 1)
        if cluster.partitions:
            return min(cluster.partitions, sum(item.box.size for item in items))
        return job_count(items, cluster.workers) if on_cluster else 1

    @property
    def started(self) -> bool:
        """Whether there are jobs to account for."""
        return self._request is not None

    def lock(self) -> None:
        """Take the output for this run, and keep the cache from being pruned."""
        if self._locks is not None:
            return
        output, self._locks = self.study.output, ExitStack()
        busy = f"{output}: another run is writing here. Wait for it, or choose another output."
        try:
            self._locks.enter_context(locked(output / STATE / "lock", busy))
            for grid in self.study.grids:
                DatasetFolder(output, grid.name).recover()
            self._locks.enter_context(self.assessment.cache.lock(shared=True))
        except OSError as error:
            raise UsageError(explain(error)) from error

    def unlock(self) -> None:
        """Let the next run in. The end of the process does that too."""
        if self._locks is not None:
            self._locks.close()

    def start(self, partitions: int) -> None:
        """Clear away what earlier runs left, and write the request."""
        self.lock()
        study, assessment, folder = self.study, self.assessment, self.workdir / self.folder
        if partitions and not os.access(study.cache, os.W_OK):
            raise UsageError(f"{study.cache}: the cache is not writable. Choose another.")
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
            engine=study.code.digest(None) if study.cluster.external and partitions else None,
            partitions=partitions,
            grids=assessment.stale,
            sweeps=list(assessment.datasets),
            owner=(socket.gethostname(), os.getpid()),
        )
        request.write(folder)
        (folder / STOP).unlink(missing_ok=True)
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
        counts = tally(self.study.grids, cache if self.assessment.items else None, self._token)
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
        return all(
            datasets[grid.name].made_from(grid) and not drawn.outdated(grid.name, grid.figures)
            for grid in self.study.grids
        )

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
        for target in self.assessment.datasets.values():
            flags = target.record["counts"]
            flagged = [
                f"{n:,} {flag.replace('_', ' ')}" for flag, n in flags.items() if n and flag != "ok"
            ]
            yield f"  {shown(target.path)}: {', '.join([points(sum(flags.values())), *flagged])}"
        figures = counted(sum(len(grid.figures) for grid in self.study.grids), "figure")
        yield f"  {shown(self.study.output / 'figures')}: {figures}, each as PDF, PNG and CSV"
        if failed:
            yield "`ris-sweep show DATASET` says why points failed. The next run tries them again."

    def _earlier_runs(self) -> list[Path]:
        return sorted((self.workdir / STATE / "runs").glob(f"{self._prefix}-*"))


def shown(path: Path) -> str:
    """Relative, if it lies below the current folder."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
