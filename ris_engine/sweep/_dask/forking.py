"""Local workers are forks of one process, the template, which has imported everything.

The template is a fresh Python. So it inherits no threads from its caller and never imports the
caller's script, and it needs no shared memory. ``multiprocessing`` can promise neither.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ris_engine.methods import METHODS
from ris_engine.methods._internal import module_name
from ris_engine.sweep._dask.cores import ONE_THREAD


class Template:
    """The process that runs ``template.py``. It ends, with its workers, when this one does.

    Parameters
    ----------
    modules : what it imports before it forks.
    """

    def __init__(self, modules: Iterable[str]) -> None:
        environment = os.environ | ONE_THREAD
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        reader, writer = os.pipe()
        os.set_blocking(reader, False)
        self._faults = os.fdopen(reader, "rb", buffering=0)
        program = sys.executable, "-P", "-m", "ris_engine.sweep._dask.template"
        try:
            self._process = subprocess.Popen(
                [*program, str(writer), *modules],
                stdin=subprocess.PIPE,
                bufsize=0,
                env=environment,
                pass_fds=[writer],
            )
        finally:
            os.close(writer)

    def fork(self, count: int, config: dict[str, Any], options: dict[str, Any]) -> None:
        """Have it keep ``count`` workers alive, with this Dask config and these arguments."""
        with suppress(BrokenPipeError):  # It has failed, and `fault` will say why.
            pickle.dump((count, config, options), self._process.stdin)  # type: ignore[arg-type]

    def fault(self) -> str | None:
        """Why it has ended, or None while it runs."""
        if (status := self._process.poll()) is None:
            return None
        first = (self._faults.read() or b"").decode(errors="replace").partition("\n")[0]
        return first or f"their parent ended with status {status}"

    def close(self) -> None:
        """End it and its workers."""
        self._process.stdin.close()  # type: ignore[union-attr]
        self._process.wait()
        self._faults.close()


def start_template(methods: Iterable[str]) -> Template:
    """Start the template for these methods. It imports them while the caller goes on."""
    return Template(map(module_name, sorted(set(methods) & set(METHODS))))
