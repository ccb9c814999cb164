"""The look of an IEEE column, and that of guides, bounds and flags."""

from typing import Any

COLUMN_WIDTH, PAGE_WIDTH = 3.5, 7.16  # inches
DPI = 300

RC: dict[Any, Any] = {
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

# Line markers are closed shapes; flags are strokes, so the two cannot be confused.
FLAGS: tuple[dict[str, Any], ...] = (
    {"label": "not converged", "marker": "x", "markersize": 3.6},
    {"label": "inaccurate", "marker": "+", "markersize": 5.5},
    {"label": "realisations missing", "marker": "1", "markersize": 6.5},
)
