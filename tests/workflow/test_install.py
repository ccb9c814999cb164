"""Installed by pip outside the checkout, the package runs the same workflow."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.workspace import CHECKOUT


def call(*command, **options):
    subprocess.run(command, check=True, capture_output=True, **options)


def repository(folder):
    """The checkout as it is now, committed anew."""
    for name in ("ris_engine", "workflow", "data/examples"):
        junk = shutil.ignore_patterns("__pycache__", "data")
        shutil.copytree(CHECKOUT / name, folder / name, ignore=junk)
    for name in ("pyproject.toml", "README.md", "Snakefile", "config.yaml", ".gitignore"):
        shutil.copy(CHECKOUT / name, folder)
    call("git", "init", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call("git", "-c", "user.name=t", "-c", "user.email=t@invalid", "commit", "-m", "t", cwd=folder)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs(workspace, tmp_path, route):
    source = repository(tmp_path / "source")
    package = f"git+{source.as_uri()}"
    if route == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
        package = next(tmp_path.glob("*.whl"))

    # The dependencies are borrowed, so that the test needs no network.
    environment = tmp_path / "an environment"
    venv.create(environment)
    site = next(environment.glob("lib/python*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"
    call(environment / "bin" / "python", "-m", "pip", "install", *options, package)
    shutil.rmtree(source)

    command = environment / "bin" / "ris-sweep"
    workspace.command("init", "--example", "touchstone", program=command)
    workspace.run("--set", "sweeps.touchstone.method=decoupled", program=command)
    assert workspace.counts() == (6, 0, 0)
    assert (workspace.output / "figures" / "touchstone.pdf").exists()
    where = "from ris_engine.sweep._base.bundle import ROOT; print(ROOT)"
    assert workspace.command("-c", where, program=command.with_name("python")).startswith(str(site))
