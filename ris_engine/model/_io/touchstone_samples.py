"""The samples in a Touchstone file, and each of them as an impedance matrix."""

import io
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._io.touchstone_text import Scan, scan_touchstone
from ris_engine.model._io.validation import Noise


@dataclass(frozen=True)
class Digits:
    """How a column of numbers was rounded: to so many decimals, or significant digits."""

    decimals: float = np.inf
    significant: float = np.inf

    @classmethod
    def of(cls, words: list[str]) -> "Digits":
        """The most that any number shows, since writers may drop trailing zeros."""
        numbers = [number for number in map(Decimal, words) if number.is_finite() and number]
        # Nothing but the likes of 50 and 0.2: these were typed, not rounded.
        if all(len(number.normalize().as_tuple().digits) == 1 for number in numbers):
            return cls()
        shapes = [number.as_tuple() for number in numbers]
        return cls(max(-int(s.exponent) for s in shapes), max(len(s.digits) for s in shapes))

    def error(self, values: Real) -> Real:
        """Half a unit in the last place of each value."""
        leading = np.floor(np.log10(np.maximum(abs(values), 1e-300)))
        return 0.5 * 10.0 ** np.maximum(leading + 1 - self.significant, -self.decimals)


@dataclass(frozen=True)
class Samples:
    """``frequency`` (F,) in Hz, ``matrices`` (F, N, N) as written, ``reference`` (F, N) in ohms."""

    frequency: Real
    matrices: Complex
    reference: Complex
    parameter: str
    notation: str
    waves: str
    normalised: bool
    digits: tuple[Digits, Digits]
    has_port_impedances: bool
    port_delay: float = 0.0

    def impedance(self, index: int) -> tuple[Complex, Noise]:
        """Z of one sample, and how the file's digits may have moved it, in ohms.

        Every parameter form says ``out = P in``, for two combinations ``in = a V + b I`` and
        ``out = c V + d I`` at each port. So ``Z = (c - P a)^-1 (P b - d)``, and
        ``dZ = (c - P a)^-1 dP (b + a Z)``.
        """
        p, reference = self.matrices[index], self.reference[index]
        if not np.isfinite(p).all():
            raise ModelError("the data hold NaN or infinity")
        if not (np.isfinite(reference).all() and (reference.real > 0).all()):
            raise ModelError("a reference impedance has no positive real part")
        a, b, c, d = self._port_variables(reference)
        if self.port_delay:
            turn = 2 * np.pi * self.frequency[index] * self.port_delay
            cos, sin = np.cos(turn), 1j * np.sin(turn)
            a, b = a * cos + b * sin / reference, b * cos + a * sin * reference
            c, d = c * cos + d * sin / reference, d * cos + c * sin * reference
        system = np.diag(c) - p * a
        if not np.linalg.cond(system, 1) < 0.1 / EPSILON:
            raise ModelError("the network has no impedance matrix: it is an open or a through")
        z = np.linalg.solve(system, p * b - np.diag(d))
        return z, Noise(np.linalg.inv(system), self._error(p), np.diag(b) + a[:, None] * z)

    def _port_variables(self, z0: Complex) -> tuple[Complex, Complex, Complex, Complex]:
        """The ``a, b, c, d`` of ``impedance``, each (N,)."""
        if self.parameter == "s":
            scales = {
                "power": 1 / np.sqrt(z0.real),
                "pseudo": np.sqrt(z0.real) / abs(z0),
                "traveling": 1 / np.sqrt(z0),
            }
            scale = np.asarray(scales[self.waves], dtype=complex)
            return scale, scale * z0, scale, -scale * (z0.conj() if self.waves == "power" else z0)
        root: Complex = np.sqrt(z0) if self.normalised else np.ones_like(z0)
        driven = {"z": [1], "y": [0], "h": [1, 0], "g": [0, 1]}[self.parameter]
        by_current = np.array(driven, dtype=bool)
        a, b = np.where(by_current, 0, 1 / root), np.where(by_current, root, 0)
        return a, b, 1 / root - a, root - b

    def _error(self, p: Complex) -> Real:
        """How far the rounding in the file, and then in ours, may have moved each entry."""
        first, second = self.digits
        size: Real = np.abs(p)
        if self.notation == "ri":
            return np.hypot(first.error(p.real), second.error(p.imag)) + EPSILON * size
        radial = first.error(size)
        if self.notation == "db":
            radial = size * np.log(10) / 20 * first.error(20 * np.log10(np.maximum(size, 1e-300)))
        turn = np.radians(second.error(np.angle(p, deg=True)))
        return np.hypot(radial, size * turn) + 4 * EPSILON * size


# A sweep over frequencies asks for the same file again and again.
@lru_cache(maxsize=2)
def touchstone_samples(content: bytes, suffix: str) -> Samples:
    """The samples of a file whose name ends in ``suffix``."""
    # Not skrf.Network, which first tries to unpickle a file.
    from skrf.io.touchstone import Touchstone

    scan = scan_touchstone(content, suffix)
    scan.rewritten.seek(0)
    scan.rewritten.name = "checked.ts"
    # NaN and infinity are an error only in a sample that is asked for; -inf dB is zero.
    with np.errstate(all="ignore"):
        file = Touchstone(io.TextIOWrapper(scan.rewritten, "ascii"))
    first, second = scan.specimen[0::2], scan.specimen[1::2]
    if scan.notation == "ri":
        first = second = scan.specimen
    else:  # Right angles come from real or imaginary values, and say nothing about rounding.
        second = [word for word in second if float(word) not in (90, -90, 180, -180, 270, 360)]
    return Samples(
        frequency=file.f,
        matrices=file.s,
        reference=_reference(scan),
        parameter=scan.parameter,
        notation=scan.notation,
        # The definitions differ only for complex references; these defaults are scikit-rf's.
        waves=scan.waves or ("traveling" if scan.port_impedances else "power"),
        normalised=scan.version == 1,
        digits=(Digits.of(first), Digits.of(second)),
        has_port_impedances=bool(scan.port_impedances) and scan.parameter == "s",
    )


def _reference(scan: Scan) -> Complex:
    """(F, N), ohm. HFSS's comments give a value per port, or a matrix, for each sample."""
    blocks, n = scan.port_impedances, scan.ports
    if not blocks or scan.parameter != "s":
        return np.broadcast_to(np.array(scan.reference, dtype=complex), (scan.samples, n))
    if len(blocks) != scan.samples or {len(b) for b in blocks} not in ({2 * n}, {2 * n * n}):
        raise ModelError(
            f"the 'Port Impedance' comments must give {n} complex values for each of the "
            f"{scan.samples} frequencies. The file may be cut off"
        )
    values = np.array(blocks).view(complex)
    if values.shape[1] == n:
        return values
    diagonal = values[:, :: n + 1]
    if np.count_nonzero(values) > np.count_nonzero(diagonal):
        raise ModelError("the 'Port Impedance' comments couple the ports; export it renormalised")
    return diagonal.copy()
