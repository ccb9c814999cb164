"""Runs on a Dask scheduler that someone else has started."""

import json
import socket

import pytest

from ris_engine.sweep._base.errors import SweepError
from tests.workspace import BIN, SLOW, Workspace, edit, wait_until

# The worker may not touch the config's folder, as if it ran on another machine.
ELSEWHERE = """
import sys

def guard(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and "$weep" in str(arguments[0]):
        raise PermissionError(arguments[0])

sys.addaudithook(guard)
"""
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def cluster(tmp_path):

    with Workspace(tmp_path / "cluster") as cluster:
        cluster.file = cluster.path / "scheduler.json"
        options = "--port", 0, "--scheduler-file", cluster.file
        cluster.scheduler = start(cluster, "scheduler", *options)
        wait_until(lambda: cluster.file.exists() and cluster.file.read_text().endswith("}"))
        cluster.address = json.loads(cluster.file.read_text())["address"]
        yield cluster


def start(cluster, role, *options):
    with (cluster.path / "log").open("a") as log:
        return cluster.start(role, *LOOPBACK, *options, program=BIN / "dask", stdout=log)


def add_worker(cluster, name, *options):
    options = "--name", name, "--nthreads", 1, "--no-nanny", *options
    return start(cluster, "worker", cluster.address, *options)


def test_workers_need_no_shared_files(workspace, cluster):
    (cluster.path / "elsewhere.py").write_text(ELSEWHERE)
    add_worker(cluster, "remote", "--preload", "elsewhere.py")
    workspace.invoke("init", "--example", "touchstone")
    workspace.run("--scheduler-file", cluster.file)
    assert workspace.counts() == (18, 0, 0)
    assert cluster.scheduler.poll() is None


def test_a_worker_with_other_code_is_refused_by_name(workspace, cluster):
    edit(cluster.own_engine() / "methods/_solvers/decoupled.py", "-0.5", "-0.25")
    add_worker(cluster, "old-node")
    workspace.configure()
    output = workspace.run("--scheduler", cluster.address, status=1)
    assert "refused the Dask worker old-node" in output
    assert not workspace.batches()


def test_lost_workers_and_a_lost_scheduler_end_the_run_and_keep_its_batches(workspace, cluster):
    workspace.configure(SLOW, cluster={"scheduler": cluster.address, "worker_timeout": 60})
    worker = add_worker(cluster, "first")
    run = workspace.start("run")
    kept = wait_until(workspace.batches)
    worker.kill()
    add_worker(cluster, "second")
    wait_until(lambda: len(workspace.batches()) > len(kept) + 1)
    cluster.scheduler.kill()
    assert "scheduler was lost" in workspace.finish(run, status=1)
    assert set(kept) < set(workspace.batches())
    assert workspace.counts()[0] > 0


def test_a_scheduler_without_workers_is_given_up(workspace, cluster):
    workspace.configure(cluster={"scheduler": cluster.address, "worker_timeout": 0.3})
    with pytest.raises(SweepError, match=r"no workers for 0\.3 s"):
        workspace.step_through()


def test_an_unreachable_scheduler_fails_with_its_address(workspace):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        workspace.configure(cluster={"scheduler": address, "connect_timeout": 0.5})
        assert f"{address} cannot be reached" in workspace.run(status=1)
    workspace.configure(cluster={"scheduler_file": "absent.json", "connect_timeout": 0.1})
    with pytest.raises(SweepError, match=r"absent\.json: this scheduler file cannot be used"):
        workspace.step_through()


def test_an_adaptive_cluster_grows_from_no_worker_to_its_maximum(workspace):
    from distributed import LocalCluster

    workspace.configure(SLOW | {"spacing": {"start": 0.05, "stop": 0.09, "num": 5000}})
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    threads = {
        "processes": False,
        "threads_per_worker": 1,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=0, **loopback, **threads) as cluster:
        cluster.adapt(maximum=6, interval="100ms")
        run = workspace.start("run", "--scheduler", cluster.scheduler_address)
        workers = cluster.scheduler.workers
        wait_until(lambda: sum(bool(w.processing) for w in list(workers.values())) == 6, 90)
        run.terminate()
        workspace.finish(run, status=1)
        wait_until(lambda: not cluster.scheduler.tasks and not workers)
