"""The largest singular value of a complex symmetric matrix, by Lanczos iteration."""

import math

from ris_engine.methods._kernels.compilation import kernel
from ris_engine.methods._kernels.response import power, scaled
from ris_engine.model._internal import Complex

# Exact up to this N; beyond it a close estimate from below, which is all that a step size needs.
_STEPS = 32


@kernel
def spectral_norm(a: Complex, vectors: Complex) -> float:
    """``norm2(a[:N, :N])``; ``vectors`` (4, N), or more rows, is scratch space."""
    previous, current, image, tridiagonal = vectors[0], vectors[1], vectors[2], vectors[3]
    n = len(current)
    length = 0.0
    for i in range(n):
        # An irregular start, so that no symmetry of the array hides the top singular vector.
        previous[i], current[i] = 0, complex(1 + 0.618034 * i % 1, 0.414214 * i * i % 1 - 0.3)
        length += power(current[i])
    steps, above, coupling = 0, 0.0, 0.0
    while steps < min(n, _STEPS) and length > 1e-28 * above * above:
        inverse, diagonal = 1 / math.sqrt(length), 0.0
        for i in range(n):
            current[i] = scaled(current[i], inverse)
        for i in range(n):
            total = 0j
            for j in range(n):
                total += a[i, j] * current[j]
            image[i] = total
            diagonal += power(total)
        length = 0.0
        for i in range(n):
            total = -scaled(current[i], diagonal) - scaled(previous[i], coupling)
            for j in range(n):
                total += a[i, j].conjugate() * image[j]
            previous[i], current[i] = current[i], total
            length += power(total)
        tridiagonal[steps] = complex(diagonal, coupling * coupling)
        above = max(above, diagonal + coupling + math.sqrt(length))
        steps, coupling = steps + 1, math.sqrt(length)
    return math.sqrt(_top_eigenvalue(tridiagonal, steps, above))


@kernel
def _top_eigenvalue(tridiagonal: Complex, n: int, above: float) -> float:
    """Laguerre's method from a bound ``above``; entries are ``diagonal + j off_diagonal^2``."""
    if above == 0:
        return 0.0
    unit, root = 1 / above, 1.0
    for _ in range(50):
        # The characteristic polynomial and two derivatives, by their three-term recurrence.
        f, df, ddf, g, dg, ddg = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(n):
            a, b = root - unit * tridiagonal[i].real, unit * unit * tridiagonal[i].imag
            ddf, ddg = a * ddf - b * ddg + 2 * df, ddf
            df, dg = a * df - b * dg + f, df
            f, g = a * f - b * g, f
        step = n * f / (df + math.sqrt(abs((n - 1) * ((n - 1) * df * df - n * f * ddf))))
        if not step > 1e-14:
            break
        root -= step
    return root * above
