"""The figures folder: which figures are out of date, and drawing those from the datasets."""

from __future__ import annotations

import json
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ris_engine.figures._internal import import_drawing
from ris_engine.sweep._base.errors import DatasetError, SweepError
from ris_engine.sweep._base.records import digest, recall, signature, write_json
from ris_engine.sweep._code.engine import files_digest
from ris_engine.sweep._dataset.folder import STATE, DatasetFolder


class Drawing(NamedTuple):
    """One figure to draw; ``stem`` is its path without a suffix."""

    dataset: Path
    spec: dict[str, Any]
    stem: Path

    def draw(self) -> str:
        """Draw it, and return what went wrong, if anything."""
        from ris_engine.figures import FigureSpec, draw
        from ris_engine.sweep._dataset.reading import open_dataset

        try:
            spec = FigureSpec(**self.spec)
            # The datasets of a figure's further sweeps lie beside the first.
            paths = [self.dataset, *map(self.dataset.with_stem, spec.sweeps[1:])]
            with ExitStack() as stack:
                datasets = [stack.enter_context(open_dataset(path)) for path in paths]
                draw(dict(zip(spec.sweeps, datasets, strict=True)), spec, self.stem)
        except (ValueError, OSError, SweepError) as error:
            return f"figure {self.stem.name}: {error}"
        return ""


def _stored_figures(dataset: Path, attributes: dict[str, Any], folder: Path) -> list[Drawing]:
    """The figures that a dataset describes. A received dataset must not choose where they go."""
    try:
        specs = dict(json.loads(attributes["figures"]))
    except (KeyError, TypeError, ValueError):
        raise DatasetError(f"{dataset}: the dataset describes no figures.") from None
    for name in specs:
        if Path(name).name != name or name in ("", ".."):
            raise DatasetError(f'{dataset}: the name of its figure "{name}" is a path.')
    return [Drawing(dataset, spec, folder / name) for name, spec in specs.items()]


def redraw(dataset: Path, folder: Path) -> Iterator[Path]:
    """Draw all figures that a dataset describes, and yield their stems."""
    from ris_engine.sweep._dataset.reading import open_dataset

    with open_dataset(dataset) as opened:
        drawings = _stored_figures(dataset, opened.attrs, folder)
    for drawing in drawings:
        if fault := drawing.draw():
            raise SweepError(fault)
        yield drawing.stem


class FigureFolder:
    """``<output>/figures``, with a record of what each figure was drawn from."""

    def __init__(self, output: Path) -> None:
        self._output, self.folder = output, output / "figures"
        self._record = output / STATE / "figures.json"
        self._stamps = recall(self._record)

    def drawings(self, sweep: str) -> list[Drawing]:
        """The figures of a sweep, as its dataset describes them."""
        dataset = DatasetFolder(self._output, sweep).path
        attributes = recall(dataset / "zarr.json").get("attributes", {})
        return _stored_figures(dataset, attributes, self.folder)

    def outdated(self, sweep: str, specs: dict[str, Any]) -> list[str]:
        """The names of those figures whose files are not what the sweep's dataset would give."""
        dataset = DatasetFolder(self._output, sweep).path
        drawings = (Drawing(dataset, spec, self.folder / name) for name, spec in specs.items())
        return [drawing.stem.name for drawing in drawings if not self._is_current(drawing)]

    def _is_current(self, drawing: Drawing) -> bool:
        return self._stamps.get(drawing.stem.name) == self._stamp(drawing)

    def update(self, drawings: list[Drawing], workers: int, watch: Callable[[], None]) -> None:
        """Draw those out of date, even if one fails. Each new process first calls ``watch``."""
        stale, faults = [drawing for drawing in drawings if not self._is_current(drawing)], []
        for drawing, fault in zip(stale, _drawn(stale, workers, watch), strict=True):
            if fault:
                faults.append(fault)
            else:
                self._stamps[drawing.stem.name] = self._stamp(drawing)
                write_json(self._record, self._stamps)
        if faults:
            raise SweepError("\n".join(faults))

    def _stamp(self, drawing: Drawing) -> str:
        content = DatasetFolder(self._output, drawing.dataset.stem).record.get("content")
        files = [signature(Path(f"{drawing.stem}.{suffix}")) for suffix in ("pdf", "png", "csv")]
        return digest([content, drawing.spec, files_digest("figures"), files])


def _drawn(drawings: list[Drawing], workers: int, watch: Callable[[], None]) -> Iterator[str]:
    if min(workers, len(drawings)) < 2 or sys.platform != "linux":
        yield from map(Drawing.draw, drawings)
        return
    # Importing takes longer than drawing, so it is done once, before the fork.
    import ris_engine.sweep._dataset.reading  # noqa: F401

    import_drawing()
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(workers, len(drawings)), context, watch) as pool:
        yield from pool.map(Drawing.draw, drawings)
