"""The page: title and fixed parameters, the panels, and below them legend and footnotes."""

import io
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ris_engine._atomic import replacing
from ris_engine.figures._page.heatmap import Heatmap
from ris_engine.figures._page.lines import Curves
from ris_engine.figures._page.style import COLUMN_WIDTH, PAGE_WIDTH, RC
from ris_engine.figures._page.wording import fixed_parameters, footnotes, phrases
from ris_engine.figures._table.table import Table

_DPI = 300
_SCREEN_DPI = 150
_GAP = 0.04  # inches between the parts of the page


class Page(Figure):
    """A figure that keeps its style when it is saved, and shows itself in a notebook."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """As ``Figure.savefig``, but with TrueType fonts and without the caller's rcParams."""
        with _own_style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}


def _own_style() -> AbstractContextManager[None]:
    """Within it, the caller's matplotlib settings do not apply. They are back afterwards."""
    defaults: dict[Any, Any] = {k: v for k, v in mpl.rcParamsDefault.items() if k != "backend"}
    return mpl.rc_context(defaults | RC)


def save_page(table: Table, pdf: Path, png: Path) -> None:
    """Draw the table into both files."""
    figure = compose(table)
    with replacing(pdf) as vector, replacing(png) as raster:
        figure.savefig(raster, format="png", pil_kwargs={"compress_level": 3})
        # Without a date, the same numbers give the same file.
        figure.savefig(vector, format="pdf", metadata={"CreationDate": None})


def compose(table: Table) -> Figure:
    """The figure, one column wide, or two if it has several panels."""
    with _own_style():
        return _compose(table)


def _compose(table: Table) -> Figure:
    groups = [rows for _, rows in table.groups(table.layout.panels, table.rows)]
    columns = _columns(table, len(groups))
    tiers = -(-len(groups) // columns)
    width = COLUMN_WIDTH if columns == 1 else PAGE_WIDTH
    body = 0.4 + tiers * {1: 2.05, 2: 2.05, 3: 1.65}.get(columns, 1.35)
    figure = Page(figsize=(width, body), dpi=_DPI)
    FigureCanvasAgg(figure)

    painter = Curves(table) if table.layout.rows is None else Heatmap(table)
    grid = figure.subplots(tiers, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for spare in grid[len(groups) :]:
        spare.remove()
    panels = list(zip(grid, groups, strict=False))
    painter.draw(panels)
    for position, (axes, rows) in enumerate(panels):
        if table.layout.panels:
            title = axes.set_title(phrases(table, table.layout.panels, rows[0]), y=1)
            _wrap(title, re.split("(?<=,) ", title.get_text()), (width - 1) / columns)
        if position + columns >= len(panels):
            axes.tick_params(labelbottom=True)
        if position // columns == tiers - 1:
            axes.set_xlabel(painter.titles[0])
        if position % columns == 0:
            axes.set_ylabel(painter.titles[1])

    fixed = fixed_parameters(table)
    above = [
        _paragraph(figure, (table.spec.title or "").split(), size=9, parse_math=False),
        _paragraph(figure, [f"{phrase}," for phrase in fixed[:-1]] + fixed[-1:]),
    ]
    notes = " ".join([*footnotes(table), *painter.footnotes()])
    below = [_legend(figure, painter.legend()), _paragraph(figure, notes.split(), size=7)]
    _stack(figure, list(filter(None, above)), body, list(filter(None, below)))
    return figure


def _columns(table: Table, count: int) -> int:
    """Of two dimensions in panels, the last runs across if it fits."""
    names = table.layout.panels
    if len(names) > 1 and 1 < (across := len(table.keys[names[-1]].labels)) <= 4:
        return min(across, count)
    return count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4


def _size(artist: Artist) -> tuple[float, float]:
    box = artist.get_window_extent()
    return box.width / _DPI, box.height / _DPI


def _paragraph(figure: Figure, words: Sequence[str], **style: Any) -> Text | None:
    """Centred text, broken between ``words`` to fit the page."""
    if not words:
        return None
    text = figure.text(0.5, 0, " ".join(words), ha="center", va="top", in_layout=False, **style)
    _wrap(text, words, figure.get_figwidth() - 2 * _GAP)
    return text


def _wrap(text: Text, words: Sequence[str], room: float) -> None:
    if _size(text)[0] > room:
        lines = [words[0]]
        for word in words[1:]:
            text.set_text(f"{lines[-1]} {word}")
            lines[-1:] = [text.get_text()] if _size(text)[0] <= room else [lines[-1], word]
        text.set_text("\n".join(lines))


def _legend(figure: Figure, entries: Sequence[Line2D]) -> Legend | None:
    """The legend in as few rows as fit the page."""
    if not entries:
        return None
    room = figure.get_figwidth() - 2 * _GAP
    most = min(len(entries), int(room / 0.65))
    for columns in sorted({-(-len(entries) // rows) for rows in range(1, len(entries) + 1)})[::-1]:
        if columns <= most:
            # A legend fills column by column; readers go along the rows.
            handles = [entry for start in range(columns) for entry in entries[start::columns]]
            # A leading space keeps matplotlib from hiding a label that starts with "_".
            labels = [f" {handle.get_label()}" for handle in handles]
            legend = figure.legend(handles, labels, loc="upper center", ncols=columns)
            if columns == 1 or _size(legend)[0] <= room:
                break
            legend.remove()
    if (shrink := room / _size(legend)[0]) < 1:
        legend.remove()
        legend = figure.legend(
            handles, labels, loc="upper center", fontsize=RC["font.size"] * shrink
        )
    legend.set_in_layout(False)
    return legend


def _stack(
    figure: Figure, above: Sequence[Text | Legend], body: float, below: Sequence[Text | Legend]
) -> None:
    """Make the page tall enough for all its parts, so that none can cover the data."""
    heights = {part: _size(part)[1] + _GAP for part in (*above, *below)}
    head, foot = (sum(heights[part] for part in parts) for parts in (above, below))
    total = head + body + foot
    figure.set_figheight(total)
    for top, parts in ((total - _GAP, above), (foot, below)):
        for part in parts:
            if isinstance(part, Legend):
                part.set_bbox_to_anchor((0.5, top / total))
            else:
                part.set_y(top / total)
            top -= heights[part]
    # Laid out once here, not again for each file.
    ConstrainedLayoutEngine(rect=(0, foot / total, 1, body / total)).execute(figure)
    for part in heights:
        part.set_in_layout(True)  # Otherwise bbox_inches="tight" cuts it off.
