"""The program that the rules call: ``python -m <this module> STEP RUN NAME CORES LOG``."""

import gc
import os
import signal
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import TextIO
from urllib.parse import unquote

from ris_engine.sweep._dask.cores import ONE_THREAD


def main(step: str, run: str, name: str, cores: str, log: str) -> int:
    """Only progress and the cause of a failure reach the console; the rest goes to the log."""
    os.environ.update(ONE_THREAD)  # Snakemake sets some of these to all the job's cores.
    # Every file is written whole or not at all, so there is nothing to clear up.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A job mostly imports, which makes no garbage; looking for it would take a fifth of the time.
    gc.set_threshold(50_000)
    console = _divert_output(Path(log))

    from ris_engine.model import ModelError
    from ris_engine.sweep._base.errors import SweepError, explain
    from ris_engine.sweep._workflow.request import Request
    from ris_engine.sweep._workflow.steps import Job

    try:
        job = Job(Path(run), Request.read(Path(run)), unquote(name), int(cores), console)
        job.end_with_owner()
        getattr(job, step)()
    except (SweepError, ModelError, OSError) as error:
        message = explain(error)
    except Exception as error:
        traceback.print_exc()
        message = f"{step} failed with {error!r}. See {Path(log).absolute()}"
    else:
        return 0
    for stream in (console, sys.stderr):
        with suppress(OSError):
            print(f"error: {message}", file=stream, flush=True)
    return 1


def _divert_output(log: Path) -> TextIO:
    """Send the output of this process and its children to the log; return the old stderr."""
    console = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
    with suppress(OSError), log.open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    return console


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    gc.freeze()  # Skip garbage collection at exit.
    sys.exit(status)
