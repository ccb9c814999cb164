"""Feeding a cluster with tasks, and storing each result as it arrives."""

from __future__ import annotations

from collections import Counter
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue

from distributed import Client, Future, KilledWorker

from ris_engine.methods._solution import Status
from ris_engine.sweep._base.errors import SweepError
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._dask.backlog import Backlog
from ris_engine.sweep._dask.progress import Progress
from ris_engine.sweep._dask.worker import OtherCode, Outcome, Task, outcome_of
from ris_engine.sweep._dask.workers import Workers, refusal
from ris_engine.sweep._grid.inputs import Reader
from ris_engine.sweep._grid.results import Results
from ris_engine.sweep._grid.scenario import Family
from ris_engine.sweep._grid.work import Piece

# A task may take this many times its planned length before it hands back the rest.
_OVERRUN = 1.6
_DIED = "its worker died each time; the point may need more memory than the worker has"
_MOST_DEATHS = 8
_NOT_TRIED = f"its task killed its worker, and so did {_MOST_DEATHS} points like it in a row"


class Execution:
    """Each worker thread has one task at a time, so nothing finished waits in a worker's memory.

    Parameters
    ----------
    run : the token under which batches are stored.
    source : ``Engine.verbatim`` of the plan.
    """

    def __init__(self, client: Client, cache: Cache, run: str, source: str) -> None:
        self._client, self._cache, self._run, self._source = client, cache, run, source
        self._running: dict[Future, list[Piece]] = {}
        self._finished: SimpleQueue[Future] = SimpleQueue()
        self._reader = Reader()
        # Dask blames every task that was on a dying worker. So these go last, one at a time.
        self._suspects: list[Piece] = []
        self._on_trial: Future | None = None
        self._deaths = Counter[Family]()  # of single points, since the family's last result
        self.tasks = 0

    def complete(self, backlog: Backlog, workers: Workers, progress: Progress) -> None:
        """Compute all of the backlog."""
        while backlog or self._running or self._suspects:
            self._hand_out(backlog, threads := workers.threads())
            progress.show(backlog.seconds, threads)
            try:
                future = self._finished.get(timeout=0.25)
            except Empty:
                continue
            pieces = self._running.pop(future)
            outcomes = self._outcomes(future, pieces)
            for piece, outcome in outcomes:
                backlog.settle(piece, piece.with_boxes(outcome.left), outcome.seconds)
            # The worker need not wait for the disk.
            try:
                self._hand_out(backlog, threads)
            finally:
                for piece, outcome in outcomes:
                    if outcome.batch:
                        self._cache.add(piece.family, self._run, outcome.batch)
                        done = piece.box.size - sum(box.size for box in outcome.left)
                        progress.advance(done, outcome.failed)

    def _hand_out(self, backlog: Backlog, threads: int) -> None:
        # Without workers one task still waits: that is what an adaptive cluster grows on.
        while backlog and len(self._running) < max(threads, 1):
            seconds = backlog.duration(max(threads, 1))
            self._submit(backlog.take(seconds), seconds)
        if self._suspects and not self._running:
            self._on_trial = self._submit([self._suspects.pop()], backlog.duration(1))

    def _submit(self, pieces: list[Piece], seconds: float) -> Future:
        inputs = [self._reader.inputs(piece.scenario, piece.box) for piece in pieces]
        task = Task(pieces, inputs, _OVERRUN * seconds, self._source)
        future = self._client.submit(task.work, pure=False)
        self._running[future] = pieces
        future.add_done_callback(self._finished.put)
        self.tasks += 1
        return future

    def _outcomes(self, future: Future, pieces: list[Piece]) -> list[tuple[Piece, Outcome]]:
        try:
            outcomes = list(zip(pieces, future.result(), strict=True))
        except KilledWorker:
            return self._after_death(pieces, alone=future is self._on_trial)
        except OtherCode as error:
            raise refusal(str(error), "its engine code differs from that of the plan") from error
        except CancelledError as error:
            raise SweepError(
                f"the Dask scheduler was lost, or dropped a task ({error})."
            ) from error
        finally:
            future.release()
        for piece in pieces:
            del self._deaths[piece.family]
        return outcomes

    def _after_death(self, pieces: list[Piece], *, alone: bool) -> list[tuple[Piece, Outcome]]:
        """Narrow the blame down to one point, which then counts as failed."""
        piece = pieces[0]
        if not alone:
            self._suspects += pieces
        elif piece.box.size > 1:
            self._suspects += piece.with_boxes(piece.box.deal(16))
        else:
            self._deaths[piece.family] += 1
            return [_failed(piece, _DIED), *self._given_up(piece.family)]
        return []

    def _given_up(self, family: Family) -> list[tuple[Piece, Outcome]]:
        """Each death costs seconds, so a family that does nothing else is not tried to its end."""
        if self._deaths[family] < _MOST_DEATHS:
            return []
        hopeless = [piece for piece in self._suspects if piece.family == family]
        self._suspects = [piece for piece in self._suspects if piece.family != family]
        return [_failed(piece, _NOT_TRIED) for piece in hopeless]


def _failed(piece: Piece, reason: str) -> tuple[Piece, Outcome]:
    results = Results(piece.box, piece.scenario.n_elements)
    results.mark(slice(None), Status.FAILED, reason)
    return piece, outcome_of(results, piece.scenario, piece.seconds)
