"""Vertical wires, and the limits within which NEC-2 solves them.

The limits on a segment follow the NEC-2 user's guide (Burke and Poggio), for the standard
thin-wire kernel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ris_engine.model._base.checks import checked_count
from ris_engine.model._base.types import ModelError, NotApplicable, Real

DEFAULT_SEGMENTS, FEWEST_SEGMENTS = 21, 5
# In all wires together. The solver's matrix then takes 0.6 GB.
MAX_SEGMENTS = 6000
# The length of a segment: in wavelengths, and at least so many radii.
_SHORTEST, _LONGEST, _SLENDERNESS = 1e-3, 0.1, 8
_THINNEST = 1e-7
# In wavelengths from the origin. Further out, the programs lose the phase of a path.
_FARTHEST = 1e7
# The solver takes the current to be even around a wire, which a closer neighbour would disturb.
_CLEARANCE = 8
_SLACK = 1 + 1e-12


@dataclass(frozen=True)
class Wires:
    """Equal perfect conductors along z in free space, each with a port in its middle segment.

    Attributes
    ----------
    centres, length, radius : in wavelengths.
    segments : of each wire.
    """

    centres: tuple[tuple[float, ...], ...]
    length: float
    radius: float
    segments: int

    @classmethod
    def at(cls, centres: Real, length: float, radius: float, segments: int) -> Wires:
        """Wires at ``centres`` (N, 3). Raises ``NotApplicable`` beyond the solver's limits."""
        if not checked_count("segments", segments, FEWEST_SEGMENTS) % 2:
            raise ModelError(f"segments must be odd, to put the feed in the middle, not {segments}")
        if (total := len(centres) * segments) > MAX_SEGMENTS:
            raise NotApplicable(
                f"{len(centres)} wires of {segments} segments make {total}, but NEC is given "
                f"{MAX_SEGMENTS} at most; use fewer of either, or the model induced_emf"
            )
        if (reach := abs(centres).max()) > _FARTHEST:
            raise NotApplicable(
                f"NEC takes wires up to {_FARTHEST:g} wavelengths away, not {reach:.3g}; "
                "use a far-field link"
            )
        _check_wire(length, radius, segments)
        _check_clearance(centres, length, radius)
        return cls(tuple(map(tuple, centres.tolist())), length, radius, int(segments))

    def alone(self) -> Wires:
        """One such wire, at the origin."""
        return replace(self, centres=((0.0, 0.0, 0.0),))


def _check_wire(length: float, radius: float, segments: int) -> None:
    for name, value in (("length", length), ("radius", radius)):
        if not 0 < value < math.inf:
            raise ModelError(f"the dipoles' {name} must be positive and finite, not {value}")
    if radius < _THINNEST:
        raise NotApplicable(f"NEC needs a radius of {_THINNEST:g} at least, not {radius:g}")
    fewest = max(math.ceil(length / _LONGEST / _SLACK), FEWEST_SEGMENTS) | 1
    most = (math.floor(length / max(_SHORTEST, _SLENDERNESS * radius) * _SLACK) - 1) | 1
    if fewest <= segments <= most:
        return
    if segments < fewest:
        need, other = f"of at most {_LONGEST:g} wavelengths", "a shorter wire"
    elif _SLENDERNESS * radius > _SHORTEST:
        need, other = f"of at least {_SLENDERNESS} radii", "a thinner wire"
    else:
        need, other = f"of at least {_SHORTEST:g} wavelengths", "a longer wire"
    count = f"{fewest} to {most} segments, or " if fewest <= most else ""
    raise NotApplicable(
        f"NEC needs segments {need}, but {segments} on a wire of length {length:g} and radius "
        f"{radius:g} are {length / segments:.3g} long; use {count}{other}"
    )


def _check_clearance(centres: Real, length: float, radius: float) -> None:
    first, second = np.triu_indices(len(centres), 1)
    x, y, z = (centres[first] - centres[second]).T
    distance = np.hypot(np.hypot(x, y), np.maximum(abs(z) - length, 0))
    # The solver also joins two ends that are nearer than a thousandth of a segment.
    needed = max(_CLEARANCE * radius, 2e-3 * _LONGEST)
    if (close := distance * _SLACK < needed).any():
        k = int(close.argmax())
        fault = "touch" if distance[k] <= 2 * radius else "are too close"
        remedy = "move them apart" + (", or use a smaller radius" if distance[k] else "")
        raise NotApplicable(
            f"wires {first[k] + 1} and {second[k] + 1} {fault}: NEC needs {needed:.3g} wavelengths "
            f"between their axes or tips, not {distance[k]:.3g}; {remedy}"
        )
