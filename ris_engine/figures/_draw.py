"""From datasets and a figure's description to a matplotlib figure, or to its three files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ris_engine.figures._importing import import_matplotlib
from ris_engine.figures._layout.labels import FigureError, suggestion
from ris_engine.figures._spec import FigureSpec

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def draw(
    dataset: xr.Dataset | Mapping[str, xr.Dataset], spec: FigureSpec, stem: Path | str
) -> list[Path]:
    """Write a figure as PDF and PNG, and its numbers as CSV. Each file is whole or absent.

    Parameters
    ----------
    dataset : xarray.Dataset, or a mapping from sweep names to datasets
        Only the selected points are read. A figure of several sweeps needs the mapping.
    spec : FigureSpec
        What to show.
    stem : path
        The files' path without ".pdf", ".png" and ".csv".

    Returns
    -------
    list of Path
        The three files, in that order.

    Raises
    ------
    FigureError
        If ``spec`` does not fit the datasets.
    """
    # Checking a config must not pay for importing matplotlib.
    import_drawing()
    from ris_engine.figures._page.page import save_page
    from ris_engine.figures._table.csv_file import write_table
    from ris_engine.figures._table.tabulate import tabulate

    table = tabulate(_by_sweep(dataset, spec), spec)
    pdf, png, csv = (Path(f"{stem}.{suffix}") for suffix in ("pdf", "png", "csv"))
    pdf.parent.mkdir(parents=True, exist_ok=True)
    save_page(table, pdf, png)
    write_table(table, csv)
    return [pdf, png, csv]


def plot(
    dataset: xr.Dataset | Mapping[str, xr.Dataset],
    spec: FigureSpec | Mapping[str, Any] | None = None,
    **fields: Any,
) -> Figure:
    """Make a figure to show in a notebook, or to edit and save.

    The caller's backend and rcParams neither apply nor change.

    Parameters
    ----------
    dataset : xarray.Dataset, or a mapping from sweep names to datasets
        Only the selected points are read.
    spec : FigureSpec or dict, optional
        What to show, with the keys of a config's figure. Without ``sweep``, all given sweeps.
    **fields
        The same keys as keywords, such as ``x="spacing"``. They override ``spec``.

    Returns
    -------
    matplotlib.figure.Figure
        Its ``axes`` are the panels, row by row.

    Raises
    ------
    ValueError
        If a key is unknown or malformed; ``FigureError`` if it does not fit the datasets.
    """
    import xarray as xr

    import_drawing()
    from ris_engine.figures._page.page import compose
    from ris_engine.figures._table.tabulate import tabulate

    if isinstance(dataset, xr.Dataset | xr.DataArray):
        sweep: Any = str(dataset.attrs.get("sweep", "sweep"))
    else:
        sweep = list(dataset)
    figure = FigureSpec(**{"sweep": sweep} | dict(spec or {}) | fields)
    return compose(tabulate(_by_sweep(dataset, figure), figure))


def _by_sweep(
    dataset: xr.Dataset | Mapping[str, xr.Dataset], spec: FigureSpec
) -> Mapping[str, xr.Dataset]:
    import xarray as xr

    if isinstance(dataset, xr.Dataset | xr.DataArray):
        if len(spec.sweeps) > 1:
            cause = f"the figure shows the sweeps {', '.join(spec.sweeps)}, but got one dataset"
            raise FigureError("sweep", f"{cause}. Give a dict with the dataset of each.")
        return {spec.sweeps[0]: dataset}
    for sweep in spec.sweeps:
        if sweep not in dataset:
            advice = suggestion(sweep, list(dataset))
            raise FigureError("sweep", f'no dataset is called "{sweep}". {advice}')
    return dataset


def import_drawing() -> None:
    """Import matplotlib now, so that forked processes need not."""
    import_matplotlib()
    import ris_engine.figures._page.page  # noqa: F401
