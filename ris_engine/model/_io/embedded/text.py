"""From the text of a pattern table to its header and its numbers."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator

import numpy as np

from ris_engine.model._base.types import ModelError, Real
from ris_engine.model._io.embedded.columns import Header, Numbers, header_of
from ris_engine.model._io.validation import decoded

# The header stands within so many lines. Rows become numbers so many at a time.
_PREAMBLE, _CHUNK = 200, 20_000
# A comment, a ruler or an empty row.
_SKIPPED = re.compile(r"""\s*(#(?![A-Z/0]+[!?,;\t])|%|!|\*|//)|[-=,;|"\s]*$""")
_PORT = re.compile(r"[a-z _#]*(\d{1,6})([.,]0*)?", re.IGNORECASE | re.ASCII)


def parse_table(content: bytes) -> tuple[Header, Numbers, Real]:
    """The header, the numbers in each of its columns, and the line of each row."""
    text = decoded(content).replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    if "\0" in text:
        raise ModelError("this is not a text file. Save the table as CSV")
    lines = text.split("\n")
    start, header = _header(lines)
    kept = [
        k
        for k in range(start + 1, len(lines))
        if lines[k] != lines[start] and not _SKIPPED.match(lines[k])
    ]
    if not kept:
        raise ModelError("it has a header, but no rows")
    rows = _rows(lines, kept, header)
    chunks: dict[int, list[Real]] = {column.place: [] for column in header.columns.values()}
    marks: set[str] = set()
    while chunk := list(itertools.islice(rows, _CHUNK)):
        for key, (place, name, _) in header.columns.items():
            cells = [cells[place] for _, cells in chunk]
            marks |= set(",.") & set("".join(cells))
            if key == "port":
                cells = [port[1] if (port := _PORT.fullmatch(c.strip())) else c for c in cells]
            chunks[place].append(_numbers(cells, [line for line, _ in chunk], name))
    if len(marks) > 1:
        raise ModelError(
            "its numbers hold both commas and points. Save it with one decimal mark, and without "
            "marks between the thousands"
        )
    numbers = {place: np.concatenate(parts) for place, parts in chunks.items()}
    return header, numbers, np.array(kept) + 1


def _header(lines: list[str]) -> tuple[int, Header]:
    for number, line in enumerate(lines[:_PREAMBLE]):
        line = line[:10_000].lstrip("#%!/> ").rstrip(": ")
        # Where spaces separate the columns, those before or within brackets do not.
        packed = re.sub(r"\s+(?=[\[(]|[^\[(]*[\])])", "", line)
        for mark in ",;\t| ":
            names = next(_split([packed if mark == " " else line], mark), [])
            if header := header_of([name.strip() for name in names]):
                return number, header
    raise ModelError(
        "no line names the columns. The header needs theta and phi (or azimuth and elevation), "
        "and the field as re and im or as mag and phase. For example: "
        "port,theta,phi,re(Etheta),im(Etheta)"
    )


def _split(lines: Iterator[str] | list[str], mark: str) -> Iterator[list[str]]:
    if mark == " ":
        lines = (" ".join(line.split()) for line in lines)
    try:
        yield from csv.reader(lines, delimiter=mark, skipinitialspace=True)
    except csv.Error as error:
        raise ModelError(f"it is no table: {error}") from None


def _rows(lines: list[str], kept: list[int], header: Header) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row."""
    needed = 1 + max(column.place for column in header.columns.values())
    # A comma is tried late, since it may be a decimal mark.
    first = re.sub('"[^"]*"', "q", lines[kept[0]].strip())
    mark = next((mark for mark in ";\t|" if mark in first), ",")
    if mark == "," and len(first.split()) >= needed and not re.search(r",\s|\s,", first):
        mark = " "
    for k, cells in zip(kept, _split((lines[k] for k in kept), mark), strict=False):
        if len(cells) < needed or any(map(str.strip, cells[header.width :])):
            raise ModelError(
                f"line {k + 1} has {len(cells)} columns, but the header names {header.width}"
            )
        yield k + 1, cells


def _numbers(cells: list[str], lines: list[int], name: str) -> Real:
    values = np.fromiter(map(_number, cells), float, len(cells))
    if not (fine := abs(values) < 1e100).all():
        k = int(fine.argmin())
        raise ModelError(
            f"line {lines[k]}: {cells[k][:40]!r} in the column {name!r} is not a finite number"
        )
    return values


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("_", "?"))
    except ValueError:
        return np.nan
