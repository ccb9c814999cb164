"""A job's progress: a bar on a terminal, plain lines in a log."""

from __future__ import annotations

import os
import time
from contextlib import suppress
from typing import TextIO

from tqdm import tqdm

from ris_engine._words import duration, points

_LINE_SECONDS = 10, 120  # between two lines: at first, and at most


class Progress:
    """The bar measures time, not points, which differ in cost by orders of magnitude.

    Parameters
    ----------
    name, total : of the job, and its number of points.
    stream, bar : where to write, and whether to draw a bar there.
    """

    def __init__(self, name: str, total: int, stream: TextIO, *, bar: bool) -> None:
        self._name, self._total, self._stream = name, total, stream
        self._done = self._failed = 0
        self._start = self._last_line = time.monotonic()
        self._bar = None
        if bar:
            layout = name + " {percentage:3.0f}% |{bar}| {desc}"
            # Some terminals report a size of zero, in which tqdm would draw nothing.
            width = os.get_terminal_size(stream.fileno()).columns or 80
            self._bar = tqdm(
                total=1, file=stream, bar_format=layout, leave=False, ncols=width - 1, nrows=20
            )
        else:
            self._say(f"{points(total)} to do")

    def advance(self, done: int, failed: int) -> None:
        """Count ``done`` points that are on disk, of which some have ``failed``."""
        self._done += done
        self._failed += failed

    def show(self, work_left: float, workers: int) -> None:
        """Report, given the seconds of work that are left for so many workers together."""
        now = time.monotonic()
        elapsed, left = now - self._start, max(work_left, 0) / max(workers, 1)
        outlook = f"about {duration(left)} left" if workers else "waiting for workers"
        shortest, longest = _LINE_SECONDS
        if self._bar is not None:
            self._bar.n = elapsed / (elapsed + left + 1e-9) if self._done else 0
            self._bar.set_description_str(f"{self._count()}, {outlook}")
        elif now - self._last_line > min(max(shortest, elapsed / 10), longest):
            self._last_line = now
            self._say(f"{self._count()}, {outlook}")

    def close(self) -> None:
        """Replace the bar by a last line."""
        if self._bar is not None:
            self._bar.close()
        self._say(f"{self._count()} in {duration(time.monotonic() - self._start)}")

    def _count(self) -> str:
        failed = f", {self._failed:,} failed" if self._failed else ""
        return f"{self._done:,} of {points(self._total)}{failed}"

    def _say(self, text: str) -> None:
        with suppress(OSError):  # A closed terminal or a full log is no reason to stop.
            print(f"{self._name}: {text}", file=self._stream, flush=True)
