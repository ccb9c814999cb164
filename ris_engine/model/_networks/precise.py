"""Power-matching networks in ball arithmetic, for groups that double precision cannot resolve."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from ris_engine.model._base.accuracy import PRECISE_ELEMENTS, from_flint, working_precision
from ris_engine.model._base.blocks import PreciseBlocks
from ris_engine.model._base.types import Real
from ris_engine.model._link import Link

if TYPE_CHECKING:
    from flint import acb_mat, arb_mat

# Bits beyond those wanted. A group loses a few times the logarithm of its condition number.
_GUARDS = (64, 256, 1024, 4096)


class PreciseNetwork(NamedTuple):
    """The link at the load ports, and ``u T`` and ``T v`` for the groups' inverse roots T."""

    blocks: PreciseBlocks
    u: acb_mat
    v: acb_mat


def precise_network(link: Link, groups: list[slice], bits: int) -> PreciseNetwork | None:
    """Good to so many bits; None if the link has no formulas, or if it would take minutes."""
    from flint import arb

    for working_bits in _affordable(groups, bits):
        with working_precision(working_bits), suppress(ZeroDivisionError):
            if (blocks := link.precise()) is None:
                return None
            network = _network(blocks, groups)
            tolerance = arb(2) ** -bits
            if all(entry.rad() < tolerance for entry in network.blocks.z.entries()):
                return network
    return None


def precise_roots(link: Link, groups: list[slice]) -> list[Real] | None:
    """The root of each group's ``Re(Z_R) / R``, right to the last digit; None as above."""
    for working_bits in _affordable(groups, 64):
        with working_precision(working_bits), suppress(ZeroDivisionError):
            if (blocks := link.precise()) is None:
                return None
            roots = [_root(block) for block in _diagonal_blocks(blocks.z.real, groups)]
            if all(root[0, 0].rad() < 2.0**-64 for root in roots):
                return [from_flint(root).real for root in roots]
    return None


def precise_susceptance(link: Link, groups: list[slice], bits: int) -> acb_mat | None:
    """``-R X^-1`` (2N, 2N) of the networks, with absolute errors of ``2^-bits``; None as above."""
    from flint import acb_mat, arb

    for working_bits in _affordable(groups, bits):
        with working_precision(working_bits), suppress(ZeroDivisionError):
            if (blocks := link.precise()) is None:
                return None
            roots = [_root(block) for block in _diagonal_blocks(blocks.z.real, groups)]
            t = _block_diagonal([root.inv() for root in roots])
            loads = -t * _block_diagonal(_diagonal_blocks(blocks.z.imag, groups)) * t
            if all(entry.rad() < arb(2) ** -bits for entry in loads.entries() + t.entries()):
                upper = [a + b for a, b in zip(loads.tolist(), t.tolist(), strict=True)]
                return acb_mat(upper + [row + [0] * len(row) for row in t.tolist()])
    return None


def _affordable(groups: list[slice], bits: int) -> Iterator[int]:
    """Rising precisions, while the work stays near that of the largest precise inverse."""
    products = groups[-1].stop ** 3 + 5 * sum((group.stop - group.start) ** 3 for group in groups)
    for guard in _GUARDS:
        if products * ((bits + guard) / 256) ** 1.5 <= 1.5 * PRECISE_ELEMENTS**3:
            yield bits + guard


def _network(blocks: PreciseBlocks, groups: list[slice]) -> PreciseNetwork:
    from flint import acb, acb_mat

    z, u, v, direct = blocks
    t = _block_diagonal([_root(block).inv() for block in _diagonal_blocks(z.real, groups)])
    between = z.imag - _block_diagonal(_diagonal_blocks(z.imag, groups))
    y = (acb_mat(t * z.real * t) + acb_mat(t * between * t) * acb(1j)).inv()
    u, v = u * acb_mat(t), acb_mat(t) * v
    ports = PreciseBlocks(y, u * y * acb(1j), y * v * acb(1j), direct - u * y * v)
    return PreciseNetwork(ports, u, v)


def _root(matrix: arb_mat) -> arb_mat:
    """The symmetric root of a positive definite matrix, by the Denman-Beavers iteration.

    Raises ``ZeroDivisionError`` if the working precision cannot tell that it is one.
    """
    from flint import arb, arb_mat, ctx

    n = matrix.nrows()
    largest, least = matrix.trace(), 1 / matrix.inv().trace()
    if not least > 0:
        raise ZeroDivisionError("the matrix is not positive definite")
    identity = arb_mat(n, n, [int(i == k) for i in range(n) for k in range(n)])

    def step(own: arb_mat, other: arb_mat, scale: arb) -> arb_mat:
        return ((own * scale + other.solve(identity, algorithm="approx") / scale) / 2).mid()

    # The roots of the eigenvalues of `root * inverse` lie from `low` to `high`. Centring that
    # interval on 1 before each step takes the square root of its ratio.
    root, inverse = matrix.mid(), identity
    low, high = least.sqrt().mid(), largest.sqrt().mid()
    for _ in range(64):
        scale = (low * high).rsqrt().mid()
        root, inverse = step(root, inverse, scale), step(inverse, root, scale)
        low, high = arb(1), ((scale * high + 1 / (scale * high)) / 2).mid()
        if high - 1 < arb(2) ** (8 - ctx.prec):
            break

    # The error is at most the residual over the least eigenvalue of the root.
    root = ((root + root.transpose()) / 2).mid()
    residual = sum((abs(entry) for entry in (root * root - matrix).entries()), arb(0))
    return root + arb_mat(n, n, [arb(0, (residual / least.sqrt()).upper())] * n**2)


def _diagonal_blocks(matrix: arb_mat, groups: list[slice]) -> list[arb_mat]:
    from flint import arb_mat

    rows = matrix.tolist()
    return [arb_mat([row[group] for row in rows[group]]) for group in groups]


def _block_diagonal(blocks: list[arb_mat]) -> arb_mat:
    from flint import arb_mat

    n, start = sum(block.nrows() for block in blocks), 0
    matrix = arb_mat(n, n)
    for block in blocks:
        for i, row in enumerate(block.tolist(), start):
            for k, entry in enumerate(row, start):
                matrix[i, k] = entry
        start += block.nrows()
    return matrix
