"""Running the workflow in a child process, for a caller in Python.

Snakemake changes the current folder, takes over signals and needs an event loop of its own.
None of that may happen in someone's script or notebook.
"""

from __future__ import annotations

import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from ris_engine.sweep._base.bundle import ROOT
from ris_engine.sweep._base.errors import SweepError, UsageError, exit_status, explain
from ris_engine.sweep._base.records import recall
from ris_engine.sweep._base.surroundings import steady_streams
from ris_engine.sweep._study import Study
from ris_engine.sweep._workflow.launch import launch
from ris_engine.sweep._workflow.run import Run

if TYPE_CHECKING:
    import xarray as xr


def run_in_child(study: Study, cores: int | None) -> dict[str, xr.Dataset]:
    """Bring the study's output up to date, and read its datasets into memory."""
    run = Run(study, study.output)
    try:
        run.lock()
        if run.assessment.needs_jobs:
            run.unlock()
            _wait_for_child(study, cores)
            run.lock()
        else:
            run.start_without_jobs()
            run.finish(complete=True)
        return _read_datasets(run)
    finally:
        run.unlock()


def _read_datasets(run: Run) -> dict[str, xr.Dataset]:
    from ris_engine.sweep._dataset.reading import open_dataset

    datasets = {}
    for grid in run.study.grids:
        folder = run.assessment.datasets[grid.name]
        if not folder.made_from(grid):
            raise SweepError(f"{folder.path}: another run has replaced it. Choose another output.")
        with open_dataset(folder.path) as dataset:
            datasets[grid.name] = dataset.load()
    return datasets


def _wait_for_child(study: Study, cores: int | None) -> None:
    """Pass its progress on to stderr, and raise its error."""
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    if (ROOT / "ris_engine").is_dir():  # A checkout may be on no path but the caller's own.
        paths = filter(None, (str(ROOT), os.environ.get("PYTHONPATH")))
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    message, record = pickle.dumps((study, cores)), study.output / "run.json"
    record.unlink(missing_ok=True)
    command, pipe, error = [sys.executable, "-P", "-m", __name__], subprocess.PIPE, ""
    with subprocess.Popen(
        command, stdin=pipe, stdout=subprocess.DEVNULL, stderr=pipe, env=environment
    ) as child:
        assert child.stdin and child.stderr  # noqa: PT018
        try:
            with suppress(BrokenPipeError):
                child.stdin.write(message)
                child.stdin.flush()
            for line in (raw.decode(errors="replace") for raw in child.stderr):
                if error or line.startswith("error: "):
                    error += line
                else:
                    print(line, end="", file=sys.stderr, flush=True)
            child.wait()
        finally:
            # After an interrupt, the end of its input stops the child.
            with suppress(BrokenPipeError):
                child.stdin.close()
            child.wait()
    if recall(record).get("outcome") not in ("done", "failed points"):
        cause = re.sub(r"(?m)^error: ", "", error).strip()
        cause = cause or f"the run was stopped (exit status {child.returncode})."
        raise (UsageError if child.returncode == 2 else SweepError)(cause)


def _main() -> int:
    """The child: take the study from stdin, and run it for as long as stdin stays open."""

    def end_with_caller() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    steady_streams()
    study, cores = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_caller, daemon=True).start()
    try:
        return launch(study, cores=cores, slurm=False, extra=())
    except KeyboardInterrupt:
        return 1
    except (SweepError, OSError) as error:
        print(f"error: {explain(error)}", file=sys.stderr)
        return exit_status(error)


if __name__ == "__main__":
    sys.exit(_main())
