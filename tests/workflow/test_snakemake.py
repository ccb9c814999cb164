"""Plain ``snakemake`` is the same workflow as the command."""

import shutil

import pytest

from tests.workspace import BIN, CHECKOUT, Workspace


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
    assert all(f"rule {name}:" in output for name in ("plan", "collect", "figures"))
    assert not workspace.batches()
    assert not (workspace.output / "run.json").exists()


def test_a_run_that_snakemake_ends_early_is_not_called_done(workspace):
    workspace.configure()
    assert "Stopped after" in workspace.run("--", "--until", "plan")
    assert '"outcome": "incomplete"' in (workspace.output / "run.json").read_text()
