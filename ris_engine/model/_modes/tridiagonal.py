"""Eigenvectors of a symmetric tridiagonal matrix, whose first entries may underflow."""

import numpy as np

from ris_engine.model._base.types import Real

# Up to this size a dense decomposition takes less time than importing SciPy.
_DENSE_SIZE = 512
# So many eigenvectors are traced back together, which bounds the memory.
_COLUMNS = 512


def eigenvectors(diagonal: Real, off_diagonal: Real) -> tuple[Real, Real]:
    """Eigenvectors (N, N) by falling eigenvalue, and the logarithms (N,) of their first entries.

    ``off_diagonal`` (N - 1,) is positive, and so is each first entry.
    """
    if len(diagonal) <= _DENSE_SIZE:
        values, vectors = np.linalg.eigh(-np.diag(diagonal) - np.diag(off_diagonal, -1))
    else:
        from scipy.linalg import eigh_tridiagonal

        values, vectors = eigh_tridiagonal(-diagonal, -off_diagonal)
    logarithms = np.empty_like(values)
    for start in range(0, len(values), _COLUMNS):
        part = slice(start, start + _COLUMNS)
        signs, logarithms[part] = _first_entries(
            diagonal, off_diagonal, -values[part], vectors[:, part]
        )
        vectors[:, part] *= signs
    return vectors, logarithms


def _first_entries(
    diagonal: Real, off_diagonal: Real, values: Real, vectors: Real
) -> tuple[Real, Real]:
    """The signs and the logarithms of the sizes of the true first entries of ``vectors``.

    A computed entry below 1e-16 is noise. But the pivots of ``value - T`` give the ratio of each
    entry to the next, and do so stably up to the first large entry.
    """
    sizes = np.abs(vectors)
    large = np.argmax(sizes >= 0.1 * sizes.max(axis=0), axis=0)
    depth = large.max()
    pivots = values - diagonal[:depth, None]
    # Pivots past a vector's first large entry may vanish, and are not used.
    with np.errstate(divide="ignore", over="ignore"):
        for before, after, entry in zip(pivots, pivots[1:], off_diagonal.tolist(), strict=False):
            after -= entry**2 / before
    ratios = np.where(np.arange(depth)[:, None] < large, pivots / off_diagonal[:depth, None], 1)
    anchors = vectors[large, np.arange(len(large))]
    signs = np.sign(anchors) * np.sign(ratios).prod(axis=0)
    return signs, np.log(np.abs(anchors)) - np.log(np.abs(ratios)).sum(axis=0)
