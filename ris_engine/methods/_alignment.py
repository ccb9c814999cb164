"""Phase alignment: the best loads of a SISO link without coupling.

An element of impedance ``r + j y`` with the load ``j x`` contributes ``c (theta - 1)`` to the
channel, where ``c = u v / 2r`` and ``theta = exp(j phi)`` for ``x + y = r cot(phi / 2)``.
The best ``theta`` turn every ``c`` towards the fixed part ``z_ds - sum c``.
"""

import numpy as np

from ris_engine.model._link import Blocks
from ris_engine.model._types import Complex, Real

# A fixed part below this share of all paths together is a tie: its phase is rounding noise.
_TIE = 1e-9
# So is a path, or a path's imaginary part, below this share of the strongest.
_NOISE = 1e-10
# A path above this share of the strongest has a phase that is sure enough to settle a tie.
_SIGNIFICANT = 1e-2


def aligned(blocks: Blocks) -> Real:
    """The best reactances (N,), divided by R, if ``z`` had only its diagonal."""
    z, u, v, direct = blocks
    return aligned_loads(z.diagonal()[None], u, v.T, direct[0])[1][0]


def aligned_loads(z: Complex, u: Complex, v: Complex, direct: Complex) -> tuple[Real, Real]:
    """The best ``|channel|`` (P,) and its reactances (P, N), for diagonals ``z`` (P, N)."""
    magnitude, turns = alignment(u * v * (0.5 / z.real), direct)
    return magnitude, z.real * reactance_of(turns) - z.imag + 0.0


def alignment(paths: Complex, direct: Complex) -> tuple[Real, Complex]:
    """The best ``|channel|`` (P,), and positive multiples of the ``theta`` (P, N) that give it.

    ``paths`` holds ``c``. In a tie every common phase is as good, and the first significant
    element gets ``theta = -1``. So does an element that contributes nothing.
    """
    fixed = direct - paths.sum(axis=1)
    sizes, fixed_size = np.abs(paths), np.abs(fixed)
    total, strongest = sizes.sum(axis=1), sizes.max(axis=1, keepdims=True)

    tied = np.flatnonzero(fixed_size <= _TIE * total)
    first = np.argmax(sizes[tied] >= _SIGNIFICANT * strongest[tied], axis=1)
    fixed[tied] = -paths[tied, first]
    target = np.abs(fixed)
    target[target == 0] = 1

    turns = (fixed / target)[:, None] * paths.conj()
    turns.imag[np.abs(turns.imag) <= _NOISE * strongest] = 0
    turns[sizes <= _NOISE * strongest] = -1
    return fixed_size + total, turns


def reactance_of(turns: Complex) -> Real:
    """``cot(phi / 2)`` for the phases ``phi`` of ``turns``; ``inf`` at ``phi = 0``."""
    # tan(phi / 2) on the right half plane, cot(phi / 2) on the left: neither cancels.
    x = turns.imag / (np.abs(turns) + np.abs(turns.real)) + 0.0
    with np.errstate(divide="ignore"):
        return np.where(turns.real > 0, 1 / x, x)
