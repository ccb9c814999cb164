"""However a run ends, the same command goes on and arrives at the clean run's dataset."""

import json
import os
import pty
import signal
import subprocess
import threading
from contextlib import suppress

import psutil
import pytest

from tests.workspace import SLOW, assert_same_results, wait_until


def clean_dataset(workspace):
    config = json.loads((workspace.path / "config.yaml").read_text())
    (workspace.path / "clean.yaml").write_text(json.dumps(config | {"output": "clean"}))
    workspace.step_through(config="clean.yaml")
    return workspace.dataset("../clean/s")


def new_batches(workspace, before):
    return lambda: set(workspace.batches()) - set(before)


def gone(processes):
    def ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return lambda: all(map(ended, processes))


def workers_of(run):
    family = psutil.Process(run.pid).children(recursive=True)
    return [p for p in family if "_dask.template" in " ".join(p.parent().cmdline())]


def test_kills_at_every_stage_lose_nothing(quick):
    quick.configure()
    quick.step_through()
    old, kept = quick.dataset(), set(quick.batches())
    quick.configure(SLOW | {"gamma": [0, 1e-6]})
    clean = clean_dataset(quick)

    def interrupt(moment, send, number):
        run = quick.start("run", "--cores", 2)
        wait_until(moment)
        family = psutil.Process(run.pid).children(recursive=True)
        send(run.pid, number)
        output = quick.finish(run, -number if number == signal.SIGKILL else 1)
        wait_until(gone(family))
        assert kept <= set(quick.batches())
        kept.update(quick.batches())
        return output

    interrupt(new_batches(quick, kept), os.killpg, signal.SIGKILL)
    assert "Stopped" in interrupt(new_batches(quick, kept), os.killpg, signal.SIGINT)
    assert min(quick.counts()[:2]) > 0
    assert "Stopped" in interrupt(new_batches(quick, kept), os.kill, signal.SIGTERM)
    # With Snakemake alone gone, its jobs must follow.
    interrupt(new_batches(quick, kept), os.kill, signal.SIGKILL)
    assert quick.dataset().identical(old)

    def collecting():
        staged = any(files for *_, files in os.walk(quick.output / ".ris-sweep" / "staging"))
        return staged or (quick.output / "s.zarr" / "gamma").stat().st_ino != old_folder

    old_folder = (quick.output / "s.zarr" / "gamma").stat().st_ino
    interrupt(collecting, os.killpg, signal.SIGKILL)
    either = quick.dataset()
    assert_same_results(either, old if either.sizes["spacing"] == 2 else clean)
    interrupt(lambda: quick.logs("draw-*"), os.killpg, signal.SIGKILL)

    quick.run()
    assert quick.counts() == (0, clean["status"].size, 0)
    assert_same_results(quick.dataset(), clean)
    assert (quick.output / "figures" / "s.pdf").exists()
    assert not list(quick.output.glob(".ris-sweep/staging/*"))


def test_a_live_run_keeps_its_lock_its_cores_and_outlives_a_worker(quick):
    quick.configure(SLOW)
    clean = clean_dataset(quick)
    screen, terminal = pty.openpty()
    shown = []

    def watch():
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
            while text := stream.read(4096):
                shown.append(text)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    quick.environment |= {"OMP_NUM_THREADS": "4", "NUMBA_NUM_THREADS": "4"}
    run = quick.start("run", "--cores", 4, stderr=terminal)
    os.close(terminal)
    wait_until(quick.batches)

    workers = workers_of(run)
    assert len(workers) == 4
    for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        assert {worker.environ()[f"{pool}_NUM_THREADS"] for worker in workers} == {"1"}
    sockets = [
        c for process in (workers[0].parent().parent(), *workers) for c in process.net_connections()
    ]
    listening = {socket.laddr for socket in sockets if socket.status == psutil.CONN_LISTEN}
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert not {8786, 8787} & {address.port for address in listening}
    workers[0].kill()
    assert "another run" in quick.invoke("run", status=2)

    quick.finish(run)
    watcher.join()
    assert b"% |" in b"".join(shown)
    assert b" left" in b"".join(shown)
    assert quick.counts() == (clean["status"].size, 0, 0)
    assert_same_results(quick.dataset(), clean)


def test_two_runs_fill_one_cache_at_the_same_time(workspace):
    sweep = {"spacing": {"start": 0.05, "stop": 0.5, "step": 0.05}, "n_elements": [2, 3, 4, 5]}
    sweep["method"] = "ignore_mc"
    # Workers also start where the path of the temporary folder is too long for a socket.
    (deep := workspace.path / ("deep" * 30)).mkdir()
    workspace.environment["TMPDIR"] = str(deep)
    workspace.configure(sweep, cache="shared")
    runs = [workspace.start("run", "--set", f"output=data/{name}") for name in "ab"]
    for run in runs:
        workspace.finish(run)
    assert [sum(workspace.counts(workspace.output / name)) for name in "ab"] == [40, 40]
    assert_same_results(workspace.dataset("a/s"), workspace.dataset("b/s"))


def test_a_full_disk_stops_the_run_and_spares_the_old_results(quick):
    private = ["unshare", "--user", "--map-root-user", "--mount"]
    small = "mount -t tmpfs -o size=64k none disk"
    (quick.path / "disk").mkdir()
    if subprocess.run(" ".join([*private, small]), shell=True, cwd=quick.path).returncode:
        pytest.skip("a small file system needs user namespaces")
    quick.configure(cache="disk")
    quick.step_through()
    old = quick.dataset()
    quick.configure({"n_elements": [4, 64], "gamma": list(range(60))}, cache="disk")

    # The cache moves to the small disk for one run, and what that run finished moves back.
    script = (
        f'cp -a disk saved; {small}; cp -a saved/. disk; "$@"; s=$?; cp -a disk/. saved; exit $s'
    )
    quick.prefix = [*private, "sh", "-c", script, "sh"]
    output = quick.run(status=1)
    assert "No space left on device. Make room" in output
    assert quick.dataset().identical(old)
    assert not list(quick.path.glob("saved/.*.partial"))

    finished = sum(quick.counts())
    quick.configure({"n_elements": [4, 64], "gamma": list(range(60))}, cache="saved")
    assert quick.step_through() == (240 - finished, finished, 0)
    assert (quick.dataset()["status"] == 0).all()
