"""Locks that end with their process, so that a killed run leaves none behind."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ris_engine.sweep._base.errors import UsageError


@contextmanager
def locked(path: Path, busy: str, *, shared: bool = False) -> Iterator[None]:
    """Hold the lock, or raise ``UsageError(busy)`` if a live process is in the way."""
    try:
        import fcntl
    except ImportError:
        raise UsageError(
            "this command needs file locks, and this Python has none (no module fcntl). "
            "On Windows, run it in WSL."
        ) from None
    path.parent.mkdir(parents=True, exist_ok=True)
    # Someone else's lock file may be read-only, and only NFS asks for more.
    writable = not path.exists() or os.access(path, os.W_OK)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT if writable else os.O_RDONLY, 0o666)
    try:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(busy) from None
        except OSError:
            pass  # Some cluster file systems have no locks. Every write is atomic without them.
        yield
    finally:
        os.close(descriptor)
