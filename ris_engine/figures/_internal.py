"""What other layers use of ``figures`` beyond its public names. Any release may change it."""

from ris_engine.figures._draw import import_drawing
from ris_engine.figures._layout.arrange import arrange
from ris_engine.figures._layout.defaults import default_figures
from ris_engine.figures._layout.labels import METHOD, config_name, dataset_name, positions
from ris_engine.figures._layout.selection import Outline
from ris_engine.figures._table.cells import cells, text_cell, write_rows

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
