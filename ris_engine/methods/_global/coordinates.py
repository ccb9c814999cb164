"""Coordinates in which a positive definite form is the identity, at any condition number."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ris_engine.model import Link
from ris_engine.model._internal import (
    Blocks,
    Complex,
    PreciseBlocks,
    from_flint,
    to_flint,
    working_precision,
)

if TYPE_CHECKING:
    from flint import acb_mat

# Limits on the least eigenvalue of Re(Z), over the largest entry of Z.
# Below this one, double precision gives wrong multipliers.
_ROUGH = 1e-7
# Below this one, it also shows resonances that the array does not have.
_FAINT = 1e-12
# A link that needs more bits, or has more elements, gains nothing from higher precision:
# hardly any multipliers but l = 1 stay admissible when they are rounded to doubles.
_BITS = 256
_LARGEST = 64


class PowerBasis(NamedTuple):
    """A SISO link in coordinates ``xi`` in which the absorbed power ``i^H Re(Z) i`` is ``|xi|^2``.

    ``currents @ xi`` is ``i`` and ``voltages @ xi`` is ``Z i``; both are (N, N). ``u`` is
    ``currents^T u`` and ``v`` is ``currents^H source``, for the link's own ``v``; all are (N,).
    """

    currents: Complex
    voltages: Complex
    u: Complex
    v: Complex
    source: Complex
    z_ds: complex


class OutOfBits(ArithmeticError):
    """The working precision cannot tell whether a matrix is positive definite."""


def damped(blocks: Blocks) -> tuple[Blocks, float]:
    """The link with just enough loss to be searched in double precision, and that loss.

    It only ever proposes loads. Their gain and the bound are those of the link as it is.
    """
    loss = max(0.0, _FAINT * abs(blocks.z).max() - _least_absorbed(blocks.z))
    return blocks._replace(z=blocks.z + loss * np.eye(len(blocks.z))), loss


def power_basis(blocks: Blocks) -> PowerBasis:
    """In double precision, for a link that is ``damped``."""
    z, u, v, direct = blocks
    values, vectors = np.linalg.eigh((z + z.conj().T) / 2)
    t = vectors / np.sqrt(values)
    return PowerBasis(t, z @ t, u[0] @ t, t.conj().T @ v[:, 0], v[:, 0], direct[0, 0])


def precise_power_basis(link: Link) -> PowerBasis | None:
    """Computed in higher precision and then rounded; None where that would gain nothing."""
    z, _, source, direct = link.normalised()
    if len(z) > _LARGEST or _least_absorbed(z) > _ROUGH * abs(z).max():
        return None
    basis = rounded_power_basis(link)
    return basis and basis._replace(source=source[:, 0], z_ds=direct[0, 0])


def rounded_power_basis(link: Link) -> PowerBasis | None:
    """Right to the last digit of each entry; None unless ``Re(Z)`` is surely positive definite."""
    with working_precision(_BITS):
        exact = precise_blocks(link)
        try:
            t = whitening((exact.z + adjoint(exact.z)) / 2)
        except OutOfBits:
            return None
        if t is None:
            return None
        currents, voltages = from_flint(t), from_flint(exact.z * t)
        u, v = from_flint(exact.u * t), from_flint(adjoint(t) * exact.v)
        source, direct = from_flint(exact.v), from_flint(exact.z_ds)
    return PowerBasis(currents, voltages, u[0], v[:, 0], source[:, 0], direct[0, 0])


def precise_blocks(link: Link) -> PreciseBlocks:
    """``link.normalised()`` at the working precision; the doubles where nothing better is known."""
    from flint import acb

    r, matrices = link.resistance, (link.z_r, link.z_dr, link.z_rs, link.z_ds)
    blocks = link.precise() or PreciseBlocks(*(to_flint(m) / r for m in matrices))
    series = to_flint(np.eye(link.n_elements)) * (acb(link.loads.resistance) / r)
    return blocks._replace(z=blocks.z + series)


def whitening(matrix: acb_mat) -> acb_mat | None:
    """``T`` with ``T^H matrix T = I`` to double precision; None if it is not positive definite.

    Each round takes what double precision can see of the Hermitian ``matrix`` and divides it out
    exactly, which uncovers some 14 more digits. Raises ``OutOfBits`` when the digits run out.
    """
    from flint import ctx

    n = matrix.nrows()
    t, noise = to_flint(np.eye(n)), 8 * n * np.finfo(float).eps
    for _ in range(ctx.prec // 32):
        values, vectors = np.linalg.eigh(from_flint(matrix))
        floor = noise * abs(values).max()
        if n * max(float(entry.rad()) for entry in matrix.entries()) > floor / 8:
            break
        if values[0] <= -floor:
            return None
        step = to_flint(vectors / np.sqrt(np.maximum(values, floor)))
        t *= step
        if values[0] > values[-1] / 2:
            return t
        matrix = adjoint(step) * matrix * step
    raise OutOfBits


def adjoint(matrix: acb_mat) -> acb_mat:
    """The conjugate transpose."""
    return matrix.conjugate().transpose()


def _least_absorbed(z: Complex) -> float:
    return float(np.linalg.eigvalsh((z + z.conj().T) / 2)[0])
