"""The same sweep as Slurm jobs, and on Dask workers that Slurm runs."""

import json
import os
import re
import shutil
import sys

import pytest

from tests.workflow.slurm import one_node_slurm
from tests.workspace import BIN, CHECKOUT, SLOW, SMALL, Workspace, assert_same_results, wait_until

pytestmark = pytest.mark.slurm

SWEEP = SLOW | {"spacing": {"start": 0.05, "stop": 0.089, "num": 160}}
MANUAL = (CHECKOUT / "docs" / "tasks" / "clusters.md").read_text()
COMMANDS = re.findall(r"^ris-sweep run --slurm.*", MANUAL, re.MULTILINE)
# What Slurm must have been asked for, by a word in the command.
REQUESTS = {"radio": "short radio 16 11:00", "runtime": "main (null) 16 4:00:00"}


def example(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


@pytest.fixture(scope="module")
def slurm():
    with one_node_slurm() as running:
        yield running


@pytest.fixture(scope="module")
def local_dataset(tmp_path_factory):
    with Workspace(tmp_path_factory.mktemp("local")) as local:
        local.configure(SWEEP)
        local.run()
        return local.dataset()


@pytest.fixture
def login_node(slurm, tmp_path):
    with Workspace(tmp_path / "my sweep") as workspace:
        workspace.prefix = slurm.prefix
        workspace.environment["PATH"] = f"{BIN}:{os.environ['PATH']}"
        yield workspace


def running_jobs(slurm):
    return slurm.ask("squeue", "--noheader", "--states=RUNNING", "--format=%i").split()


def test_a_cancelled_job_is_retried_and_goes_on_from_the_cache(slurm, login_node, local_dataset):
    login_node.configure(SWEEP, cluster={"workers": 2, "partitions": 2})
    run = login_node.start("run", "--slurm")
    wait_until(lambda: len(running_jobs(slurm)) == 2 and len(login_node.batches()) >= 3)
    asked = slurm.ask("squeue", "--noheader", "--format=%C %m %l").splitlines()
    assert all(re.fullmatch(r"2 120\dM 1\d:00", line) for line in asked), asked
    slurm.ask("scancel", *running_jobs(slurm))
    kept = login_node.batches()

    output = login_node.finish(run)
    assert "CANCELLED" in output
    assert output.count("has been submitted") == 4
    assert set(kept) < set(login_node.batches())
    assert login_node.counts() == (160, 0, 0)
    assert_same_results(login_node.dataset(), local_dataset)
    assert "repeated" not in login_node.invoke("prune")


def last_request(slurm):
    jobs = slurm.ask("squeue", "--noheader", "--states=all", "--sort=i", "--format=%P %a %C %l")
    return jobs.splitlines()[-1]


def on_path(workspace, name, script):
    """Put a shell script in the place of one of Slurm's commands, for which ``$real`` stands."""
    (folder := workspace.path.with_name("bin")).mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\nreal={shutil.which(name)}\n{script}\n")
    (folder / name).chmod(0o755)
    workspace.environment["PATH"] = f"{folder}:{workspace.environment['PATH']}"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manuals_commands_ask_slurm_for_what_they_say(slurm, login_node, command):
    sweeps = json.dumps({"s": SMALL})
    (login_node.path / "config.yaml").write_text(f"{example('yaml')}sweeps: {sweeps}\n")
    # From this history of jobs, the plugin would guess an account.
    on_path(login_node, "sacct", "echo old_project")
    assert login_node.command("-c", command, program="sh").count("has been submitted") == 2
    assert login_node.counts() == (2, 0, 0)
    asked = [request for word, request in REQUESTS.items() if word in command]
    assert [last_request(slurm)] == (asked or ["main (null) 16 11:00"])


def test_the_manuals_profile_works_in_a_checkout(slurm, login_node):
    shutil.copytree(CHECKOUT / "workflow", login_node.path / "workflow")
    shutil.copy(CHECKOUT / "Snakefile", login_node.path)
    login_node.configure()
    command = re.search("`(snakemake --profile .*?)`", MANUAL)[1]
    assert "has been submitted" in login_node.command("-c", command, program="sh")
    assert login_node.counts() == (2, 0, 0)


def test_a_run_outlasts_failed_polls(login_node):
    fail_at_first = 'echo >> "$0.calls"; [ "$(wc -l < "$0.calls")" -gt 12 ] && exec $real "$@"'
    on_path(login_node, "squeue", fail_at_first)
    login_node.configure()
    assert login_node.command("run", "--slurm").count("has been submitted") == 1
    assert login_node.counts() == (2, 0, 0)


def test_a_job_that_slurm_forgets_is_retried_only_if_it_did_not_finish(tmp_path, local_dataset):
    with one_node_slurm(MinJobAge=2) as slurm, Workspace(tmp_path / "it's $mine") as login_node:
        login_node.prefix = slurm.prefix
        login_node.configure(SWEEP, cluster={"workers": 2})
        run = login_node.start("run", "--slurm")
        wait_until(lambda: login_node.batches() or run.poll() is not None)
        slurm.ask("scancel", *running_jobs(slurm))
        output = login_node.finish(run)
        assert output.count("no longer knows the job") == 1
        assert output.count("has been submitted") == 2
        assert_same_results(login_node.dataset(), local_dataset)


def test_the_manuals_adaptive_cluster_grows_and_outlives_a_worker(slurm, login_node, local_dataset):
    recipe = example("python")
    for large, small in (("=16", "=1"), ("32GB", "1GB"), ("maximum_jobs=10", "maximum_jobs=3")):
        assert large in recipe
        recipe = recipe.replace(large, small)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    login_node.environment["DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS"] = repr(loopback)
    login_node.environment["DASK_JOBQUEUE__SLURM__WORKER_EXTRA_ARGS"] = "['--host', '127.0.0.1']"
    login_node.configure(SWEEP | {"gamma": [0, 1e-7, 1e-6]})
    run = login_node.start("-c", recipe, program=sys.executable)
    wait_until(lambda: login_node.batches() and len(running_jobs(slurm)) == 3)
    slurm.ask("scancel", *running_jobs(slurm)[:1])
    output = run.communicate(timeout=400)[0]
    assert run.returncode == 0, output
    assert login_node.counts() == (480, 0, 0)
    assert_same_results(login_node.dataset().sel(gamma=[0]), local_dataset)
