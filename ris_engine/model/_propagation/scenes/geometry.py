"""Where the antennas of a scene stand, and whether they have room there."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ris_engine.model._arrays.layout import in_space
from ris_engine.model._base.types import ModelError, NotApplicable, Real

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._arrays.array import Array

LIGHT_SPEED = 299_792_458.0  # m/s
MAX_ANTENNAS = 4096
# In wavelengths: the farthest antenna, the least distance of two, and that of a terminal from the
# space between the elements.
FARTHEST, _CLOSEST, _MARGIN = 1e10, 1e-6, 0.02


class Places(NamedTuple):
    """Antennas (., 3) in wavelengths from the centre of the array, and the wavelength in metres.

    With ``users``, messages call each antenna of the receiver a user.
    """

    tx: Real
    rx: Real
    scatterers: Real
    wavelength: float
    users: bool = False

    @property
    def counts(self) -> tuple[int, int, int]:
        """M, K and the number of scatterers."""
        return len(self.tx), len(self.rx), len(self.scatterers)

    def around(self, elements: Real) -> Real:
        """All of them (T, 3) in the coordinates of the elements, whose mean is the centre."""
        return np.vstack(self[:3]) + in_space(elements).mean(axis=0)

    def at_frequency(self, ratio: float) -> Places:
        """The same places in the wavelengths of ``ratio`` times the frequency."""
        tx, rx, scatterers = (ratio * each for each in self[:3])
        return Places(tx, rx, scatterers, self.wavelength / ratio, self.users)

    def names(self) -> list[str]:
        """How messages call each antenna."""
        names = []
        for name, count in zip(("the transmitter", "the receiver"), self.counts, strict=False):
            names += [name] if count == 1 else [f"antenna {k + 1} of {name}" for k in range(count)]
        if self.users:
            names[len(self.tx) :] = [f"user {k + 1}" for k in range(len(self.rx))]
        return names + [f"scatterer {k + 1}" for k in range(len(self.scatterers))]


def places_of(frequency: float, tx: ArrayLike, rx: ArrayLike, scatterers: ArrayLike) -> Places:
    """From a user's frequency in Hz and positions in metres, after checking them."""
    if not 0 < frequency < math.inf:
        raise ModelError(f"the frequency must be positive and finite, not {frequency}")
    wavelength, found = LIGHT_SPEED / frequency, []
    for name, given in (("tx", tx), ("rx", rx), ("scatterers", scatterers)):
        try:
            metres = np.atleast_2d(np.array(given, dtype=float))
        except (TypeError, ValueError):
            metres = np.full((1, 1), math.nan)
        if name == "scatterers" and not metres.size:
            metres = np.empty((0, 3))
        elif metres.shape[1:] != (3,) or not metres.size or not np.isfinite(metres).all():
            raise ModelError(f"{name} must be (x, y, z) in metres, or a list of such positions")
        if (reach := abs(metres).max(initial=0)) > FARTHEST * wavelength:
            raise ModelError(
                f"{name} has a coordinate of {reach:g} m, which is more than {FARTHEST:g} "
                "wavelengths. Positions are in metres, and the frequency is in Hz"
            )
        found.append(metres / wavelength)
    if (count := sum(map(len, found))) > MAX_ANTENNAS:
        raise ModelError(f"terminals and scatterers may have {MAX_ANTENNAS} antennas, not {count}")
    return Places(found[0], found[1], found[2], wavelength)


class Room:
    """The space that an array takes. Raises ``NotApplicable`` if it cannot be part of a scene."""

    def __init__(self, array: Array) -> None:
        if (n := len(array.positions)) > MAX_ANTENNAS:
            raise NotApplicable(f"placed terminals take up to {MAX_ANTENNAS} elements, not {n}")
        self._elements = in_space(array.positions)
        self._model = array._antennas()
        self._length, self._radius = self._model.wire

    def check(self, places: Places) -> None:
        """Raises ``NotApplicable`` for a terminal inside the array, and for antennas that touch."""
        elements, names, length = self._elements, places.names(), self._length
        n, everything = len(elements), np.vstack([elements, places.around(elements)])
        for k, (name, place) in enumerate(zip(names, everything[n:], strict=True)):
            x, y, z = (everything[: n + k] - place).T
            # Tips may meet, since they carry no current.
            touch = (np.hypot(x, y) <= max(2 * self._radius, _CLOSEST)) & (
                abs(z) < max(length * (1 - 1e-12), _CLOSEST)
            )
            other = int(touch.argmax())
            neighbour = f"element {other + 1}" if other < n else names[other - n]
            if k < sum(places.counts[:2]) and _inside(elements, length, place):
                size = np.add(np.ptp(elements, axis=0), [0, 0, length]).max() * places.wavelength
                contact = f", and touches {neighbour}" if touch.any() else ""
                raise NotApplicable(
                    f"{name} is inside the array, which is {size:.3g} m wide{contact}. "
                    f"{_units(places)}"
                )
            if touch.any():
                gap = math.hypot(x[other], y[other], z[other]) * places.wavelength
                wires = f", and the wires are {length * places.wavelength:.3g} m long"
                raise NotApplicable(
                    f"{name} and {neighbour} touch: their centres are {gap:.3g} m apart"
                    f"{wires if length else ''}. Move one of them"
                )
        self._model.check(everything[n:])


def _units(places: Places) -> str:
    if places.wavelength > 3e3:
        return f"The wavelength is {places.wavelength:.3g} m: give the frequency in Hz, as in 28e9"
    return (
        "Positions are metres from its centre, but its spacing and length are wavelengths "
        f"of {places.wavelength:.3g} m, not millimetres"
    )


def _inside(elements: Real, length: float, place: Real) -> bool:
    """Whether a point is within the convex hull of the wires, or nearly so."""
    half = np.array([0, 0, length / 2])
    tips = np.vstack([elements - half, elements + half]) - place
    if (tips.min(axis=0) > _MARGIN).any() or (tips.max(axis=0) < -_MARGIN).any():
        return False
    from scipy.optimize import nnls

    # The weights of the hull's nearest point, up to a factor.
    weights, _ = nnls(np.vstack([tips.T, np.ones(len(tips))]), np.array([0, 0, 0, 1.0]))
    return bool(np.linalg.norm(weights @ tips) <= _MARGIN * weights.sum())
