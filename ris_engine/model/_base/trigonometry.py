"""Sine and cosine of a number of turns, exact at every quarter turn."""

import numpy as np

from ris_engine.model._base.types import Complex, Real


def sin_turns(turns: Real) -> Real:
    """``sin(2 pi turns)``."""
    rest = turns - np.rint(turns)
    size = np.abs(rest)
    return np.sin(2 * np.pi * np.copysign(np.minimum(size, 0.5 - size), rest))


def cos_turns(turns: Real) -> Real:
    """``cos(2 pi turns)``."""
    return np.sin(2 * np.pi * (0.25 - np.abs(turns - np.rint(turns))))


def delay(turns: Real) -> Complex:
    """``exp(-2 pi j turns)``: the phase of a path that is ``turns`` wavelengths long."""
    return cos_turns(turns) - 1j * sin_turns(turns)


def unit_vectors(directions: Real) -> Real:
    """(x, y, z), (..., 3), of the directions (azimuth, elevation) in degrees."""
    azimuth, elevation = directions[..., 0] / 360, directions[..., 1] / 360
    level, up = cos_turns(elevation), sin_turns(elevation)
    return np.stack([level * cos_turns(azimuth), level * sin_turns(azimuth), up], axis=-1)
