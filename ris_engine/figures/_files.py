"""Writing files whole, and CSV cells that keep their meaning."""

import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that becomes ``path`` if the block succeeds, and is removed if not."""
    temporary = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def text_cell(text: str) -> str:
    """A CSV cell that a spreadsheet reads as text, never as a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    if any(special in text for special in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text


def cells(values: NDArray[Any]) -> NDArray[np.object_]:
    """CSV cells of a vector. Numbers keep every digit; NaN is an empty cell."""
    items = values.tolist()
    if values.dtype.kind not in "biuf":
        known = {item: text_cell(str(item)) for item in set(items)}
        return np.array([known[item] for item in items], dtype=object)
    result = np.array(list(map(repr, items)), dtype=object)
    result[np.isnan(values)] = ""
    return result


def write_rows(file: TextIO, columns: Iterable[Sequence[str] | NDArray[np.object_]]) -> None:
    """Append the rows that these equally long columns of cells make."""
    file.writelines(",".join(row) + "\n" for row in zip(*map(list, columns), strict=True))
