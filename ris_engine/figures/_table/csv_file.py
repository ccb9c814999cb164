"""The numbers of a figure as a CSV file."""

from pathlib import Path

import numpy as np

from ris_engine._atomic import replacing
from ris_engine.figures._table.cells import cells, text_cell, write_rows
from ris_engine.figures._table.reading import STATUSES
from ris_engine.figures._table.table import Table

_CSV_ROWS = 50_000  # formatted at a time


def write_table(table: Table, path: Path) -> None:
    """The table as CSV, curve by curve."""
    layout, unit = table.layout, "_db" if table.spec.db else ""
    heads = {"value": layout.y, "low": f"{layout.y}_low", "high": f"{layout.y}_high"}
    header = [*table.keys, *(heads.get(name, name) + unit for name in table.numbers)]
    labels = [(cells(key.labels), key.index) for key in table.keys.values()]
    order = [*layout.panels, *layout.lines, *filter(None, [layout.rows]), layout.sorted_by]
    rows = np.lexsort([table.keys[name].index for name in reversed(order)])
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [[text_cell(name)] for name in (*header, "status", *table.counts)])
        for start in range(0, len(rows), _CSV_ROWS):
            part = rows[start : start + _CSV_ROWS]
            columns = [text[index[part]] for text, index in labels]
            columns += [cells(column[part]) for column in table.numbers.values()]
            columns.append(np.array(STATUSES, dtype=object)[table.status[part]])
            write_rows(file, columns + [cells(column[part]) for column in table.counts.values()])
