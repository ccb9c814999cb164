"""Fitting the texts and the legend to the width of the page, above and below the panels."""

import re
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ris_engine.figures._page.style import DPI, RC
from ris_engine.figures._page.text import printable

_GAP = 0.04  # inches between the parts of the page


def _size(artist: Artist) -> tuple[float, float]:
    box = artist.get_window_extent()
    return box.width / DPI, box.height / DPI


def add_paragraph(figure: Figure, words: Sequence[str], **style: Any) -> Text | None:
    """Centred text, broken between ``words`` to fit the page."""
    if not words:
        return None
    words = printable("\n".join(words)).split("\n")
    text = figure.text(0.5, 0, " ".join(words), ha="center", va="top", in_layout=False, **style)
    wrap(text, words, figure.get_figwidth() - 2 * _GAP)
    return text


def wrap(text: Text, words: Sequence[str], room: float) -> None:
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


def add_legend(figure: Figure, entries: Sequence[Line2D]) -> Legend | None:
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


def stack(figure: Figure, above: Sequence[Text | Legend], below: Sequence[Text | Legend]) -> float:
    """Make the page taller for these parts, so that none can cover the data.

    Returns the height in inches at which the panels begin.
    """
    heights = {part: _size(part)[1] + _GAP for part in (*above, *below)}
    head, foot = (sum(heights[part] for part in parts) for parts in (above, below))
    total = head + figure.get_figheight() + foot
    figure.set_figheight(total)
    for top, parts in ((total - _GAP, above), (foot, below)):
        for part in parts:
            if isinstance(part, Legend):
                part.set_bbox_to_anchor((0.5, top / total))
            else:
                part.set_y(top / total)
            top -= heights[part]
    return foot
