"""The cluster on one machine starts in any surroundings, or one line says why not."""

import os
import subprocess
import sys

import pytest

from ris_engine.sweep._dask.cores import usable_cores

# No main guard. Like a notebook, it has an event loop and a thread, and has used BLAS and numba.
SCRIPT = """
import asyncio, os, sys, threading, time
import numpy as np
from threadpoolctl import threadpool_info
from ris_engine.methods import solve
from ris_engine.model import far_field_link, isotropic_array
from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._dask.cluster import local_client
from ris_engine.sweep._dask.forking import start_template

print("imported", flush=True)
method = sys.argv[1]

def gain():
    return solve(far_field_link(isotropic_array(1, 0.5), 0, 180), method).array_gain

def traits():
    return os.getpid(), max(pool["num_threads"] for pool in threadpool_info()), np.random.rand()

async def cell():
    threading.Thread(target=time.sleep, args=[600], daemon=True).start()
    np.linalg.inv(np.eye(200)), gain()
    with local_client(3, start_template([method])) as client:
        processes, threads, draws = map(set, zip(*client.run(traits).values()))
        print(round(client.submit(gain).result(), 9), len(processes - {os.getpid()}), len(draws))
        print(client.scheduler.address.split(":")[0], *threads)

try:
    asyncio.run(cell())
except SweepError as error:
    print(error)
"""


def run_script(workspace, method="decoupled"):
    """One lossless element has the gain 1. Then: worker processes, distinct random numbers."""
    (workspace.path / "script.py").write_text(SCRIPT)
    run = workspace.start("script.py", method, program=sys.executable, stderr=subprocess.DEVNULL)
    imported, *lines = workspace.finish(run).splitlines()
    assert imported == "imported"
    return lines


def test_workers_neither_import_the_script_nor_inherit_its_threads(workspace):
    workspace.environment["OPENBLAS_NUM_THREADS"] = "2"
    assert run_script(workspace, "element_wise") == ["1.0 3 3", "tcp 1"]


def test_it_needs_no_shared_memory_few_open_files_and_no_setting_for_other_clusters(workspace):
    private = ["unshare", "--user", "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"]).returncode:
        pytest.skip("hiding /dev/shm needs user namespaces")
    script = 'mount -t tmpfs -o ro none /dev/shm && ulimit -Sn 24 && exec "$@"'
    workspace.prefix = [*private, "sh", "-c", script, "sh"]
    workspace.environment["DASK_TEMPORARY_DIRECTORY"] = "/dev/null/scratch"
    workspace.environment["DASK_DISTRIBUTED__WORKER__PRELOAD"] = "['no_such_module']"
    assert run_script(workspace) == ["1.0 3 3", "tcp 1"]


def test_too_few_open_files_are_named(workspace):
    workspace.prefix = ["sh", "-c", 'ulimit -n 20 && exec "$@"', "sh"]
    assert "ulimit -n" in run_script(workspace)[0]


def test_required_encryption_is_obeyed_and_a_missing_certificate_is_named(workspace):
    workspace.environment["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "True"
    assert "require-encryption, but no certificates" in run_script(workspace)[0]
    key = workspace.path / "key.pem"
    for name in ("CA_FILE", "SCHEDULER__CERT", "WORKER__CERT", "CLIENT__CERT"):
        workspace.environment[f"DASK_DISTRIBUTED__COMM__TLS__{name}"] = str(key)
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout - -out -"
    key.write_bytes(subprocess.check_output(request.split(), stderr=subprocess.DEVNULL))
    assert run_script(workspace) == ["1.0 3 3", "tls 1"]


def test_workers_that_cannot_start_say_why():
    from ris_engine.sweep._base.errors import SweepError
    from ris_engine.sweep._dask.cluster import local_client
    from ris_engine.sweep._dask.forking import Template

    with pytest.raises(SweepError, match="No module named 'absent'"):
        local_client(2, Template(["absent"])).__enter__()


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/user/a:b", {"user/cpu.max": "400000 100000", "user/a:b/cpu.max": "max 100000"}, 4),
        ("3:cpu,cpuacct:/pod", {"cpu/cpu.cfs_quota_us": 500, "cpu/cpu.cfs_period_us": 1000}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, 64),
        ("", {}, 64),
    ],
)
def test_a_cpu_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores(tmp_path) == cores
