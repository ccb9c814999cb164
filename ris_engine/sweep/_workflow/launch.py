"""Running the packaged workflow in this process."""

from __future__ import annotations

import gc
import io
import re
import shutil
import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr
from importlib import metadata
from importlib.util import find_spec

from ris_engine.sweep._base.bundle import ROOT
from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._base.surroundings import prepare_for_snakemake
from ris_engine.sweep._dask.cores import usable_cores
from ris_engine.sweep._dataset.folder import STATE
from ris_engine.sweep._study import Study
from ris_engine.sweep._workflow.run import Run

_PROFILES = ROOT / "workflow" / "profiles"
# Earlier ones do not read a profile.yaml.
_OLDEST_SNAKEMAKE = (9, 19)
_CAUSES = (
    (r"^error: (.*)", r"\1"),
    (r"\[Errno \d+\] (.*)", r"Snakemake stopped: \1"),
    (r"^Error in rule (\w+)", r"the job \1 was killed or crashed. It may have run out of memory."),
)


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
        if not run.assessment.needs_jobs:
            run.start_without_jobs()
            return _close(run, complete=True)
        run.check_writable()

    prepare_for_snakemake(run.workdir / STATE)
    arguments = ["--snakefile", str(ROOT / "Snakefile"), "--directory", str(run.workdir)]
    arguments += ["--workflow-profile", str(_PROFILES / "default")]
    if slurm:
        arguments += ["--profile", str(_PROFILES / "slurm"), "--local-cores", str(cores or 1)]
    elif cores or not {"--profile", "--executor", "-e"} & {word.split("=")[0] for word in extra}:
        arguments += ["--cores", str(cores or usable_cores())]
    # On a plain run, Snakemake's output matters only if nothing else explains a failure.
    output, quiet = io.StringIO(), not extra and not slurm
    with redirect_stderr(output) if quiet else nullcontext():
        status = _snakemake(run, [*extra, *arguments])
    if status and quiet and not run.explains_its_end():
        print(f"error: {_cause(output.getvalue())}", file=sys.stderr)
    return _close(run, complete=not status) if run.started else status


def _cause(output: str) -> str:
    """One line from the output of a Snakemake that failed."""
    lines = [line.strip() for line in output.splitlines()]
    for pattern, form in _CAUSES:
        if found := [match for line in lines if (match := re.search(pattern, line))]:
            return found[0].expand(form)
    errors = [k for k, line in enumerate(lines) if re.search("Error|Exception", line)]
    cause = " ".join(lines[errors[-1] :][:3] if errors else lines[-1:])
    return f"Snakemake stopped: {cause} For its whole output, add `-- --verbose`."


def _snakemake(run: Run, arguments: list[str]) -> int:
    """Call Snakemake, and return its exit status."""
    from snakemake.cli import args_to_api, parse_args

    from ris_engine.sweep._workflow.session import Session

    _check_version()
    Session.handed_over = run
    try:
        parser, parsed = parse_args(arguments)
        return int(not args_to_api(parsed, parser))
    except KeyboardInterrupt:
        return 1
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else 1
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


def _check_version() -> None:
    version = metadata.version("snakemake")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_SNAKEMAKE:
        raise UsageError(f"Snakemake {version} is too old: pip install --upgrade snakemake")


def _check_slurm(study: Study) -> None:
    if study.cluster.external:
        raise UsageError("--slurm and a Dask scheduler exclude each other. Keep one of them.")
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise UsageError("--slurm needs a plugin: pip install snakemake-executor-plugin-slurm")
    if shutil.which("sbatch") is None:
        raise UsageError("--slurm: sbatch was not found. Run this on the cluster's login node.")
