"""The same sweep as Slurm jobs, and on Dask workers that Slurm runs."""

import re
import sys

import pytest

from tests.workflow.slurm import one_node_slurm
from tests.workspace import SLOW, Workspace, assert_same_results, wait_until

pytestmark = pytest.mark.slurm

SWEEP = SLOW | {"spacing": {"start": 0.05, "stop": 0.089, "num": 160}}
JOBQUEUE = """
import subprocess
import sys
from pathlib import Path

from dask_jobqueue import SLURMCluster

loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
extra = ["--host", "127.0.0.1"]
with SLURMCluster(cores=1, memory="1GB", scheduler_options=loopback, worker_extra_args=extra) as c:
    c.adapt(minimum_jobs=0, maximum_jobs=2)
    command = Path(sys.executable).with_name("ris-sweep")
    sys.exit(subprocess.call([command, "run", "--scheduler", c.scheduler_address]))
"""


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


def test_a_jobqueue_cluster_outlives_a_cancelled_worker(slurm, login_node, local_dataset):
    login_node.configure(SWEEP)
    run = login_node.start("-c", JOBQUEUE, program=sys.executable)
    wait_until(lambda: login_node.batches() or run.poll() is not None)
    slurm.ask("scancel", *running_jobs(slurm)[:1])
    output = run.communicate(timeout=400)[0]
    assert run.returncode == 0, output
    assert login_node.counts() == (160, 0, 0)
    assert_same_results(login_node.dataset(), local_dataset)
