"""Dataset in, figure out: a PDF, a PNG and the CSV of the numbers shown."""

from ris_engine.figures._draw import draw, plot
from ris_engine.figures._layout.labels import FigureError
from ris_engine.figures._spec import FigureSpec

__all__ = ["FigureError", "FigureSpec", "draw", "plot"]
