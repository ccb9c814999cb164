"""Locks that hold between the nodes of a cluster, and that a killed run does not leave behind.

``flock`` ends with its process, but on GPFS and on some Lustre mounts other nodes do not see it.
So each holder also keeps a record beside the lock, and touches it as a sign of life.
"""

import json
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ris_engine._atomic import make_folder
from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._base.records import recall

_HEARTBEAT_SECONDS = 1.0
# A holder that has been silent for so long is dead. A busy file server can stall for many seconds.
_SILENCE_SECONDS = 60.0


@contextmanager
def locked(path: Path, busy: str, *, shared: bool = False) -> Iterator[None]:
    """Hold a lock, or raise ``UsageError`` if a live process is in the way.

    Parameters
    ----------
    path : the lock's file. It is created with its folder.
    busy : the message of that error.
    shared : other shared holders are not in the way.
    """
    # Each holder shows its record before it looks for others, so two cannot miss each other.
    with _flock(path, busy, shared), _record(path, shared) as own:
        for other in sorted(path.parent.iterdir()):
            if other != own and other.name.startswith(f"{path.name}.holder-"):
                _respect(other, own, busy, shared)
        yield


@contextmanager
def _flock(path: Path, busy: str, shared: bool) -> Iterator[None]:
    try:
        import fcntl
    except ImportError:
        raise UsageError(
            "this command needs file locks, and this Python has none (no module fcntl). "
            "On Windows, run it in WSL."
        ) from None
    make_folder(path.parent)
    # Someone else's lock file may be read-only, and only NFS asks for more.
    writable = not path.exists() or os.access(path, os.W_OK)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT if writable else os.O_RDONLY, 0o666)
    try:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(busy) from None
        except OSError:
            pass  # This file system has no flock, so the records alone decide.
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _record(lock: Path, shared: bool) -> Iterator[Path]:
    """Keep this holder's record fresh. A read-only or full folder gets none."""
    kind = "shared" if shared else "alone"
    path = lock.with_name(f"{lock.name}.holder-{os.urandom(8).hex()}.{kind}")
    holder = {"host": socket.gethostname(), "process": os.getpid(), "since": time.time()}
    released = threading.Event()

    def touch() -> None:
        with suppress(OSError):
            if path.exists():
                os.utime(path)
            else:
                path.write_text(json.dumps(holder), encoding="utf-8")

    def beat() -> None:
        while not released.wait(_HEARTBEAT_SECONDS):
            touch()

    touch()
    heartbeat = threading.Thread(target=beat, daemon=True)
    heartbeat.start()
    try:
        yield path
    finally:
        released.set()
        heartbeat.join()
        with suppress(OSError):
            path.unlink()


def _respect(record: Path, own: Path, busy: str, shared: bool) -> None:
    """Raise if the record's holder is alive and in the way. Remove it if the holder is dead."""
    holder, touched = recall(record), _touched(record)
    if touched is None:
        return
    # Both times come from the file server, so the nodes' clocks may differ.
    silence = max((_touched(own) or time.time()) - touched, 0)
    if silence < _SILENCE_SECONDS and not _has_ended_here(holder):
        if shared and record.suffix == ".shared":
            return
        who = f"process {holder.get('process', '?')} on {holder.get('host', 'another host')}"
        if _touched_again(record, touched, _SILENCE_SECONDS - silence, who):
            raise UsageError(f"{busy} The lock is held by {who}.")
    with suppress(OSError):
        record.unlink()


def _touched_again(record: Path, touched: float, seconds: float, who: str) -> bool:
    """Wait so long for a sign of life."""
    start, told = time.monotonic(), False
    while (waited := time.monotonic() - start) < seconds:
        if (latest := _touched(record)) != touched:
            return latest is not None
        if waited > 3 * _HEARTBEAT_SECONDS and not told:
            told = True
            print(
                f"Waiting {seconds - waited:.0f} s to be sure that {who} has ended.",
                file=sys.stderr,
            )
        time.sleep(0.1)
    return False


def _touched(record: Path) -> float | None:
    """When a record was last touched, or None if it is gone."""
    try:
        with suppress(PermissionError):
            record.open("rb").close()  # NFS asks its server again only when a file is opened.
        return record.stat().st_mtime
    except FileNotFoundError:
        return None


def _has_ended_here(holder: dict[str, Any]) -> bool:
    """Whether the holder ran on this host and is gone. A later process may have its number."""
    if holder.get("host") != socket.gethostname():
        return False
    import psutil

    try:
        process = psutil.Process(holder["process"])
        later = process.create_time() > holder["since"] + 1
        return bool(later or process.status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)
