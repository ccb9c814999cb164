"""Impedances of thin parallel dipoles with sinusoidal currents, in ball arithmetic.

The induced-EMF integral for dipoles of half-length ``h``, offset by ``dx`` across and ``dy``
along their axis, is a fourth difference of one function. With ``k = 2 pi`` and ``c = cos kh``::

    Z = -eta / (8 pi sin^2 kh) * sum_m w_m g(dy + m h),      m = -2 .. 2
    w = (1, -4c, 2 + 4c^2, -4c, 1)
    g(s) = exp(jks) E(k (r + s)) + exp(-jks) E(k (r - s)),   r = sqrt(dx^2 + s^2)
    E(x) = j Si(x) - Ci(x)

The difference cancels about ``(kh)^4`` of its terms, which is all of double precision for a
very short dipole. Balls show what is left, so the precision is raised until it suffices.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache

from flint import acb, arb

from ris_engine.model._base.accuracy import working_precision

FREE_SPACE_IMPEDANCE = 376.730313412  # ohm


def impedances(
    offsets: Callable[[], Iterable[tuple[arb, arb]]], length: float, radius: float, bits: int
) -> list[acb]:
    """Z in ohms for each offset, within ``2^-bits`` of the radiation resistance.

    ``offsets()`` gives ``(dx, dy)`` at the working precision, first (0, 0). Lengths are in
    wavelengths.
    """
    working = bits + 40
    while True:
        with working_precision(working):
            # Regular layouts repeat their offsets, so each is computed once.
            known: dict[object, acb] = {}
            table = []
            for dx, dy in offsets():
                key = dx.mid().man_exp(), dy.mid().man_exp()
                if key not in known:
                    known[key] = _remembered(_Offset(dx, dy), length, radius, working)
                table.append(known[key])
            tolerance = table[0].real * arb(2) ** -bits
            if all(z.rad() < tolerance for z in known.values()):
                return table
        working *= 2


class _Offset:
    """Two balls as a key. Balls themselves are equal only if they are exact."""

    def __init__(self, dx: arb, dy: arb) -> None:
        self.balls = dx, dy
        self._key = tuple(part.man_exp() for x in self.balls for part in (x.mid(), x.rad()))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Offset) and self._key == other._key


# While one terminal of a sweep moves, all other pairs of antennas stay as they are.
@lru_cache(maxsize=2**14)
def _remembered(offset: _Offset, length: float, radius: float, _bits: int) -> acb:
    return _impedance(*offset.balls, arb(length) / 2, arb(radius))


def _impedance(dx: arb, dy: arb, h: arb, radius: arb) -> acb:
    sine, c = (2 * h).sin_cos_pi()

    def g(s: arb) -> acb:
        return _antiderivative(dx, abs(s), radius)

    def pair(step: arb) -> acb:
        return 2 * g(step) if dy.is_zero() else g(dy + step) + g(dy - step)

    difference = pair(2 * h) - 4 * c * pair(h) + (2 + 4 * c * c) * g(dy)
    return -FREE_SPACE_IMPEDANCE / (8 * arb.pi() * sine * sine) * difference


def _antiderivative(dx: arb, s: arb, radius: arb) -> acb:
    """``g(s)`` for ``s >= 0``."""
    k = 2 * arb.pi()
    if dx.is_zero():
        # On the axis g diverges as log dx, so this is its leading term at dx = radius. The radius
        # then cancels from all but the self reactance: Re Z stays that of filaments throughout,
        # which is what makes it positive semidefinite.
        if s.is_zero():
            return 2 * _e_near_zero(k * radius)
        ahead, behind = _e(2 * k * s), _e_near_zero(k * radius * radius / (2 * s))
    else:
        # r - s is written as dx^2 / (r + s), which does not cancel.
        far = (dx * dx + s * s).sqrt() + s
        ahead, behind = _e(k * far), _e(k * dx * dx / far)
    phase = acb(2 * s).exp_pi_i()
    return phase * ahead + phase.conjugate() * behind


def _e(x: arb) -> acb:
    return acb(-x.ci(), x.si())


def _e_near_zero(x: arb) -> acb:
    return acb(-arb.const_euler() - x.log())
