"""Any lossless network between the array and its loads (Semmler et al., section IV-A)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.accuracy import EPSILON, from_flint, to_flint, working_precision
from ris_engine.model._base.blocks import PreciseBlocks
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# A solve is left to double precision up to this condition number.
_CONDITION = 1e4


def terminate(network: ArrayLike, reactance: ArrayLike) -> Real:
    """The reactance matrix that the array sees through a loaded lossless network.

    Parameters
    ----------
    network : (L + N, L + N) array
        Reactances in ohms, symmetric, load ports first.
    reactance : (L,) array
        Loads in ohms. ``inf`` is an open port.

    Returns
    -------
    (N, N) array
        ``X22 - X12^T (X11 + diag x)^-1 X12``, in ohms.

    Raises
    ------
    ModelError
        If the loads resonate with the network. The array then sees an open circuit, which has no
        reactance matrix. ``channel_through`` still gives the channel.

    References
    ----------
    Semmler et al., arXiv 2402.15423, section IV-A.
    """
    matrix, x = _checked(network, reactance)
    # An open port carries no current, so it drops out of the solve.
    closed, ports = np.flatnonzero(np.isfinite(x)), slice(len(x), None)
    own, loads, across = matrix[np.ix_(closed, closed)], np.diag(x[closed]), matrix[closed, ports]
    loaded = own + loads
    if not closed.size:
        seen = matrix[ports, ports]
    elif np.linalg.svd(loaded, compute_uv=False)[-1] * _CONDITION > (abs(own) + abs(loads)).max():
        seen = matrix[ports, ports] - across.T @ np.linalg.solve(loaded, across)
    else:
        seen = _terminate_precisely(own, loads, across, matrix[ports, ports])
    return (seen + seen.T) / 2


def whole_circuit(link: Link, network: ArrayLike, reactance: ArrayLike) -> tuple[Link, Real]:
    """Array, network and loads as one link of L + N ports and its reactance matrix.

    Solving for all currents at once needs no inverse that a resonance could make singular.
    """
    matrix, x = _checked(network, reactance)
    if len(matrix) != len(x) + link.n_elements:
        raise ModelError(
            f"{len(x)} loads and {link.n_elements} elements need a network with "
            f"{len(x) + link.n_elements} ports, not {len(matrix)}"
        )
    return _Extended(link, len(x)), matrix + np.diag(np.pad(x, (0, link.n_elements)))


def checked_network(network: ArrayLike) -> Real:
    """The reactance matrix of a lossless reciprocal network, or ``ModelError``."""
    matrix = _real("network", network)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ModelError(f"the network must be a square matrix, not of shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise ModelError("the network holds NaN or infinity")
    if abs(matrix - matrix.T).max() > 1e-9 * abs(matrix).max():
        raise ModelError("the network must be reciprocal: its matrix is not symmetric")
    return (matrix + matrix.T) / 2


def _checked(network: ArrayLike, reactance: ArrayLike) -> tuple[Real, Real]:
    matrix, x = checked_network(network), _real("loads", reactance)
    if x.ndim != 1 or len(x) >= len(matrix):
        raise ModelError(
            f"the loads must be a vector that leaves some of the {len(matrix)} ports "
            f"to the array, not of shape {x.shape}"
        )
    if np.isnan(x).any():
        raise ModelError("the loads hold NaN")
    return matrix, x


def _real(name: str, values: ArrayLike) -> Real:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise ModelError(f"the {name} must be real numbers: give X, not the impedance j X")
    return array.astype(float)


def _terminate_precisely(own: Real, loads: Real, across: Real, array_side: Real) -> Real:
    for bits in (256, 4096):
        with working_precision(bits):
            currents = (to_flint(own) + to_flint(loads)).solve(to_flint(across), nonstop=True)
            seen = to_flint(array_side) - to_flint(across.T) * currents
            radii = np.array([float(entry.rad()) for entry in seen.entries()])
        rounded = from_flint(seen).real
        if np.isfinite(rounded).all() and radii.max() <= EPSILON * abs(rounded).max():
            return rounded
    raise ModelError(
        "these loads resonate with the network, so the array sees an open circuit, which has no "
        "reactance matrix. Use channel_through for the channel."
    )


class _Extended(Link):
    """``link`` with ``count`` load ports before its own. They hold the series resistance."""

    def __init__(self, link: Link, count: int) -> None:
        self._link, self._count = link, count
        z = np.pad(link.z_r, (count, 0))
        z[range(count), range(count)] = link.loads.resistance
        u, v = np.pad(link.z_dr, ((0, 0), (count, 0))), np.pad(link.z_rs, ((count, 0), (0, 0)))
        self._assign((z, u, v, link.z_ds), link.resistance, Loads(), link.objective_function)

    def _inherited_errors(self, p: Complex, q: Complex) -> tuple[float, float]:
        return self._link._inherited_errors(p[:, self._count :], q[self._count :])

    def precise(self) -> PreciseBlocks | None:
        if (blocks := self._link.precise()) is None:
            return None
        on_loads = np.arange(self.n_elements) < self._count
        series = to_flint(np.diag(self._link.loads.resistance * on_loads)) / self.resistance
        pad = to_flint(np.eye(self.n_elements)[:, self._count :])
        z = pad * blocks.z * pad.transpose() + series
        return PreciseBlocks(z, blocks.u * pad.transpose(), pad * blocks.v, blocks.z_ds)
