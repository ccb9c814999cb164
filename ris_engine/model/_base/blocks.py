"""The four matrices of a link, in the forms that methods work with."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ris_engine.model._base.types import Complex, Real

if TYPE_CHECKING:
    from flint import acb_mat

# ``(z_r, z_dr, z_rs, z_ds)``, ohm.
Matrices = tuple[Complex, Complex, Complex, Complex]


def read_only(matrices: Matrices) -> Matrices:
    """The same matrices, made read-only."""
    for matrix in matrices:
        matrix.flags.writeable = False
    return matrices


class Blocks(NamedTuple):
    """A link divided by R, so that the channel is ``z_ds - u (z + j diag x)^-1 v``.

    ``z`` is (N, N), ``u`` (K, N), ``v`` (N, M) and ``z_ds`` (K, M).
    """

    z: Complex
    u: Complex
    v: Complex
    z_ds: Complex

    @property
    def own(self) -> Complex:
        """The self impedances (N,) of one link, whose ``z`` may hold them alone."""
        return self.z if self.z.ndim == 1 else self.z.diagonal()


class PreciseBlocks(NamedTuple):
    """The same as python-flint matrices, good to the working precision."""

    z: acb_mat
    u: acb_mat
    v: acb_mat
    z_ds: acb_mat


class Whitened(NamedTuple):
    """``u W`` and ``W v`` for the symmetric ``W = Re(Z_R / R)^(-1/2)``, all divided by R.

    ``u`` is (..., K, N), ``v`` (..., N, M) and ``z_ds`` (..., K, M). The two errors have shape
    (...): the relative error of ``u`` and ``v`` in norm, from rounding and from uncertain data.
    """

    u: Complex
    v: Complex
    z_ds: Complex
    rounding: Real
    data_error: Real
