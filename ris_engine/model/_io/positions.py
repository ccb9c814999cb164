"""The positions of elements from a table in a text file."""

import csv
import io
import math
import re
from os import PathLike
from pathlib import Path

import numpy as np

from ris_engine.model._base.types import ModelError, Real
from ris_engine.model._io.validation import decoded, reading

MAX_POSITIONS_BYTES = 20_000_000

# "x", "X (m)", "x_mm", "pos_x", "x/lambda"
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)

_Row = tuple[int, list[str]]


def read_positions(path: str | PathLike[str]) -> Real:
    """The positions in a CSV file with a row x, y, z for each element.

    Commas, semicolons, tabs or spaces separate the columns. All but commas allow decimal commas.
    A header is optional. If it names x, y and z, their order is free and other columns are ignored.
    Blank lines are skipped, and ``#`` or ``%`` starts a comment.

    Parameters
    ----------
    path : str or path
        A text file of at most 20 MB, in UTF-8, UTF-16 or an 8-bit code page.

    Returns
    -------
    (N, 3) array
        x, y and z in the order of the rows, and in the file's own unit.
    """
    path = Path(path)
    with reading(path, MAX_POSITIONS_BYTES):
        header, rows = _table(path.read_bytes())
        columns = _columns(header, rows)
        positions = [[_number(cells[k], line) for k in columns] for line, cells in rows]
        first_line: dict[tuple[float, ...], int] = {}
        for (line, _), position in zip(rows, positions, strict=True):
            if (other := first_line.setdefault(tuple(position), line)) != line:
                raise ModelError(f"lines {other} and {line} put two elements in the same place")
    return np.array(positions)


def _table(content: bytes) -> tuple[list[str], list[_Row]]:
    """The header, which may be empty, and the numbered rows below it."""
    text = decoded(content).lower().replace("\N{MINUS SIGN}", "-")
    if "\0" in text:
        raise ModelError("this is not a text file. Save the table as CSV")
    lines = list(enumerate(io.StringIO(text), 1))
    bare = [(number, re.split("[#%]", line)[0].strip(" \n")) for number, line in lines]
    filled = [(number, line) for number, line in bare if line.strip(',;"\t ')]
    last = re.sub('"[^"]*"', "", filled[-1][1]).strip() if filled else ""
    # In "0,5 1,5 0" the commas are decimal, and in "0, 1, 0" they separate.
    spaced = " " in last and not re.search(r"\s,|,\s", last) and len(last.split()) > 2
    spaced_tabs = re.search(r",\t", last)
    candidates = ";" + "\t" * (not spaced_tabs) + "|" + "," * (not spaced)
    delimiter = next((mark for mark in candidates if mark in last), " ")
    rows = [(number, _cells(line, delimiter, number)) for number, line in filled]

    start = next((k for k, (_, cells) in enumerate(rows) if _holds_numbers(cells)), None)
    if start is None:
        raise ModelError("it holds no positions. Write a row x,y,z for each element")
    # numpy.savetxt writes the header as a comment.
    above = [(number, line.lstrip("#% ")) for number, line in lines[: rows[start][0] - 1]]
    for number, line in reversed(above):
        for mark in (delimiter, ",", " "):
            if len(_axes(cells := _cells(line.strip(" \n"), mark, number))) == 3:
                is_comment = number not in dict(rows[:start])
                if not is_comment or len(cells) == len(rows[start][1]):
                    return cells, rows[start:]
    if start:
        number, cells = rows[start - 1]
        if len(cells) > 1 and not all(re.fullmatch(r"var\d|v\d|", cell) for cell in cells):
            raise ModelError(f"line {number}: a header must name the columns x, y and z")
    return [], rows[start:]


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ModelError(f"line {number}: {error}") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _holds_numbers(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell.replace(",", ".")) for cell in cells)


def _axes(header: list[str]) -> dict[str, list[int]]:
    """The columns that each of x, y and z could be."""
    found: dict[str, list[int]] = {}
    for column, name in enumerate(header):
        if len(letters := _AXIS.findall(name)) == 1:
            found.setdefault(letters[0], []).append(column)
    return found


def _columns(header: list[str], rows: list[_Row]) -> list[int]:
    """Where x, y and z stand in each row."""
    first = rows[0][1]
    if not header:
        # pandas names unnamed columns 0, 1, 2, which could also be a position.
        if first == ["", "0", "1", "2"]:
            del rows[0]
            return _columns(["", "x", "y", "z"], rows) if rows else []
        columns = [0, 1, 2]
    else:
        axes = _axes(header)
        if repeated := [axis for axis in "xyz" if len(axes[axis]) > 1]:
            raise ModelError(f"the header names {repeated[0]} more than once. Keep one column")
        columns = [axes[axis][0] for axis in "xyz"]
    for line, cells in rows:
        if not (max(columns) < len(cells) <= len(header) if header else len(cells) == 3):
            raise ModelError(
                f"line {line} has {len(cells)} columns, not {len(header) or 3}. Write x, y and z "
                "for each element, and name any further columns in a header"
            )
    return columns


def _number(cell: str, line: int) -> float:
    word = cell.replace(",", ".")
    if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
        raise ModelError(f"line {line}: {cell[:40]!r} is not a finite number")
    return float(word)
