"""The parent of the local workers: ``python -m <this module> FAULTS MODULE...``.

It imports the modules, reads from its input how many workers to fork, and replaces those that die.
The end of its input ends them all. If they cannot start, it writes why to the descriptor FAULTS.
"""

import asyncio
import gc
import os
import pickle
import select
import signal
import sys
import threading
import traceback
from importlib import import_module
from typing import Any, NoReturn

_CANNOT_START = 78  # a worker's exit status


def main(faults: int, modules: list[str]) -> None:
    """Keep the workers alive until the input ends."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()  # Importing makes no garbage.
    # The workers' own code must not read from this input.
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    import dask

    from ris_engine.methods._internal import load_compiler

    for module in ("distributed", "ris_engine.sweep._dask.worker", *modules):
        import_module(module)
    load_compiler()
    gc.freeze()
    gc.enable()
    if not orders.peek(1):
        return
    count, config, options = pickle.load(orders)
    dask.config.set(config)
    workers, has_run = set[int](), False
    try:
        while not select.select([orders], [], [], 0.1 if workers else 0)[0]:
            while workers and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                workers.discard(ended[0])
                has_run |= os.waitstatus_to_exitcode(ended[1]) != _CANNOT_START
                if not has_run:  # The first workers cannot start, so no others will.
                    return
            while len(workers) < count:
                workers.add(os.fork() or _become_worker(options, orders.fileno(), faults))
    finally:
        for worker in workers:
            os.kill(worker, signal.SIGKILL)
        for worker in workers:
            os.waitpid(worker, 0)


def _become_worker(options: dict[str, Any], orders: int, faults: int) -> NoReturn:
    import numpy as np
    from distributed import Worker

    status = _CANNOT_START

    def end_with_input() -> None:  # in case the template itself is killed
        os.read(orders, 1)
        os._exit(0)

    async def serve() -> None:
        nonlocal status
        worker = await Worker(**options)
        status = 0
        await worker.finished()

    try:
        threading.Thread(target=end_with_input, daemon=True).start()
        np.random.seed()  # noqa: NPY002 - or a user's method draws the same numbers in every fork
        asyncio.run(serve())
    except Exception as error:
        _report(error, faults)
    finally:
        os._exit(status)


def _report(error: BaseException, faults: int) -> None:
    traceback.print_exc()
    while error.__cause__:
        error = error.__cause__
    os.write(faults, f"{type(error).__name__}: {error}"[:500].encode(errors="replace") + b"\n")


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), sys.argv[2:])
    except Exception as failure:
        _report(failure, int(sys.argv[1]))
    os._exit(0)  # Skip garbage collection at exit.
