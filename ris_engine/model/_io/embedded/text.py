"""From the text of a pattern table to its header and its numbers."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

import numpy as np

from ris_engine.model._base.types import ModelError, Real
from ris_engine.model._io.embedded.columns import Header, Numbers, header_of
from ris_engine.model._io.embedded.solver_files import rewritten
from ris_engine.model._io.validation import decoded

# The header stands within so many lines. Rows become numbers so many at a time.
_PREAMBLE, _CHUNK = 200, 500
# A comment, a ruler or an empty row.
_SKIPPED = re.compile(r"""\s*(#(?![A-Z/0]+[!?,;\t])|%|!|\*|//)|[-=,;|"\s]*$""")
_PORT = re.compile(r"[a-z _#]*(\d{1,6})([.,]0*)?", re.IGNORECASE | re.ASCII)
_NO_HEADER = (
    "no line names the columns. They are theta and phi (or azimuth and elevation), and the field "
    "as re and im or as mag and phase"
)
# How to recognise an export that cannot be read, and what to say about it.
_OTHER_EXPORTS = (
    (
        r"(phi|theta)='",
        "each angle has a column of its own. Export it again with a row for each direction: in "
        "HFSS, without 'Separate Columns for Curves'",
    ),
    (
        r"(abs|re|mag) ?\((re)?(copol|cross|horiz|vert|left|right|l3|[lr]hcp)",
        "it holds Ludwig or circular components. Export the theta and phi components",
    ),
    (
        r"\A(?![\s\S]*(phase|ang_|arg|im\(|imag))[\s\S]*(gain|dir\w*total|retotal|mag)",
        "it holds no phase of the field. Export the complex theta and phi components",
    ),
)


def parse_table(content: bytes) -> tuple[Header, Numbers, Real, float | None]:
    """The header, the numbers in each column, the line of each row, and any stated watts."""
    text = decoded(content).replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    if "\0" in text:
        raise ModelError("this is not a text file. Save the table as CSV")
    lines, watts = rewritten(text.split("\n"))
    start, header = _header(lines)
    kept = [
        k
        for k in range(start + 1, len(lines))
        if lines[k] != lines[start] and not _SKIPPED.match(lines[k])
    ]
    if not kept:
        raise ModelError("it has a header, but no rows")
    chunks: dict[int, list[Real]] = {column.place: [] for column in header.columns.values()}
    marks: set[str] = set()
    delimiter = _delimiter(lines[kept[0]], 1 + max(chunks))
    for first in range(0, len(kept), _CHUNK):
        chosen = kept[first : first + _CHUNK]
        rows = list(_split([lines[k] for k in chosen], delimiter))
        _check_widths(rows, chosen, 1 + max(chunks), header.width)
        for key, (place, name, _) in header.columns.items():
            cells = [row[place] for row in rows]
            if key == "port":
                ports = {cell: _PORT.fullmatch(cell.strip()) for cell in set(cells)}
                cells = [port[1] if (port := ports[cell]) else cell for cell in cells]
            chunks[place].append(_numbers(cells, chosen, name))
            marks |= {mark for mark in ",." if mark in "".join(cells)}
    if len(marks) > 1:
        raise ModelError(
            "its numbers hold both commas and points. Save it with one decimal mark, and without "
            "marks between the thousands"
        )
    numbers = {place: np.concatenate(parts) for place, parts in chunks.items()}
    return header, numbers, np.array(kept) + 1, watts


def _header(lines: list[str]) -> tuple[int, Header]:
    for number, line in enumerate(lines[:_PREAMBLE]):
        line = line[:10_000].lstrip("#%!/> ").rstrip(": ")
        # Where spaces separate the columns, those before or within brackets do not.
        packed = re.sub(r"\s+(?=[\[(]|[^\[(]*[\])])", "", line)
        for mark in ",;\t| ":
            names = next(_split([packed if mark == " " else line], mark), [])
            if header := header_of([name.strip() for name in names]):
                return number, header
    start = "\n".join(line[:10_000] for line in lines[:_PREAMBLE]).lower()
    cause = next((cause for sign, cause in _OTHER_EXPORTS if re.search(sign, start)), _NO_HEADER)
    raise ModelError(f"{cause}. A header that serves: port,theta,phi,re(Etheta),im(Etheta)")


def _split(lines: list[str], mark: str) -> Iterator[list[str]]:
    if mark == " ":
        lines = [" ".join(line.split()) for line in lines]
    try:
        yield from csv.reader(lines, delimiter=mark, skipinitialspace=True)
    except csv.Error as error:
        raise ModelError(f"it is no table: {error}") from None


def _delimiter(row: str, columns: int) -> str:
    """A comma is tried late, since it may be a decimal mark."""
    row = re.sub('"[^"]*"', "q", row.strip())
    spaced = len(row.split()) >= columns and not re.search(r",\s|\s,", row)
    return next((mark for mark in ";\t|" if mark in row), " " if spaced else ",")


def _check_widths(rows: list[list[str]], lines: list[int], needed: int, named: int) -> None:
    if len(rows) != len(lines):
        raise ModelError("a quotation mark is not closed in its line")
    for line, cells in zip(lines, rows, strict=True):
        if len(cells) < needed or (len(cells) > named and "".join(cells[named:]).strip()):
            raise ModelError(
                f"line {line + 1} has {len(cells)} columns, but the header names {named}"
            )


def _numbers(cells: list[str], lines: list[int], name: str) -> Real:
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        values = np.array([_number(cell) for cell in cells])
    if not (fine := abs(values) < 1e100).all():
        k = int(fine.argmin())
        raise ModelError(
            f"line {lines[k] + 1}: {cells[k][:40]!r} in the column {name!r} is not a finite number"
        )
    return values


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
