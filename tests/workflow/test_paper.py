"""The default config, from the command to the figures and on to a colleague."""

import re
import subprocess
import sys
from contextlib import chdir

import pandas as pd
import pytest

from tests.workspace import BIN, CHECKOUT, Workspace

FIGURES = "comparison convergence front_fire end_fire corner oblique loss size certified components"
FIGURES += " bandwidth tolerance"
OPTIMISERS = ["element_wise", "gradient", "z_opt", "s_uni", "s_opt"]


def test_the_paper(tmp_path, capsys):
    with Workspace(tmp_path / "the paper") as paper:
        paper.invoke("init")
        output = paper.run()
        assert "\r" not in output
        assert "data/comparison.zarr" in output
        total = paper.counts()[0]
        check_numbers(paper)
        check_figures(paper)
        check_a_run_with_nothing_to_do(paper, total)
        check_sharing(paper)
        check_the_worked_analysis(paper, capsys)


def check_numbers(paper):
    gain = paper.dataset("comparison")["array_gain"].squeeze()
    expected = dict.fromkeys([*OPTIMISERS, "certified"], 98.71948)
    expected |= {"ignore_mc": 24.14840, "decoupled": 163.08229, "no_coupling": 16}
    assert gain.sel(spacing=0.25).to_series().to_dict() == pytest.approx(expected, abs=1e-5)
    assert gain.sel(spacing=0.1, method_name="certified") == pytest.approx(101.4528, abs=1e-4)

    proven = paper.dataset("partial").sel(method_name="branch_and_bound")
    assert (proven["upper_bound"] <= proven["array_gain"] * (1 + 1e-4)).all()

    history = paper.dataset("convergence")["history"].sel(method_name=OPTIMISERS).squeeze()
    assert history.isel(iteration=0).values == pytest.approx(24.14840, abs=1e-5)
    assert history.diff("iteration").min() >= 0

    size = paper.dataset("size")["array_gain"].sel(n_elements=1024).squeeze()
    assert size.sel(spacing=0.5) == pytest.approx(1024**2, rel=1e-9)
    assert 0.999 < size.sel(spacing=0.01) / 1024**4 < 1


def check_figures(paper):
    folder = paper.output / "figures"
    names = {f"{name}.{suffix}" for name in FIGURES.split() for suffix in ("pdf", "png", "csv")}
    assert {path.name for path in folder.iterdir()} == names
    shown = pd.read_csv(folder / "end_fire.csv").query("spacing == 0.001")
    assert shown["array_gain"].values == pytest.approx(shown["n_elements"].values ** 4, rel=1e-4)


def check_a_run_with_nothing_to_do(paper, total):
    def times():
        results = (*paper.output.glob("figures/*"), *paper.output.glob("*.zarr/zarr.json"))
        return {path: path.stat().st_mtime_ns for path in results}

    before = times()
    paper.run()
    assert paper.counts() == (0, total, 0)
    paper.run("--", "--report", paper.path / "report.html")
    assert (paper.path / "report.html").read_text().count("data:image/png") >= len(FIGURES.split())
    assert times() == before


def check_sharing(paper):
    only_xarray_and_zarr = """
import sys
for name in ("ris_engine", "dask", "distributed", "scipy", "matplotlib"):
    sys.modules[name] = None
import xarray
data = xarray.open_zarr("data/comparison.zarr").load()
print(data["array_gain"].sel(spacing=0.3, method_name="no_coupling", angle="end_fire").item())
"""
    command = [sys.executable, "-W", "error", "-c", only_xarray_and_zarr]
    assert float(subprocess.check_output(command, cwd=paper.path)) == pytest.approx(16)

    paper.invoke("export", "data/comparison.zarr", "sent.zip")
    assert "Flagged not_converged" in paper.command("show", "sent.zip", program=BIN / "ris-sweep")
    paper.invoke("figures", "sent.zip", "--output", "redrawn")
    for name in ("comparison.csv", "certified.csv"):
        original = paper.output / "figures" / name
        assert (paper.path / "redrawn" / name).read_text() == original.read_text()


def check_the_worked_analysis(paper, capsys):
    page = (CHECKOUT / "docs/tasks/analysis.md").read_text()
    with chdir(paper.path):
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names := {})
    assert "163.0823" in capsys.readouterr().out
    rows = re.findall(r"\| ([\d.]+) \| ([\d.]+) dB \| ([\d.]+) dB \|", page)
    assert len(rows) == 2
    for spacing, *stated in rows:
        lead = names["lead"].sel(spacing=float(spacing))
        assert [f"{abs(lead[key].item()):.2f}" for key in ("hardware_db", "optimiser_db")] == stated
