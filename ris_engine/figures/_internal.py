"""What other layers use of ``figures`` beyond its public names. Any release may change it."""

from ris_engine.figures._cells import cells, text_cell, write_rows
from ris_engine.figures._defaults import default_figures
from ris_engine.figures._draw import import_drawing
from ris_engine.figures._labels import METHOD, config_name, dataset_name, positions
from ris_engine.figures._layout import arrange
from ris_engine.figures._selection import Outline

__all__ = [
    "METHOD",
    "Outline",
    "arrange",
    "cells",
    "config_name",
    "dataset_name",
    "default_figures",
    "import_drawing",
    "positions",
    "text_cell",
    "write_rows",
]
