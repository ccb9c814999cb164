"""Whole commands, timed from outside."""

import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from tests.benchmarks.measure import Row, at_most, best_time, faster
from tests.benchmarks.plain_loop import AXES
from tests.workspace import BIN, CHECKOUT, Workspace, assert_same_results

MILLION = {
    "spacing": AXES["spacing"],
    "n_elements": AXES["n"],
    "angle": {"tx": 0, "rx": AXES["rx"]},
    "gamma": AXES["gamma"],
}
# About a minute for two workers.
MIXED = {
    "spacing": {"start": 0.2, "stop": 0.4, "num": 75},
    "n_elements": [4, 16, 64, 128, 256],
    "gamma": 0.001,
    "method": "element_wise",
    "solver": {"tolerance": 0, "max_iterations": 400},
}


def rows():
    for part in (_paper, _section_lists, _closed_forms, _two_workers):
        with tempfile.TemporaryDirectory() as folder, Workspace(Path(folder)) as workspace:
            yield from part(workspace)


def _cold(workspace, cores=2):
    """The seconds of a run without any cache."""
    shutil.rmtree(workspace.output, ignore_errors=True)
    return best_time(lambda: workspace.command("run", "--cores", cores), 1)[0]


def _paper(workspace):
    workspace.invoke("init")
    workspace.run()  # Compiles the kernels, if this installation has not yet.
    yield Row("the default config, two cores, empty cache", _cold(workspace), None, "")

    trivial = 'rule all:\n    output: "done"\n    shell: "touch done"\n'
    (workspace.path / "Snakefile").write_text(trivial)
    theirs = best_time(lambda: workspace.command("--cores", 2, program=BIN / "snakemake"), 6)[0]
    work = "a run of it with nothing to do, against Snakemake's on a trivial Snakefile"
    yield at_most(work, best_time(workspace.run, 5)[0], theirs, 1.5)
    plain = "--cores", 2, "--snakefile", CHECKOUT / "Snakefile"
    ours = best_time(lambda: workspace.command(*plain, program=BIN / "snakemake"), 6)[0]
    assert workspace.counts()[0] == 0
    yield at_most("the same through plain `snakemake`", ours, theirs, 1.5)


def _section_lists(workspace):
    sixty = {"start": 0.01, "stop": 0.6, "step": 0.01}
    workspace.configure({"spacing": sixty, "gamma": sixty})
    axes = min(_cold(workspace) for _ in range(3))
    phases = {"start": 0, "stop": 354, "step": 6}
    workspace.configure({"spacing": 0.25, "link": {"direct": sixty, "direct_phase": phases}})
    lists, files = min(_cold(workspace) for _ in range(3)), len(workspace.batches())
    assert workspace.counts() == (3600, 0, 0)
    yield at_most("3,600 direct paths against 3,600 spacings and losses", lists, axes, 1.5)
    yield Row("their files in the cache", None, None, str(files), "under 100", files < 100)


def _closed_forms(workspace):
    workspace.configure(MILLION)
    cold = min(_cold(workspace) for _ in range(3))
    gains = _gains(workspace).values.ravel()
    for how, threads, against, target in (
        ("loop", 2, "the plain loop with no storage", 5),
        ("xyzpy", 1, "the plain function under xyzpy, two processes", None),
    ):
        theirs, expected = _baseline(workspace, how, threads)
        np.testing.assert_allclose(gains, expected.ravel(), rtol=1e-8)
        work = f"a million `decoupled` points, whole command, two cores, against {against}"
        yield faster(work, cold, theirs, target)

    times = []
    for spacing in (0.301, 0.302, 0.303):
        workspace.configure(MILLION | {"spacing": [*AXES["spacing"], spacing]})
        times.append(best_time(workspace.run, 1)[0])
        assert workspace.counts() == (4000, 1_000_000, 0)
    yield at_most("adding one spacing to the million, against its cold run", min(times), cold, 0.5)
    stages = _stages(workspace)
    stages = {"start": times[-1] - sum(stages.values())} | stages
    shares = ", ".join(f"{name} {seconds:.1f} s" for name, seconds in stages.items())
    yield Row("the stages of one such run", times[-1], None, shares)

    shutil.rmtree(workspace.output)
    workspace.configure(MILLION | {"spacing": {"start": 0.0004, "stop": 1, "step": 0.0004}})
    seconds, peak = _with_peak_memory(workspace)
    common = _gains(workspace).sel(spacing=AXES["spacing"])
    np.testing.assert_allclose(common.values.ravel(), gains, rtol=1e-12)
    assert workspace.counts() == (10_000_000, 0, 0)
    yield at_most("ten million points against one million", seconds, cold, 11)
    yield Row(
        "their largest process", None, None, f"{peak / 1e9:.2f} GB", "at most 1 GB", peak <= 1e9
    )


def _gains(workspace):
    return xr.open_zarr(workspace.output / "s.zarr", chunks=None)["array_gain"]


def _baseline(workspace, how, threads):
    pools = {f"{pool}_NUM_THREADS": str(threads) for pool in ("OMP", "OPENBLAS", "MKL")}
    environment = workspace.environment | pools | {"PYTHONPATH": str(CHECKOUT)}
    arguments = "-m", "tests.benchmarks.plain_loop", how, "gains.npy"
    start = time.perf_counter()
    workspace.command(*arguments, program=sys.executable, env=environment)
    return time.perf_counter() - start, np.load(workspace.path / "gains.npy")


def _with_peak_memory(workspace):
    start, peak = time.perf_counter(), 0
    run = workspace.start("run", "--cores", 2)
    while run.poll() is None:
        with suppress(psutil.Error, OSError, IndexError):
            parent = psutil.Process(run.pid)
            for process in (parent, *parent.children(recursive=True)):
                # The kernel's high-water mark misses no peak between two looks.
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak = max(peak, 1024 * int(status.split("VmHWM:")[1].split()[0]))
        time.sleep(0.1)
    workspace.finish(run)
    return time.perf_counter() - start, peak


def _two_workers(workspace):
    workspace.configure(MIXED)
    one, alone, expected = _cold(workspace, 1), _stages(workspace), workspace.dataset()
    two, together = _cold(workspace, 2), _stages(workspace)
    assert_same_results(workspace.dataset(), expected)
    yield faster("two workers against one, whole command, N = 4 to 256", two, one, 1.8)
    yield faster("their compute jobs alone", together["compute"], alone["compute"])


def _stages(workspace):
    """The seconds of each rule in the last run, from the times of the files that they left."""
    (run,) = workspace.output.glob(".ris-sweep/runs/*")
    ends = ("request.json", "partitions", "computed", "collected", "drawn")
    seconds = np.diff([(run / name).stat().st_mtime for name in ends])
    return dict(zip(("plan", "compute", "collect", "figures"), seconds, strict=True))
