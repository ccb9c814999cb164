"""A folder in which a test works as a user would."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir, suppress
from pathlib import Path

import xarray as xr
from click.testing import CliRunner

from ris_engine.cli import main

CHECKOUT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
SMALL = {"spacing": [0.1, 0.25], "n_elements": 4, "angle": "end_fire", "method": "decoupled"}
# Some seconds of work, in points of a tenth of a second.
SLOW = SMALL | {
    "spacing": {"start": 0.05, "stop": 0.089, "step": 0.001},
    "method": "element_wise",
    "solver": {"tolerance": 0, "max_iterations": 400_000},
}


def wait_until(condition, seconds=180):
    """The first true value of ``condition``."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.005)
    return value


def assert_same_results(one, other):
    """Equal in everything but the time that it took."""
    xr.testing.assert_equal(one.drop_vars("seconds"), other.drop_vars("seconds"))


class Workspace:
    def __init__(self, path):
        self.path, self.output = path, path / "data"
        self.environment = dict(os.environ)
        self.prefix = []
        self._started = []
        path.mkdir(parents=True, exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            with process:
                pass

    def configure(self, sweep=None, **top):
        """Write a config whose sweep ``s`` is ``SMALL`` with these changes. JSON is YAML."""
        config = {"sweeps": {"s": SMALL | (sweep or {})}} | top
        (self.path / "config.yaml").write_text(json.dumps(config), encoding="utf-8")

    def start(self, *arguments, program=BIN / "ris-sweep", **options):
        """A real process, in a process group of its own."""
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "env": self.environment}
        process = subprocess.Popen(
            [*self.prefix, program, *map(str, arguments)],
            cwd=self.path,
            text=True,
            start_new_session=True,
            **defaults | options,
        )
        self._started.append(process)
        return process

    def finish(self, process, status=0):
        """Its output, once it has ended with this exit status."""
        output = process.communicate(timeout=400)[0]
        assert process.returncode == status, output
        assert "Traceback" not in output
        return output

    def command(self, *arguments, status=0, **options):
        return self.finish(self.start(*arguments, **options), status)

    def run(self, *arguments, status=0, **options):
        """``ris-sweep run``, for real."""
        return self.command("run", "--cores", 2, *arguments, status=status, **options)

    def invoke(self, *arguments, status=0):
        """A command that starts no workflow, within this process."""
        with chdir(self.path):
            result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    def step_through(self, *, figures=False, config="config.yaml"):
        """The jobs of a run in turn, without Snakemake's start-up time. Returns the counts."""
        from ris_engine.sweep._study import load_study
        from ris_engine.sweep._workflow.request import Request
        from ris_engine.sweep._workflow.run import Run
        from ris_engine.sweep._workflow.steps import Job

        study = load_study(self.path / config)
        run = Run(study, study.output)
        try:
            run.lock()
            run.start(partitions := run.partitions(on_cluster=False))
            folder = study.output / run.folder
            request = Request.read(folder)
            steps = [("plan", "all")] * bool(partitions)
            steps += [("compute", str(k)) for k in range(partitions)]
            steps += [("collect", grid.name) for grid in request.grids]
            for step, name in steps + [("draw", "all")] * figures:
                getattr(Job(folder, Request.read(folder), name, 1, io.StringIO()), step)()
            run.finish(complete=True)
        finally:
            run.unlock()
        return self.counts(study.output)

    def counts(self, output=None):
        """Computed, reused and failed."""
        record = json.loads(((output or self.output) / "run.json").read_text())
        return record["computed"], record["reused"], record["failed"]

    def dataset(self, name="s"):
        return xr.open_zarr(self.output / f"{name}.zarr", chunks=None).load()

    def batches(self):
        return sorted(self.output.glob("cache/*.zarr.zip"))

    def logs(self, pattern="*"):
        return sorted(self.output.glob(f".ris-sweep/runs/*/logs/{pattern}"))

    def own_engine(self):
        """A copy of the package, which this workspace's processes use from now on."""
        root = self.path.with_name("engine")
        for part in ("ris_engine", "workflow"):
            shutil.copytree(CHECKOUT / part, root / part)
        shutil.copy(CHECKOUT / "Snakefile", root)
        self.environment["PYTHONPATH"] = str(root)
        return root / "ris_engine"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
