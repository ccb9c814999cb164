"""Locks hold between nodes that do not see each other's flock, and files survive a power cut."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from ris_engine.sweep._base import locks
from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._base.locks import locked

HOLDER = """
import fcntl, pathlib, socket, sys
from ris_engine.sweep._base import locks
path, host, shared = sys.argv[1:]
fcntl.flock, socket.gethostname = lambda *_: None, lambda: host
locks._HEARTBEAT_SECONDS = 0.05
with locks.locked(pathlib.Path(path), "", shared=shared == "True"):
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def holder(path, host="node7", shared=False):
    """A process with the lock, whose flock nobody else sees."""
    command = [sys.executable, "-c", HOLDER, path, host, str(shared)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield process


def take(path, shared=False):
    with locked(path, "Busy.", shared=shared):
        pass


@pytest.mark.parametrize("host", ["node7", socket.gethostname()])
def test_a_live_holder_is_respected_and_named(tmp_path, host):
    with holder(tmp_path / "lock", host) as process:
        for shared in (False, True):
            with pytest.raises(UsageError, match=f"Busy.* process {process.pid} on {host}"):
                take(tmp_path / "lock", shared)
    take(tmp_path / "lock")
    assert [path.name for path in tmp_path.iterdir()] == ["lock"]


def test_a_run_on_another_node_shares_the_cache_but_keeps_it_from_being_pruned(workspace):
    workspace.configure()
    with holder(workspace.output / "cache" / ".lock", shared=True):
        assert workspace.step_through() == (2, 0, 0)
        assert "node7" in workspace.invoke("prune", "--yes", status=2)
    workspace.invoke("prune", "--yes")


def test_a_holder_killed_on_this_host_is_replaced_at_once(tmp_path, monkeypatch):
    with holder(tmp_path / "lock", socket.gethostname()) as process:
        process.kill()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        monkeypatch.setattr(locks, "_touched_again", lambda *_: pytest.fail("it waited"))
        take(tmp_path / "lock")
    assert [path.name for path in tmp_path.iterdir()] == ["lock"]


def test_a_holder_killed_on_another_node_is_replaced_after_its_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_SILENCE_SECONDS", 0.5)
    with holder(tmp_path / "lock") as process:
        process.kill()
    last_sign = next(tmp_path.glob("lock.*")).stat().st_mtime
    take(tmp_path / "lock")
    assert time.time() - last_sign > 0.45
    assert [path.name for path in tmp_path.iterdir()] == ["lock"]


def test_without_fcntl_a_lock_names_the_cause(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    with pytest.raises(UsageError, match="fcntl"):
        take(tmp_path / "lock")


class Disk:
    """Follows the real calls, and knows which renames a power cut could still undo."""

    def __init__(self, monkeypatch):
        self.synced, self.unsafe, self.lost = set(), set(), []
        for name in ("fsync", "rename", "replace", "unlink"):
            monkeypatch.setattr(os, name, self._followed(name, getattr(os, name)))

    def _followed(self, name, call):
        def followed(first, *rest, **options):
            call(first, *rest, **options)
            if name == "fsync":
                self.synced.add(inode := os.fstat(first).st_ino)
                self.unsafe = {(folder, path) for folder, path in self.unsafe if folder != inode}
            elif name == "unlink":
                self.lost += self.unsafe if str(first).endswith(".zip") else []
            elif ".ris-sweep" not in str(path := Path(rest[0])):
                self.unsafe.add((path.parent.stat().st_ino, path))

        return followed


def test_results_are_on_disk_before_a_run_ends_or_prune_removes_their_copies(
    workspace, monkeypatch
):
    disk = Disk(monkeypatch)
    for spacings in ([0.1], [0.1, 0.2]):
        workspace.configure({"spacing": spacings})
        workspace.step_through()
        stored = [*workspace.batches(), *(workspace.output / "s.zarr").rglob("*")]
        assert {path.stat().st_ino for path in stored} <= disk.synced
        assert not disk.unsafe
    assert "merge 2 small batches" in workspace.invoke("prune", "--yes")
    assert not disk.lost
