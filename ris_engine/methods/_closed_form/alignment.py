"""Phase alignment: the best loads of a SISO link without coupling.

An element of impedance ``r + j y`` with the load ``j x`` contributes ``c (theta - 1)`` to the
channel, where ``c = u v / 2r`` and ``theta = exp(j phi)`` for ``x + y = r cot(phi / 2)``.
The best ``theta`` turn every ``c`` towards the fixed part ``z_ds - sum c``.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._internal import Blocks, Complex, Real

Number = TypeVar("Number", np.float64, np.complex128)

# A fixed part below this share of all paths together is a tie: its phase is rounding noise.
_TIE = 1e-9
# So is a path, or its imaginary part, below this share of the mean path.
_NOISE = 1e-10
# A path above this share of the mean has a phase that is accurate enough to break a tie.
_SIGNIFICANT = 1e-2


def aligned(blocks: Blocks) -> Real:
    """The best reactances (N,), divided by R, if ``z`` had only its diagonal."""
    _, u, v, direct = blocks
    return aligned_loads(blocks.own[None], u, v.T, direct[0])[1][0]


def aligned_loads(z: Complex, u: Complex, v: Complex, direct: Complex) -> tuple[Real, Real]:
    """The best ``|channel|`` (P,) and its reactances (P, N), for diagonals ``z`` (P, N)."""
    paths = u * v * (0.5 / z.real)
    magnitude, x = alignment(paths, direct - row_sums(paths))
    return magnitude, z.real * x - z.imag + 0.0


def alignment(paths: Complex, fixed: Complex) -> tuple[Real, Real]:
    """The best ``|channel|`` (P,), and the ``cot(phi / 2)`` (P, N) that give it.

    ``paths`` holds ``c``, and is overwritten. In a tie every common phase is as good, and the first
    significant element gets ``theta = -1``. So does an element that contributes nothing.
    """
    sizes, fixed_size = np.abs(paths), np.abs(fixed)
    total = row_sums(sizes)
    mean = total[:, None] / paths.shape[1]

    tied = np.flatnonzero(fixed_size <= _TIE * total)
    target = fixed.copy()
    target[tied] = -paths[tied, np.argmax(sizes[tied] >= _SIGNIFICANT * mean[tied], axis=1)]
    turns = np.conjugate(paths, out=paths)
    turns *= np.sign(target)[:, None]

    # This is tan(phi / 2) on the right half plane and cot(phi / 2) on the left: neither cancels.
    noise = _NOISE * mean
    x = np.where(np.abs(turns.imag) > noise, turns.imag, 0.0)
    right = (turns.real > 0) & (sizes > noise)
    sizes += np.abs(turns.real)
    x /= np.maximum(sizes, np.finfo(float).tiny, out=sizes)
    with np.errstate(divide="ignore"):
        return fixed_size + total, np.where(right, 1 / x, x)


def row_sums(values: NDArray[Number]) -> NDArray[Number]:
    """The sums (P,) of (P, N); for short rows several times as fast as ``sum``."""
    return np.einsum("pn->p", values)
