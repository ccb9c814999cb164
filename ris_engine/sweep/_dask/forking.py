"""Workers as copies of one process that has imported everything, however many there are."""

from collections.abc import Iterable
from multiprocessing import forkserver

from ris_engine.methods import METHODS
from ris_engine.methods._internal import module_name


def start_template(methods: Iterable[str]) -> str:
    """Let that process import while this one goes on. Returns Dask's way to start workers."""
    modules = [
        "distributed",
        "ris_engine.sweep._dask.worker",
        *map(module_name, set(methods) & set(METHODS)),
        "ris_engine.sweep._dask.template",
    ]
    forkserver.set_forkserver_preload(modules)
    try:
        forkserver.ensure_running()
    except OSError:  # Its socket needs a short path, which TMPDIR may not give.
        return "spawn"
    return "forkserver"
