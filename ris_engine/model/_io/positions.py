"""The positions of elements from a table in a text file."""

import csv
import math
import re
from os import PathLike
from pathlib import Path

import numpy as np

from ris_engine.model._base.types import ModelError, Real
from ris_engine.model._io.validation import decoded, reading

MAX_POSITIONS_BYTES = 5_000_000

# "x", "X (m)", "x_mm", "pos_x", "x/lambda"
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)

# A number, or what is left of one: "0.5 m", "nan", a spreadsheet's "#div/0!".
_DATA = re.compile(r"[+-]?([.,]?\d.*|nan|inf|n/?a|#.*[!?]|#n/a|#nv|#{3,})")
_COMMENT = re.compile(r"(^|\s)(%|#(?!([\w/]+[!?]|n/a|nv|#{2,})[,;\t])).*", re.DOTALL)

_Row = tuple[int, list[str]]


def read_positions(path: str | PathLike[str]) -> Real:
    """The positions in a CSV file with a row x, y, z for each element.

    Commas, semicolons, tabs or spaces separate the columns. All but commas allow decimal commas.
    A header is optional. If it names x, y and z, their order is free and other columns are ignored.
    Without names, a first column may count the rows.
    Blank lines are skipped, and ``#`` or ``%`` starts a comment.

    Parameters
    ----------
    path : str or path
        A text file of at most 5 MB, in UTF-8, UTF-16 or an 8-bit code page.

    Returns
    -------
    (N, 3) array
        x, y and z in the order of the rows, and in the file's own unit.
    """
    path = Path(path)
    with reading(path, MAX_POSITIONS_BYTES):
        header, rows = _table(path.read_bytes())
        if not header:
            header, rows = _without_names(rows)
        columns = _columns(header, rows)
        positions = [[_number(cells[k], line) for k in columns] for line, cells in rows]
        first_line: dict[tuple[float, ...], int] = {}
        for (line, _), position in zip(rows, positions, strict=True):
            if (other := first_line.setdefault(tuple(position), line)) != line:
                raise ModelError(f"lines {other} and {line} put two elements in the same place")
    return np.array(positions)


def _table(content: bytes) -> tuple[list[str], list[_Row]]:
    """The header that names x, y and z, if any, and the rows of numbers with their line numbers."""
    text = decoded(content).lower().replace("\N{MINUS SIGN}", "-")
    if "\0" in text:
        raise ModelError("this is not a text file. Save the table as CSV")
    lines = dict(enumerate(text.split("\n"), 1))
    bare = {number: _COMMENT.sub("", line) for number, line in lines.items()}
    bare = {number: line for number, line in bare.items() if line.strip(',;"\t ')}
    delimiter = _delimiter(max(reversed(bare.values()), key=_has_digit, default=""))
    rows = [(number, _cells(line, delimiter, number)) for number, line in bare.items()]
    start = next((k for k, row in enumerate(rows) if any(map(_DATA.fullmatch, row[1]))), None)
    if start is None:
        raise ModelError("it holds no positions. Write a row x,y,z for each element")

    first_line, first = rows[start]
    for number in range(first_line - 1, 0, -1):
        # numpy.savetxt writes the header as a comment, with any delimiter.
        for mark in (delimiter, ",", " "):
            names = _cells(lines[number].lstrip("#% "), mark, number)
            if len(_axes(names)) == 3 and (number in bare or len(names) == len(first)):
                return names, rows[start:]
    if start:
        number, names = rows[start - 1]
        # MATLAB and R call unnamed columns Var1 and V1. A single cell is a title.
        if len(names) > 1 and not all(re.fullmatch(r"(v|var|\w+_)\d|", name) for name in names):
            raise ModelError(f"line {number}: a header must name the columns x, y and z")
    return [], rows[start:]


def _has_digit(line: str) -> bool:
    return any(map(str.isdigit, line))


def _delimiter(line: str) -> str:
    line = re.sub('"[^"]*"', "q", line).strip()
    for mark in ";\t|":
        if mark in line and f",{mark}" not in line:
            return mark
    # In "0,5 1,5 0" the commas are decimal, and in "0, 1, 0" they separate.
    decimal = len(line.split()) > 2 and not re.search(r"\s,|,\s|[a-df-z]", line)
    return "," if "," in line and not decimal else " "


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


def _axes(header: list[str]) -> dict[str, list[int]]:
    """The columns that each of x, y and z could be."""
    found: dict[str, list[int]] = {}
    for column, name in enumerate(header):
        if len(letters := _AXIS.findall(name)) == 1:
            found.setdefault(letters[0], []).append(column)
    return found


def _without_names(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """The header that a table without one implies, and its rows."""
    first, others = rows[0][1], [cell for _, cells in rows[1:] for cell in cells]
    # pandas calls unnamed columns 0, 1 and 2, and writes every float with a point or an exponent.
    floats = not any(cell.lstrip("-").isdecimal() for cell in others)
    if others and (first == ["", "0", "1", "2"] or (first == ["0", "1", "2"] and floats)):
        rows = rows[1:]
    leading = [cells[0] if len(cells) == 4 else "" for _, cells in rows]
    counts = ([str(k + start) for k in range(len(rows))] for start in (0, 1))
    has_index = leading in counts and (len(rows) > 1 or not first[0])
    return ["index"] * has_index + ["x", "y", "z"], rows


def _columns(header: list[str], rows: list[_Row]) -> list[int]:
    """Where x, y and z stand in each row."""
    axes = _axes(header)
    if repeated := [axis for axis in "xyz" if len(axes[axis]) > 1]:
        raise ModelError(f"the header names {repeated[0]} more than once. Keep one column")
    columns = [axes[axis][0] for axis in "xyz"]
    for line, cells in rows:
        if not max(columns) < len(cells) <= len(header):
            raise ModelError(
                f"line {line} has {len(cells)} columns, not {len(header)}. Write x, y and z "
                "for each element, and name any further columns in a header"
            )
    return columns


def _number(cell: str, line: int) -> float:
    word = cell.replace(",", ".")
    if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
        raise ModelError(f"line {line}: {cell[:40]!r} is not a finite number")
    return float(word)
