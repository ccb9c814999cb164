"""Importing matplotlib whatever the user has set up for it. Figures need no backend and no rc."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

# matplotlib fails on a line whose double quote is still open where a comment could begin.
_QUOTES_CLOSED = re.compile(r'([^"#]|"[^"]*")*(#|$)')


def import_matplotlib() -> None:
    """Import it even if MPLBACKEND names no installed backend or a matplotlibrc is unreadable.

    Either would make the import fail. Settings that work still apply to the user's own plots.
    """
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.get("MPLBACKEND")
    with contextlib.ExitStack() as stack:
        stack.enter_context(_without_backend())
        if not all(map(_is_readable, _rc_files())):
            # A matplotlibrc in the current folder takes precedence over all others.
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            Path(folder, "matplotlibrc").touch()
            stack.enter_context(contextlib.chdir(folder))
        import matplotlib as mpl
    if backend:
        with contextlib.suppress(ValueError, RuntimeError):
            mpl.rcParams["backend"] = backend


@contextlib.contextmanager
def _without_backend() -> Iterator[None]:
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        yield
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend


def _rc_files() -> list[Path]:
    """The places where matplotlib looks for a matplotlibrc."""
    home, variable = Path(os.path.expanduser("~")), os.environ.get  # noqa: PTH111
    folders = [".", variable("MATPLOTLIBRC"), variable("MPLCONFIGDIR"), home / ".matplotlib"]
    bases = variable("XDG_CONFIG_HOME") or home / ".config", variable("LOCALAPPDATA")
    folders += [Path(base, "matplotlib") for base in bases if base]
    files = [Path(folder, "matplotlibrc") for folder in folders if folder]
    return [*files, Path(variable("MATPLOTLIBRC", "matplotlibrc"))]


def _is_readable(path: Path) -> bool:
    try:
        if path.is_file():
            return all(map(_QUOTES_CLOSED.match, path.read_text(encoding="utf-8").splitlines()))
    except (OSError, UnicodeError):
        return False
    return True
