"""The page: title and fixed parameters, the panels, and below them legend and footnotes."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from ris_engine.figures._page.footnotes import footnotes
from ris_engine.figures._page.header import header
from ris_engine.figures._page.heatmap import Heatmap
from ris_engine.figures._page.lines import Curves
from ris_engine.figures._page.polar import PolarCurves
from ris_engine.figures._page.style import COLUMN_WIDTH, PAGE_WIDTH, RC
from ris_engine.figures._page.text import FONTS, fonts_for, literal, printable
from ris_engine.figures._page.wording import phrases
from ris_engine.figures._table.table import Table

_DPI = 300
_SCREEN_DPI = 150
_GAP = 0.04  # inches between the parts of the page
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
        figure = Page(dpi=_DPI)
        figure.fonts = fonts
        FigureCanvasAgg(figure)
        painter = _PAINTERS[table.spec.kind](table)
        body = _draw_panels(figure, table, painter)

        above = [_paragraph(figure, literal(table.spec.title or "").split(), size=9)]
        for line in header(table):
            above.append(_paragraph(figure, [f"{text}," for text in line[:-1]] + line[-1:]))
        notes = " ".join([*footnotes(table, painter.intervals), *painter.footnotes()])
        below = [_legend(figure, painter.legend()), _paragraph(figure, notes.split(), size=7)]
        _stack(figure, list(filter(None, above)), body, list(filter(None, below)))
    return figure


def _users_text(table: Table) -> str:
    """All text that the figure may take from its description or its datasets."""
    parts: list[Any] = [table.spec, table.quantity, table.settings]
    for key in table.keys.values():
        parts += [key.long_name, key.units, key.names, *([] if key.numeric else key.labels)]
    return "".join(map(str, parts))


def _draw_panels(figure: Figure, table: Table, painter: Curves | Heatmap) -> float:
    """Set the width of the figure and draw its panels. Return their height in inches."""
    spec = table.spec
    groups = [rows for _, rows in table.groups(table.layout.panels, table.rows)]
    columns = _columns(table, len(groups))
    tiers = -(-len(groups) // columns)
    width = COLUMN_WIDTH if columns == 1 else PAGE_WIDTH
    tier = {1: 2.05, 2: 2.05, 3: 1.65}.get(columns, 1.35)
    figure.set_size_inches(width, 0.4 + tiers * tier)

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
            _wrap(title, re.split("(?<=,) ", title.get_text()), (width - 1) / columns)
        if polar:
            continue
        if position + columns >= len(panels):
            axes.tick_params(labelbottom=True)
        if position // columns == tiers - 1:
            label = axes.set_xlabel(painter.titles[0])
            _wrap(label, [painter.titles[0]], (width - 0.6) / columns)
        if position % columns == 0:
            _wrap(
                axes.set_ylabel(painter.titles[1]), [painter.titles[1]], tier + 0.2 * (tiers == 1)
            )
    return figure.get_figheight()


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
    words = printable("\n".join(words)).split("\n")
    text = figure.text(0.5, 0, " ".join(words), ha="center", va="top", in_layout=False, **style)
    _wrap(text, words, figure.get_figwidth() - 2 * _GAP)
    return text


def _wrap(text: Text, words: Sequence[str], room: float) -> None:
    """Break the text between ``words``, or within one that does not fit a line by itself."""

    def fits(line: str) -> bool:
        text.set_text(line)
        return _size(text)[text.get_rotation() == 90] <= room

    def broken(parts: Sequence[str], gap: str) -> list[str]:
        lines: list[str] = []
        for part in parts:
            if lines and fits(lines[-1] + gap + part):
                lines[-1] += gap + part
            elif not gap or fits(part):
                lines.append(part)
            elif " " in part:
                lines += broken(part.split(" "), " ")
            else:  # Such as a long path. Mathematics and an escaped dollar sign stay whole.
                lines += broken(re.findall(r"\\\$|\$.*?\$|.", part), "")
        return lines

    if not fits(" ".join(words)):
        text.set_text("\n".join(broken(words, " ")))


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
            labels = [printable(f" {handle.get_label()}") for handle in handles]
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
