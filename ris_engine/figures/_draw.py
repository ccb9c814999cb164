"""From a dataset and a figure's description to its three files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ris_engine.figures._spec import FigureSpec

if TYPE_CHECKING:
    import xarray as xr


def draw(dataset: xr.Dataset, spec: FigureSpec, stem: Path | str) -> list[Path]:
    """Write ``stem`` + ".pdf", ".png" and ".csv", each whole or not at all, and return the paths.

    Only the selected points are read. Raises ``FigureError`` if ``spec`` does not fit the dataset.
    """
    # Checking a config must not pay for importing matplotlib.
    from ris_engine.figures._page import save_page
    from ris_engine.figures._table import tabulate, write_table

    table = tabulate(dataset, spec)
    pdf, png, csv = (Path(f"{stem}.{suffix}") for suffix in ("pdf", "png", "csv"))
    pdf.parent.mkdir(parents=True, exist_ok=True)
    save_page(table, pdf, png)
    write_table(table, csv)
    return [pdf, png, csv]


def import_drawing() -> None:
    """Import matplotlib now, so that forked processes need not."""
    import ris_engine.figures._page  # noqa: F401
