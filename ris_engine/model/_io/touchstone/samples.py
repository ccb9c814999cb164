"""The samples in a Touchstone file, and each of them as an impedance matrix."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._io.touchstone.header import Header
from ris_engine.model._io.validation import MEASUREMENT_ERROR, Noise

# Real data stay far below this size and far above its inverse. Its square fits into a double.
_HUGE = 1e30


@dataclass(frozen=True)
class Digits:
    """How a column of numbers was rounded: to so many decimals, or significant digits."""

    decimals: float = np.inf
    significant: float = np.inf

    @classmethod
    def of(cls, words: list[str]) -> "Digits":
        """The most digits that any number shows, since writers may drop trailing zeros."""
        numbers = [Decimal(word) for word in words if 0 < abs(float(word)) < np.inf]
        # Short numbers only, such as 50 and 0.2, were typed and not rounded.
        if all(len(number.normalize().as_tuple().digits) == 1 for number in numbers):
            return cls()
        shapes = [number.as_tuple() for number in numbers]
        return cls(max(-int(s.exponent) for s in shapes), max(len(s.digits) for s in shapes))

    def error(self, values: Real) -> Real:
        """Half a unit in the last place of each value."""
        leading = np.floor(np.log10(np.maximum(abs(values), 1e-300)))
        return 0.5 * 10.0 ** np.maximum(leading + 1 - self.significant, -self.decimals)


def written_digits(words: list[str], notation: str) -> tuple[Digits, Digits]:
    """The rounding of the first and of the second number in these pairs."""
    if notation == "ri":
        return (Digits.of(words),) * 2
    # Right angles come from real or imaginary values, and say nothing about rounding.
    angles = [word for word in words[1::2] if float(word) not in (90, -90, 180, -180, 270, 360)]
    return Digits.of(words[0::2]), Digits.of(angles)


@dataclass(frozen=True, eq=False)
class Samples:
    """A parsed Touchstone file.

    Attributes
    ----------
    path : Path
        The file, for messages.
    header : Header
        What the matrices mean.
    frequency : (F,) array
        In Hz, sorted. A value may repeat.
    matrices : (F, N, N) array
        The file's parameters, unconverted.
    reference : (F, N) array
        The reference impedance of each port in ohms.
    waves : str
        The definition of S for complex references: "power", "pseudo" or "traveling".
    digits : (Digits, Digits)
        The rounding of the first and of the second number of each pair.
    notes : tuple of str
        What was assumed about the whole file.
    """

    path: Path
    header: Header
    frequency: Real
    matrices: Complex
    reference: Complex
    waves: str
    digits: tuple[Digits, Digits]
    notes: tuple[str, ...]

    def impedance(self, index: int, port_delay: float = 0.0) -> tuple[Complex, Noise]:
        """Z of one sample, and how the file's rounding may have moved it.

        Every kind of parameter says ``out = P in``, for two combinations ``in = a V + b I`` and
        ``out = c V + d I`` at each port. So ``Z = (c - P a)^-1 (P b - d)``, and
        ``dZ = (c - P a)^-1 dP (b + a Z)``.

        Parameters
        ----------
        index : int
            Into ``frequency``.
        port_delay : float
            The one-way delay in seconds of a lossless line to remove from each port.

        Returns
        -------
        (N, N) array, Noise
            In ohms. Z is not yet checked or made symmetric.
        """
        p, z0, modes = self.matrices[index], self.reference[index], self.header.modes
        if not (np.isfinite(p).all() and abs(p).max() < _HUGE):
            raise ModelError(f"the data hold NaN, infinity or a value beyond {_HUGE:g}")
        if not (abs(z0).max() < _HUGE and z0.real.min() > 1 / _HUGE):
            raise ModelError("a reference impedance has no positive real part, or is out of range")
        if self.header.parameter == "s":
            self._refuse_unmeasured(p)
        if modes is not None:  # Twice the port's for a differential mode, half for a common mode.
            z0 = 1 / (modes**2 @ (1 / z0))
        a, b, c, d = self._port_variables(z0)
        if port_delay:
            # V and I at the port are cos V' + j z0 sin I' and j sin V' / z0 + cos I'.
            angle = 2 * np.pi * self.frequency[index] * port_delay
            cos, jsin = np.cos(angle), 1j * np.sin(angle)
            a, b = a * cos + b * jsin / z0, b * cos + a * jsin * z0
            c, d = c * cos + d * jsin / z0, d * cos + c * jsin * z0
        system = np.diag(c) - p * a
        if abs(system).max() < _HUGE**-2 or not np.linalg.cond(system, 1) < 0.1 / EPSILON:
            raise ModelError("the network has no impedance matrix: it is an open or a through")
        z = np.linalg.solve(system, p * b - np.diag(d))
        left, right = np.linalg.inv(system), np.diag(b) + a[:, None] * z
        if modes is not None:
            z, left, right = modes.T @ z @ modes, modes.T @ left, right @ modes
        return z, Noise(left, self._rounding(p), right)

    def zero_notes(self, index: int) -> tuple[str, ...]:
        """A note if some entries of S are zero in this sample, as unmeasured ones would be."""
        blank = self._blank(self.matrices[index])
        single_ended_s = self.header.parameter == "s" and self.header.modes is None
        if not single_ended_s or blank.all() or not blank.any():
            return ()
        m, n = np.argwhere(blank)[0] + 1
        return (f"S({m},{n}) is zero ({blank.sum()} in all); check that every entry was measured",)

    def _blank(self, s: Complex) -> NDArray[np.bool_]:
        """Where S is zero, or a stand-in for it such as -200 dB, or -100 dB at 0 degrees."""
        stand_in = (self.header.notation == "db") & (abs(s) < 1.001e-5) & (s.imag == 0)
        return np.asarray((abs(s) < 1.001e-9) | stand_in)

    def _refuse_unmeasured(self, s: Complex) -> None:
        """A zero where the opposite direction has a value would be averaged with that value."""
        blank = self._blank(s)
        one_way = blank & ~blank.T & (abs(s.T) > 1e-7)
        undriven = np.flatnonzero(blank.all(axis=0) & one_way.any(axis=0))
        if undriven.size:
            raise ModelError(
                f"port {undriven[0] + 1} was never driven: its column of S is zero, as in a "
                "one-path measurement. Measure all ports in both directions"
            )
        # Rounding explains a zero opposite a tiny value. A large one is refused as non-reciprocal.
        one_way &= (abs(s.T) > 100 * self._rounding(s).T) & (abs(s.T) <= MEASUREMENT_ERROR)
        if one_way.any():
            m, n = np.argwhere(one_way)[0] + 1
            raise ModelError(
                f"S({m},{n}) was not measured: it is zero, but S({n},{m}) is not. "
                "Measure all ports in both directions"
            )

    def _port_variables(self, z0: Complex) -> tuple[Complex, Complex, Complex, Complex]:
        """The ``a, b, c, d`` of `impedance`, each (N,)."""
        if self.header.parameter == "s":
            scales = {
                "power": 1 / np.sqrt(z0.real),
                "pseudo": np.sqrt(z0.real) / abs(z0),
                "traveling": 1 / np.sqrt(z0),
            }
            scale = np.asarray(scales[self.waves], dtype=complex)
            return scale, scale * z0, scale, -scale * (z0.conj() if self.waves == "power" else z0)
        root: Complex = np.sqrt(z0) if self.header.version == 1 else np.ones_like(z0)
        driven = {"z": [1], "y": [0], "h": [1, 0], "g": [0, 1]}[self.header.parameter]
        by_current = np.array(driven, dtype=bool)
        a, b = np.where(by_current, 0, 1 / root), np.where(by_current, root, 0)
        return a, b, 1 / root - a, root - b

    def _rounding(self, p: Complex) -> Real:
        """How far the rounding in the file, and then in ours, may have moved each entry."""
        first, second = self.digits
        size: Real = np.abs(p)
        if self.header.notation == "ri":
            return np.hypot(first.error(p.real), second.error(p.imag)) + EPSILON * size
        radial = first.error(size)
        if self.header.notation == "db":
            radial = size * np.log(10) / 20 * first.error(20 * np.log10(np.maximum(size, 1e-300)))
        turn = np.radians(second.error(np.angle(p, deg=True)))
        return np.hypot(radial, size * turn) + 4 * EPSILON * size
