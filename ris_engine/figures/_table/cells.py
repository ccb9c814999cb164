"""CSV cells that keep their meaning."""

from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray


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
