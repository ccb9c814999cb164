"""Whether a table of embedded patterns holds all that a sweep asks of it."""

import itertools

import numpy as np

from ris_engine.model import ModelError
from ris_engine.model._internal import PatternTable
from ris_engine.sweep._config.models import Sweep


def check_table(table: PatternTable, sweep: Sweep) -> None:
    """Raises ``ModelError`` for a frequency or a direction that the table lacks."""
    if sweep.link.file:
        raise ModelError("they have no effect with link.file. Remove one of the two")
    if table.frequencies is None and sweep.array.frequency and sweep.array.frequency.size > 1:
        raise ModelError(
            f"{table.name} has no column frequency, so it holds at one frequency only. "
            "Add that column, or keep one frequency"
        )
    if sweep.angle is None:
        return
    angles = np.array([angle.degrees for angle in sweep.angle.values])
    table.sphere.angles(angles.reshape(-1, 2))
    if rx := sweep.evaluate.rx:
        elevations = rx.elevation.values if rx.elevation else np.unique(angles[:, 3])
        table.sphere.angles(np.array(list(itertools.product(rx.azimuth.values, elevations))))
