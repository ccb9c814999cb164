"""The look of an IEEE column, and marks that differ in colour, shape and dash."""

from dataclasses import dataclass
from typing import Any

from matplotlib import colormaps

COLUMN_WIDTH, PAGE_WIDTH = 3.5, 7.16  # inches

RC: dict[Any, Any] = {
    # STIX matches Times and ships with matplotlib, so a figure is the same on every machine.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # TrueType; publishers refuse the default, Type 3
    "agg.path.chunksize": 10_000,  # Agg gives up on a longer jagged path
    "font.size": 8,
    "axes.labelsize": 9,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.xmargin": 0.025,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.0,
    "lines.markersize": 4.2,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.1,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.minor.width": 0.4 for axis in "xy"},
    **{f"{axis}tick.major.size": 3 for axis in "xy"},
    **{f"{axis}tick.minor.size": 1.5 for axis in "xy"},
}

# Okabe and Ito's palette without its faint yellow, then three of Tol's: safe for colour blindness.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#777777", "#882255", "#332288", "#999933"),
)
_MARKERS = ("o", "s", "^", "v", "D", "<", ">", "p", "d", "*", "h")
DASHES: tuple[Any, ...] = ("-", (0, (4.5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1.2)))

# A method keeps its look from figure to figure.
_METHODS = (
    *("decoupled", "element_wise", "gradient", "z_opt", "s_uni", "s_opt", "no_coupling"),
    *("ignore_mc", "fully_connected", "certified", "element_wise_naive"),
)

GUIDES: dict[str, dict[str, Any]] = {
    "n2": {"label": "$N^2$", "linestyle": (0, (6, 2, 1, 2)), "linewidth": 0.7, "zorder": 3.5},
    "n4": {"label": "$N^4$", "linestyle": (0, (1, 1.5)), "linewidth": 0.9, "zorder": 3.5},
}
BOUND: dict[str, Any] = {
    "label": "Upper bound",
    "linestyle": (0, (1, 1)),
    "linewidth": 1.6,
    "zorder": 3.5,
}

# Line markers are hollow outlines; flags are strokes, so the two cannot be confused.
FLAGS: tuple[dict[str, Any], ...] = (
    {"label": "not converged", "marker": "x", "markersize": 3.6},
    {"label": "inaccurate", "marker": "+", "markersize": 5.5},
    {"label": "realisations missing", "marker": "1", "markersize": 6.5},
)


@dataclass(frozen=True)
class Look:
    """How one curve is drawn."""

    colour: Any
    marker: str
    dash: Any

    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "linestyle": self.dash, "mfc": "none"}


def look(position: int, count: int, method: str | None = None) -> Look:
    """The look of one of ``count`` curves, or of the only curve of a known method."""
    if method in _METHODS:
        position, count = _METHODS.index(method), len(_METHODS)
    if count <= len(_COLOURS):
        colour: Any = _COLOURS[position]
    else:
        colour = colormaps["viridis"](0.9 * position / (count - 1))
    dash = DASHES[sum(divmod(position, len(DASHES))) % len(DASHES)]
    return Look(colour, _MARKERS[position % len(_MARKERS)], dash)
