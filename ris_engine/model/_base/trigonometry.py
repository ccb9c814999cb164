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


def direction_cosines(directions: Real) -> Real:
    """``(cos el cos az, sin el)``, (..., 2), for (azimuth, elevation) in degrees."""
    azimuth, elevation = directions[..., 0] / 360, directions[..., 1] / 360
    return np.stack([cos_turns(elevation) * cos_turns(azimuth), sin_turns(elevation)], axis=-1)
