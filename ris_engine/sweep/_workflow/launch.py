"""Running the packaged workflow in this process."""

from __future__ import annotations

import gc
import io
import shutil
import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr
from importlib.util import find_spec

from ris_engine.sweep._base.bundle import ROOT
from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._dask.cores import usable_cores
from ris_engine.sweep._study import Study
from ris_engine.sweep._workflow.run import Run
from ris_engine.sweep._workflow.session import Session

_PROFILES = ROOT / "workflow" / "profiles"


def launch(study: Study, *, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    """Run it, print the summary and return the exit status. ``extra`` goes to Snakemake."""
    if slurm:
        _check_slurm(study)
    run = Run(study, study.output)
    try:
        return _launch(run, cores, slurm, extra)
    finally:
        run.unlock()


def _launch(run: Run, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    # Further arguments may ask for a dry run or a report, which neither lock nor count as a run.
    if not extra:
        run.lock()
        if run.assessment.idle:
            return _close(run, complete=True)

    arguments = ["--snakefile", str(ROOT / "Snakefile"), "--directory", str(run.workdir)]
    arguments += ["--workflow-profile", str(_PROFILES / "default")]
    if slurm:
        arguments += ["--profile", str(_PROFILES / "slurm"), "--local-cores", str(cores or 1)]
    elif cores or not {"--profile", "--executor", "-e"} & {word.split("=")[0] for word in extra}:
        arguments += ["--cores", str(cores or usable_cores())]
    # On a plain run, Snakemake's account matters only if nothing else explains a failure.
    account = io.StringIO()
    with nullcontext() if extra or slurm else redirect_stderr(account):
        complete = _snakemake(run, [*extra, *arguments])
    if not complete and not run.explains_its_end():
        sys.stderr.write(account.getvalue())
    return _close(run, complete=complete) if run.started else int(not complete)


def _snakemake(run: Run, arguments: list[str]) -> bool:
    from snakemake.cli import args_to_api, parse_args

    parser, parsed = parse_args(arguments)
    Session.handed_over = run
    try:
        return bool(args_to_api(parsed, parser))
    except KeyboardInterrupt:
        return False
    finally:
        Session.handed_over = None
        # Snakemake leaves a timer behind, for which the interpreter would wait a second.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()  # Sorting through its modules at exit would take half of another.


def _close(run: Run, *, complete: bool) -> int:
    summary, status = run.finish(complete=complete)
    print(summary)
    return status


def _check_slurm(study: Study) -> None:
    if study.cluster.external:
        raise UsageError("--slurm and a Dask scheduler exclude each other. Keep one of them.")
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise UsageError("--slurm needs a plugin: pip install snakemake-executor-plugin-slurm")
    if shutil.which("sbatch") is None:
        raise UsageError("--slurm: sbatch was not found. Run this on the cluster's login node.")
