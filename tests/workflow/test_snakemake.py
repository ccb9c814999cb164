"""Plain ``snakemake`` is the same workflow as the command."""

import json
import re
import shutil
import signal

import pytest
import zarr

from tests.workspace import BIN, CHECKOUT, SMALL, Workspace, edit, wait_until


def snakemake(workspace, *arguments, status=0):
    return workspace.command("--cores", 2, *arguments, program=BIN / "snakemake", status=status)


@pytest.fixture
def checkout(tmp_path):
    with Workspace(tmp_path / "a checkout") as workspace:
        yield workspace


def test_a_users_config_replaces_the_default_one(checkout):
    shutil.copytree(CHECKOUT / "workflow", checkout.path / "workflow")
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(CHECKOUT / name, checkout.path)
    mine = checkout.path / "mine" / "c.yaml"
    mine.parent.mkdir()
    sweep = "{spacing: 0.3, n_elements: 010, angle: corner, gamma: 1e-3, method: decoupled}"
    mine.write_text(f"sweeps: {{comparison: {sweep}}}")
    arguments = "--configfile", "mine/c.yaml", "--config", "output=else where"
    checkout.output = mine.parent / "else where"

    assert "1 point computed" in snakemake(checkout, *arguments)
    assert [path.name for path in checkout.output.glob("*.zarr")] == ["comparison.zarr"]
    gain = checkout.dataset("comparison")["array_gain"].squeeze()
    assert (gain.ndim, gain["n_elements"], gain["gamma"]) == (0, 10, 0.001)

    assert "Nothing to be done" in snakemake(checkout, *arguments)
    assert checkout.counts() == (0, 1, 0)

    mine.write_text(f"sweeps: {{comparison: {sweep.replace('gamma', 'gama')}}}")
    assert "c.yaml: sweeps.comparison.gama: unknown" in snakemake(checkout, *arguments, status=2)


def test_a_dry_run_shows_the_rules_and_computes_nothing(workspace):
    workspace.configure()
    output = workspace.run("--partitions", 2, "--", "--dry-run")
    assert output.count("rule compute:") == 2
    assert all(f"rule {name}:" in output for name in ("plan", "collect", "draw"))
    assert not workspace.batches()
    assert not (workspace.output / "run.json").exists()


def test_a_run_that_snakemake_ends_early_is_not_called_done(workspace):
    workspace.configure()
    assert "Stopped after" in workspace.run("--", "--until", "plan")
    assert '"outcome": "incomplete"' in (workspace.output / "run.json").read_text()


def jobs(output):
    """The rules of the jobs that Snakemake lists."""
    return sorted(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))


def test_a_target_builds_only_what_it_needs(workspace):
    odd, figure = "it's {a} $weep", "o $ut/figures/both.pdf"
    sweeps = {odd: SMALL, "lossy": SMALL | {"gamma": [0, 0.1]}, "other": SMALL | {"n_elements": 3}}
    both = {"sweep": [odd, "lossy"], "x": "spacing", "lines": "sweep", "select": {"gamma": 0}}
    workspace.configure(sweeps=sweeps, figures={"both": both}, output="o $ut")
    # Results often lie on another disk, behind a link.
    (workspace.path / "scratch").mkdir()
    workspace.output = workspace.path / "o $ut"
    workspace.output.symlink_to("scratch")
    ours = "--snakefile", CHECKOUT / "Snakefile"

    assert "sweep=lossy" in snakemake(workspace, "o $ut/lossy.zarr", *ours)
    assert [path.name for path in workspace.output.glob("*.zarr")] == ["lossy.zarr"]
    assert workspace.counts() == (4, 0, 0)
    # Zarr warns of any foreign file that it meets.
    assert zarr.open_group(workspace.output / "lossy.zarr", use_consolidated=False).members()

    # The other sweep of this figure has no point of its own.
    assert jobs(snakemake(workspace, figure, *ours)) == ["collect", "draw", "figure"]
    assert {path.stem for path in workspace.output.glob("*.zarr")} == {odd, "lossy"}
    assert {path.stem for path in workspace.output.glob("figures/*")} == {"both"}
    assert "Nothing to be done" in snakemake(workspace, figure, "--dry-run", *ours)


@pytest.mark.usefixtures("quick")
def test_a_users_rule_runs_again_when_its_dataset_changes_and_only_then(checkout):
    checkout.invoke("init", "--example", "own_rule")
    config, table = checkout.path / "config.yaml", checkout.path / "best_spacing.csv"
    output = snakemake(checkout)
    assert "best_spacing" in jobs(output)
    assert "Warning" not in output
    best = checkout.dataset("own_rule")["array_gain"].sel(n_elements=4).idxmax("spacing").item()
    assert f"4,{best}" in table.read_text()

    # A figure is described within the dataset, but changes none of its numbers.
    figure = "figures: {mine: {sweep: own_rule, x: spacing, lines: n_elements}}\n"
    config.write_text(config.read_text() + figure)
    checkout.step_through()
    assert "Nothing to be done" in snakemake(checkout)

    edit(config, "gamma: 0.01", "gamma: 0.02")
    checkout.step_through()
    assert jobs(snakemake(checkout, "--dry-run")) == ["best_spacing"]


MODULE = """
import ris_engine.sweep

module sweeps:
    snakefile: ris_engine.sweep.RULES
    config: {"ris_config": "sweeps.yaml"}

use rule * from sweeps as ris_*

rule copy:
    input: "data/s.zarr"
    output: "copy.json"
    default_target: True
    shell: "cp {input}/zarr.json {output}"

onstart:
    print("my own handler")
"""


def test_as_a_module_a_failed_or_killed_job_spares_the_old_dataset(quick):
    quick.configure()
    quick.step_through()
    old = quick.dataset()
    quick.configure({"spacing": [0.1, 0.25, 0.3]})
    (quick.path / "config.yaml").rename(quick.path / "sweeps.yaml")
    (quick.path / "Snakefile").write_text(MODULE)

    (staging := quick.output / ".ris-sweep" / "staging").rmdir()
    staging.touch()  # No dataset can be built here now.
    assert "Error in rule ris_collect" in snakemake(quick, "--config", "mine=1", status=1)
    assert quick.dataset().identical(old)
    staging.unlink()

    earlier = set(quick.path.glob(".ris-sweep/runs/*"))
    run = quick.start("--cores", 2, "--nolock", program=BIN / "snakemake")
    wait_until(lambda: {p.parents[1] for p in quick.path.glob(".ris-*/*/*/logs/coll*")} - earlier)
    run.kill()
    quick.finish(run, -signal.SIGKILL)

    assert "my own handler" in snakemake(quick)
    assert quick.dataset().sizes["spacing"] == 3
    assert json.loads((quick.path / "copy.json").read_text())["attributes"]["sweep"] == "s"
