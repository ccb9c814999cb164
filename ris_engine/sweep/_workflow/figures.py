"""The figures folder: which figures are out of date, and drawing those from the datasets."""

from __future__ import annotations

import hashlib
import json
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ris_engine.figures._internal import import_drawing
from ris_engine.sweep._base.errors import DatasetError, SweepError, explain
from ris_engine.sweep._base.records import digest, recall, write_json
from ris_engine.sweep._code.engine import files_digest
from ris_engine.sweep._dataset.folder import STATE, DatasetFolder
from ris_engine.sweep._workflow.request import SUFFIXES


class Drawing(NamedTuple):
    """One figure: the dataset of its first sweep, its description, and its path without suffix."""

    dataset: Path
    spec: dict[str, Any]
    stem: Path

    @property
    def sweeps(self) -> list[str]:
        """The names of the sweeps that it shows."""
        return _sweeps(self.spec)

    def draw(self) -> None:
        """Write its three files. Raises ``SweepError`` if it does not fit its datasets."""
        from ris_engine.figures import FigureSpec, draw
        from ris_engine.sweep._dataset.reading import open_dataset

        try:
            spec = FigureSpec(**self.spec)
            # The datasets of a figure's further sweeps lie beside the first.
            paths = [self.dataset, *map(self.dataset.with_stem, spec.sweeps[1:])]
            with ExitStack() as stack:
                datasets = [stack.enter_context(open_dataset(path)) for path in paths]
                draw(dict(zip(spec.sweeps, datasets, strict=True)), spec, self.stem)
        except (ValueError, SweepError) as error:
            raise SweepError(f"figure {self.stem.name}: {error}") from error


def _sweeps(spec: dict[str, Any]) -> list[str]:
    return [spec["sweep"]] if isinstance(spec["sweep"], str) else list(spec["sweep"])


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
        drawing.draw()
        yield drawing.stem


class FigureFolder:
    """``<output>/figures``, with a record of what each figure was drawn from."""

    def __init__(self, output: Path) -> None:
        self._output, self.folder = output, output / "figures"

    def drawing(self, name: str, spec: dict[str, Any]) -> Drawing:
        """The figure of this name and description."""
        dataset = DatasetFolder(self._output, _sweeps(spec)[0]).path
        return Drawing(dataset, spec, self.folder / name)

    def is_current(self, drawing: Drawing) -> bool:
        """Whether the figure's files are what its datasets would give now."""
        return recall(self._record(drawing)).get("stamp") == self._stamp(drawing)

    def update(self, drawings: list[Drawing], workers: int, watch: Callable[[], None]) -> None:
        """Draw those out of date, even if one fails. Each new process first calls ``watch``."""
        stale, faults = [drawing for drawing in drawings if not self.is_current(drawing)], []
        for drawing, fault in zip(stale, _draw_all(stale, workers, watch), strict=True):
            if fault:
                faults.append(fault)
            else:
                write_json(self._record(drawing), {"stamp": self._stamp(drawing)})
        if faults:
            raise SweepError("\n".join(faults))

    def _record(self, drawing: Drawing) -> Path:
        return self._output / STATE / "figures" / f"{drawing.stem.name}.json"

    def _stamp(self, drawing: Drawing) -> str:
        records = (DatasetFolder(self._output, sweep).record for sweep in drawing.sweeps)
        contents = [record.get("content") for record in records]
        # Snakemake touches the files, so their times say nothing.
        files = [_checksum(Path(f"{drawing.stem}.{suffix}")) for suffix in SUFFIXES]
        return digest([contents, drawing.spec, files_digest("figures"), files])


def _checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _try_drawing(drawing: Drawing) -> str:
    """What went wrong, if anything."""
    try:
        drawing.draw()
    except (SweepError, OSError) as error:
        return explain(error)
    return ""


def _draw_all(drawings: list[Drawing], workers: int, watch: Callable[[], None]) -> Iterator[str]:
    if min(workers, len(drawings)) < 2 or sys.platform != "linux":
        yield from map(_try_drawing, drawings)
        return
    # Importing takes longer than drawing, so it is done once, before the fork.
    import ris_engine.sweep._dataset.reading  # noqa: F401

    import_drawing()
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(workers, len(drawings)), context, watch) as pool:
        yield from pool.map(_try_drawing, drawings)
