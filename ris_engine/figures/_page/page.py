"""The page: title and fixed parameters, the panels, and below them legend and footnotes."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ris_engine._atomic import replacing
from ris_engine.figures._page.curves.lines import Curves
from ris_engine.figures._page.curves.polar import PolarCurves
from ris_engine.figures._page.fitting import add_legend, add_paragraph, stack, wrap
from ris_engine.figures._page.footnotes import footnotes
from ris_engine.figures._page.header import header
from ris_engine.figures._page.heatmap import Heatmap
from ris_engine.figures._page.style import COLUMN_WIDTH, DPI, PAGE_WIDTH, RC
from ris_engine.figures._page.text import FONTS, fonts_for, literal, printable
from ris_engine.figures._page.wording import phrases
from ris_engine.figures._table.table import Table

_SCREEN_DPI = 150
_PAINTERS: dict[str, type[Curves | Heatmap]] = {
    "lines": Curves,
    "polar": PolarCurves,
    "heatmap": Heatmap,
}


class Page(Figure):
    """A figure that keeps its style when it is saved, and shows itself in a notebook."""

    fonts: Sequence[str] = FONTS

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """As ``Figure.savefig``, but with TrueType fonts and without the caller's rcParams."""
        with _own_style(self.fonts):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}


@contextmanager
def _own_style(fonts: Sequence[str]) -> Iterator[None]:
    """Within it, the caller's matplotlib settings do not apply. They are back afterwards."""
    defaults: dict[Any, Any] = {k: v for k, v in mpl.rcParamsDefault.items() if k != "backend"}
    with mpl.rc_context(defaults | RC | {"font.family": list(fonts)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # fonts_for says so, once.
        yield


def save_page(table: Table, pdf: Path, png: Path) -> None:
    """Draw the table into both files."""
    figure = compose(table)
    with replacing(pdf) as vector, replacing(png) as raster:
        figure.savefig(raster, format="png", pil_kwargs={"compress_level": 3})
        # Without a date, the same numbers give the same file.
        figure.savefig(vector, format="pdf", metadata={"CreationDate": None})


def compose(table: Table) -> Figure:
    """The figure, one column wide, or two if it has several panels."""
    fonts = fonts_for(_users_text(table))
    with _own_style(fonts):
        figure = Page(dpi=DPI)
        figure.fonts = fonts
        FigureCanvasAgg(figure)
        painter = _PAINTERS[table.spec.kind](table)
        panels = _draw_panels(figure, table, painter)

        above = [add_paragraph(figure, literal(table.spec.title or "").split(), size=9)]
        for line in header(table):
            above.append(add_paragraph(figure, [f"{text}," for text in line[:-1]] + line[-1:]))
        notes = " ".join([*footnotes(table, painter.intervals), *painter.footnotes()])
        below = [add_legend(figure, painter.legend()), add_paragraph(figure, notes.split(), size=7)]
        body = figure.get_figheight()
        bottom = stack(figure, list(filter(None, above)), list(filter(None, below)))
        if isinstance(painter, PolarCurves):
            painter.place(panels, _columns(table, len(panels)), bottom)
        else:  # Laid out once here, not again for each file.
            total = figure.get_figheight()
            ConstrainedLayoutEngine(rect=(0, bottom / total, 1, body / total)).execute(figure)
        for part in (*figure.texts, *figure.legends):
            part.set_in_layout(True)  # Otherwise bbox_inches="tight" cuts it off.
    return figure


def _users_text(table: Table) -> str:
    """All text that the figure may take from its description or its datasets."""
    parts: list[Any] = [table.spec, table.quantity, table.settings]
    for key in table.keys.values():
        parts += [key.long_name, key.units, key.names, *([] if key.numeric else key.labels)]
    return "".join(map(str, parts))


def _draw_panels(figure: Figure, table: Table, painter: Curves | Heatmap) -> list[Axes]:
    """Draw the panels, and give the figure the size that they need."""
    spec = table.spec
    groups = [rows for _, rows in table.groups(table.layout.panels, table.rows)]
    columns = _columns(table, len(groups))
    tiers = -(-len(groups) // columns)
    width = COLUMN_WIDTH if columns == 1 else PAGE_WIDTH
    tier = {1: 2.05, 2: 2.05, 3: 1.65}.get(columns, 1.35)
    height = painter.height(width / columns) * tiers if isinstance(painter, PolarCurves) else None
    figure.set_size_inches(width, height or 0.4 + tiers * tier)

    polar = spec.kind == "polar"
    grid = figure.subplots(
        tiers,
        columns,
        sharex=not polar,
        sharey=not polar and (spec.share_y or spec.kind == "heatmap"),
        squeeze=False,
        subplot_kw={"polar": polar},
    ).ravel()
    for spare in grid[len(groups) :]:
        spare.remove()
    panels = list(zip(grid, groups, strict=False))
    painter.draw(panels)
    for position, (axes, rows) in enumerate(panels):
        if table.layout.panels:
            title = axes.set_title(printable(phrases(table, table.layout.panels, rows[0])), y=1)
            wrap(title, re.split("(?<=,) ", title.get_text()), (width - 1) / columns)
        if polar:
            continue
        if position + columns >= len(panels):
            axes.tick_params(labelbottom=True)
        if position // columns == tiers - 1:
            label = axes.set_xlabel(painter.titles[0])
            wrap(label, [painter.titles[0]], (width - 0.6) / columns)
        if position % columns == 0:
            wrap(axes.set_ylabel(painter.titles[1]), [painter.titles[1]], tier + 0.2 * (tiers == 1))
    return [axes for axes, _ in panels]


def _columns(table: Table, count: int) -> int:
    """Of two dimensions in panels, the last runs across if it fits."""
    names = table.layout.panels
    if len(names) > 1 and 1 < (across := len(table.keys[names[-1]].labels)) <= 4:
        return min(across, count)
    return count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4
