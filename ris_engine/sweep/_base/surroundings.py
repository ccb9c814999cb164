"""Coping with what a process inherits: closed streams, odd locales, no home, no user name."""

import getpass
import io
import os
import sys
from pathlib import Path
from typing import Any

from ris_engine.sweep._base.errors import UsageError


class _Pipe(io.FileIO):
    """An output that discards text once its reader has left, as ``head`` does."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def steady_streams() -> None:
    """Let no closed stream, and no character that the locale lacks, stop this process."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # Otherwise the next file to be opened would take its place.
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        stream = getattr(sys, name)
        # A Windows console is no plain file, and a caller's own stream is theirs.
        if os.name == "posix" and stream is getattr(sys, f"__{name}__"):
            raw, encoding = _Pipe(descriptor, "w", closefd=False), stream and stream.encoding
            steady = io.TextIOWrapper(raw, encoding, "backslashreplace", write_through=True)
            setattr(sys, name, steady)


def check_current_folder() -> None:
    """Raise ``UsageError`` if the current folder has been deleted."""
    try:
        Path.cwd()
    except FileNotFoundError:
        raise UsageError("the current folder has been deleted. Change to another.") from None


def prepare_for_snakemake(spare: Path) -> None:
    """Set this process's environment so that Snakemake can start.

    Parameters
    ----------
    spare : a folder for caches, in case the home folder cannot take them.
    """
    # A profile for someone's other workflows could submit our jobs, or ask for conda.
    os.environ.pop("SNAKEMAKE_PROFILE", None)
    try:
        getpass.getuser()
    except (KeyError, OSError):  # A container's user often has no entry in /etc/passwd.
        os.environ["USER"] = str(os.getuid())
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if not _can_write(Path(caches, "snakemake")):
        os.environ["XDG_CACHE_HOME"] = str(spare / "caches")


def _can_write(folder: Path) -> bool:
    """Whether the folder is writable, or can be made."""
    nearest = next((place for place in (folder, *folder.parents) if os.path.lexists(place)), folder)
    return folder.is_absolute() and os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()
