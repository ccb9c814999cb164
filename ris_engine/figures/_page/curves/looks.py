"""Which curve gets which colour, marker and dash, and the legend entries that explain them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib import colormaps
from matplotlib.lines import Line2D

from ris_engine.figures._layout.labels import METHOD
from ris_engine.figures._page.wording import phrases
from ris_engine.figures._table.table import Rows, Table

# Okabe and Ito's palette without its faint yellow, then three of Tol's: safe for colour blindness.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#777777", "#882255", "#332288", "#999933"),
)
_MARKERS = ("o", "s", "^", "v", "D", "<", ">", "p", "d", "*", "h")
_DASHES: tuple[Any, ...] = ("-", (0, (4.5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1.2)))
_FILLS = ("none", "full", "left", "top")

# These methods keep their look from figure to figure.
_METHODS = (
    *("decoupled", "element_wise", "gradient", "z_opt", "s_uni", "s_opt", "no_coupling"),
    *("ignore_mc", "fully_connected", "certified", "element_wise_naive"),
)
_FEWEST_JOINED = 4


@dataclass(frozen=True)
class Look:
    """How one curve is drawn."""

    colour: Any
    marker: str
    dash: Any
    fill: str = "none"

    def line(self, joined: bool = True) -> dict[str, Any]:
        """The keywords for matplotlib."""
        dash = self.dash if joined else "none"
        return {"color": self.colour, "marker": self.marker, "ls": dash, "fillstyle": self.fill}


def is_joined(table: Table, curve: Rows) -> bool:
    """Whether a line joins these points. Through three, it would show a peak that none computed."""
    x = table.keys[table.layout.x]
    return x.name == "iteration" or (x.numeric and len(set(x.index[curve])) >= _FEWEST_JOINED)


def assign_looks(table: Table, rows: Rows) -> tuple[dict[tuple[int, ...], Look], list[Line2D]]:
    """The look of each curve, by its labels, and the legend entries.

    Of two dimensions, one sets the colour and the marker. The other sets the dash and how the
    marker is filled, if there are enough dashes.
    """
    lines = table.layout.lines
    names = [name for name in lines if len(table.keys[name].labels) > 1]
    few = [
        name for name in (names[-1:] + names[:1]) if len(table.keys[name].labels) <= len(_DASHES)
    ]
    dashed = few[:1] if len(names) > 1 else []
    coloured = [name for name in lines if name not in dashed]

    def entry(look: Look, by: Sequence[str], part: Rows) -> Line2D:
        curves = table.groups([*table.layout.panels, *lines], part)
        joined = any(is_joined(table, curve) for _, curve in curves)
        return Line2D([], [], label=phrases(table, by, part[0]), **look.line(joined))

    looks, entries = {}, []
    groups = [part for _, part in table.groups(coloured, rows)]
    if coloured == [METHOD]:
        bases = _method_looks([table.keys[METHOD].at(part[0]) for part in groups])
    else:
        bases = [_look(position) for position in range(len(groups))]
        if len(groups) > len(_COLOURS) and all(table.keys[name].numeric for name in coloured):
            shades = colormaps["viridis"]
            bases = [replace(b, colour=shades(0.9 * i / len(bases))) for i, b in enumerate(bases)]
    for base, part in zip(bases, groups, strict=True):
        look = replace(base, dash="-") if dashed or len(groups) == 1 else base
        for labels, curve in table.groups(lines, part):
            second = table.keys[dashed[0]].index[curve[0]] if dashed else None
            looks[labels] = look if second is None else _varied(look, second)
        entries += [entry(look, coloured, part)] if coloured else []
    for (second,), part in table.groups(dashed, rows) if dashed else ():
        entries.append(entry(_varied(Look("0.25", "o", "-"), second), dashed, part))
    return looks, entries


def _varied(look: Look, position: int) -> Look:
    return replace(look, dash=_DASHES[position], fill=_FILLS[position])


def _look(position: int) -> Look:
    """When the colours repeat, each gets another marker, dash and fill."""
    turn, colour = divmod(position, len(_COLOURS))
    dash = _DASHES[(sum(divmod(colour, len(_DASHES))) + turn) % len(_DASHES)]
    marker = _MARKERS[(colour + turn) % len(_MARKERS)]
    return Look(_COLOURS[colour], marker, dash, _FILLS[turn % len(_FILLS)])


def _method_looks(methods: Sequence[str]) -> list[Look]:
    """Any other method takes a look that no method in this figure has."""
    taken = {_METHODS.index(method) for method in methods if method in _METHODS}
    free = (position for position in range(len(methods)) if position not in taken)
    return [_look(_METHODS.index(m) if m in _METHODS else next(free)) for m in methods]
