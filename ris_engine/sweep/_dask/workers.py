"""A cluster's workers: how many there are, and whether they run our code."""

from __future__ import annotations

import math
import time
from typing import Any

from distributed import Client

from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._dask.worker import engine_digests

_ANSWER_SECONDS = 120


def refusal(workers: str, fault: str) -> SweepError:
    """The error that names ``workers`` that must not compute, and their ``fault``."""
    return SweepError(
        f"refused the Dask worker {workers}: {fault}. "
        "Give all workers the ris-engine that starts the run, restart them, and run again."
    )


class Workers:
    """Workers may come and go during a run.

    Parameters
    ----------
    client : the cluster.
    patience : seconds to wait while there are none.
    engine : the ``Engine.digest`` that each must have, or None for local workers.
    """

    def __init__(self, client: Client, patience: float, engine: str | None) -> None:
        self._client, self._patience, self._engine = client, patience, engine
        self.external = engine is not None
        self._checked: set[str] = set()
        self._threads, self._asked, self._seen = 0, -math.inf, time.monotonic()

    def threads(self) -> int:
        """How many tasks can run at once. Raises ``SweepError`` if the run cannot go on."""
        if (now := time.monotonic()) - self._asked > (1 if self._threads else 0.1):
            self._asked = now
            threads = self._ask()
            if self._engine and (new := threads.keys() - self._checked):
                self._check(sorted(new))
            self._threads = sum(threads.values())
        if self._threads:
            self._seen = time.monotonic()
        elif now - self._seen > self._patience:
            raise SweepError(
                f"the Dask scheduler has had no workers for {self._patience:g} s. "
                "Start some, or raise cluster.worker_timeout."
            )
        return self._threads

    def _ask(self) -> dict[str, int]:
        client = self._client
        try:
            if client.status != "running":
                raise OSError("the connection was closed")
            return client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS)
        except Exception as error:
            raise SweepError(f"the Dask scheduler was lost ({error}).") from error

    def _check(self, addresses: list[str]) -> None:
        try:
            answers = self._client.run(engine_digests, workers=addresses, on_error="return")
        except OSError:
            return  # One has left meanwhile. The rest are asked again.
        self._checked |= set(addresses)
        faults = {address: self._fault(answer) for address, answer in answers.items()}
        if refused := [address for address, fault in faults.items() if fault]:
            known = self._client.scheduler_info(n_workers=-1)["workers"]
            names = [f"{known.get(a, {}).get('name', '')} ({a})".strip() for a in refused]
            raise refusal(", ".join(names), faults[refused[0]])

    def _fault(self, answer: Any) -> str:
        if isinstance(answer, OSError):
            return ""  # It has left.
        if isinstance(answer, Exception):
            return f"it cannot load this ris-engine ({answer})"
        return "" if set(answer) == {self._engine} else "its engine code differs"
