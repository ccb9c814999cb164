"""The paper's algorithm through the pipeline on one core: a dataset's seconds per iteration."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import at_most, best_time, faster, growth
from tests.reference import plain
from tests.workspace import CHECKOUT, Workspace

# Sweeps at each N: enough to dwarf the set-up, few enough that the ascent is still climbing.
SWEEPS = {4: 10_000, 8: 4000, 16: 1000, 32: 400, 64: 100, 128: 40, 256: 20, 512: 10, 1024: 10}
NAIVE = {4: 2000, 8: 1000, 16: 200, 32: 20, 64: 4, 128: 2, 256: 1, 384: 1}
TARGETS = {4: 100, 16: 30, 256: 10, 1024: 10}
# The best of three losses stands for the best of three runs.
SPACING, LOSSES = 0.1, [1e-4, 1.1e-4, 1.2e-4]


def rows():
    runs = {("element_wise", n): sweeps for n, sweeps in SWEEPS.items()}
    runs |= {("element_wise_naive", n): sweeps for n, sweeps in NAIVE.items()}
    found = _through_the_pipeline(runs)
    fast, naive = (
        {
            n: (p["seconds"] / p["iterations"]).min().item()
            for (m, n), p in found.items()
            if m == method
        }
        for method in ("element_wise", "element_wise_naive")
    )
    baseline = {}
    for n, sweeps in SWEEPS.items():
        # Beyond small N the path depends on rounding, and every plain sweep takes the same time.
        count = sweeps if n <= 16 else max(1, 256 // n)
        link = plain.link(n, SPACING, 0, 180, LOSSES[0])
        seconds, gain = best_time(partial(plain.element_wise, *link, count))
        baseline[n] = seconds / count
        if n <= 16:
            np.testing.assert_allclose(found["element_wise", n]["array_gain"][0], gain, rtol=1e-6)
        if n in TARGETS:
            work = f"`element_wise` at N = {n}, per sweep, against plain"
            yield faster(work, fast[n], baseline[n], TARGETS[n])
    inverse = best_time(partial(np.linalg.inv, link[0]))[0]
    yield at_most("the same at N = 1024, against one `numpy.linalg.inv`", fast[1024], inverse, 1)
    yield growth("its growth from N = 128 to 1024", {n: fast[n] for n in fast if n >= 128}, 3.1)
    work = "growth of `element_wise_naive` from N = 128 to 384"
    yield growth(work, {n: naive[n] for n in naive if n >= 128})
    _plot({"Element-Wise": fast, "Element-Wise (naive)": naive, "Plain NumPy": baseline})


def _through_the_pipeline(runs):
    common = {"spacing": SPACING, "angle": "end_fire", "gamma": LOSSES}
    sweeps = {
        f"{method}_{n}": common
        | {"method": method, "n_elements": n, "solver": {"tolerance": 0, "max_iterations": count}}
        for (method, n), count in runs.items()
    }
    with tempfile.TemporaryDirectory() as folder, Workspace(Path(folder)) as workspace:
        workspace.configure(sweeps=sweeps)
        workspace.command("run", "--cores", 1)
        return {(method, n): workspace.dataset(f"{method}_{n}").squeeze() for method, n in runs}


def _plot(curves):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.5, 3.4), layout="constrained")
    axes = figure.subplots()
    looks = zip(curves.items(), "os^", ("#0072B2", "#D55E00", "#009E73"), strict=True)
    for (label, seconds), marker, colour in looks:
        axes.loglog(
            *zip(*seconds.items(), strict=True),
            marker=marker,
            color=colour,
            label=label,
            mfc="none",
        )
    for (name, power), dash in zip(
        (("Element-Wise", 3), ("Element-Wise (naive)", 4)), ("--", ":"), strict=True
    ):
        last = max(curves[name])
        n = np.array([last / 8, last])
        axes.loglog(
            n, curves[name][last] * (n / last) ** power, dash, color="0.25", label=f"$N^{power}$"
        )
    axes.set_xticks(list(SWEEPS), list(map(str, SWEEPS)))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Number of elements $N$", ylabel="Time per sweep (s)")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, fontsize=8)
    (CHECKOUT / "data").mkdir(exist_ok=True)
    figure.savefig(CHECKOUT / "data" / "scaling.png", dpi=170)
