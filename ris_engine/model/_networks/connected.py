"""Load matrices of the fully connected and the tree-connected RIS.

The best gain fixes the currents ``i`` of the elements and the voltages ``w = v - Z i`` across
the load. What remains is linear: a symmetric ``X`` with ``w = j X i``, or a tridiagonal ``B``
with ``i = j B w``. All quantities are divided by R until they are returned.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ris_engine.model._base.accuracy import ROUNDING_LIMIT, doubt
from ris_engine.model._base.blocks import Blocks
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._channel import loaded_channel
from ris_engine.model._link import Link
from ris_engine.model._networks.termination import whole_circuit
from ris_engine.model._objective import ArrayGain

# How far to move the currents, and the largest entry to accept then, in units of R or 1 / R.
# The gain is stationary at the optimum, so a move by 1e-6 costs about 1e-12 of it. Entries beyond
# 1e8 are mostly open or short circuits blurred by rounding; but a tree that must pass power by way
# of a shorted port needs the inverse square of the move.
LARGEST_ENTRY = 1e8
_ATTEMPTS = (*((move, LARGEST_ENTRY) for move in (0.0, 1e-6, 3e-6, 1e-5)), (3e-5, 1e14))
# Eigenvalues of Re Z below these, relative to the norm of Z, are lost in the rounding of a load.
_FLOORS = (1e-14, 1e-12)
# A matrix counts as singular if an eigenvalue is below this share of its largest entry.
_SINGULAR = 1e-10

_LIMIT = (
    "the optimum needs an open or a short circuit, which no finite matrix holds: "
    "this one stands close to that limit"
)


def shortfall_note(shortfall: float) -> str:
    """The warning for hardware that misses its ideal gain by this share."""
    return (
        "the array is so super-directive that entries in double precision miss the ideal gain, "
        f"by {abs(shortfall):.1e} of its value"
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ConnectedLoads:
    """A lossless, reciprocal load network and what it achieves.

    Attributes
    ----------
    reactance : (N, N) array
        In ohms, symmetric. The load's impedance is ``j * reactance``.
    susceptance : (N, N) array or None
        Of a tree: in siemens, tridiagonal. The load's admittance is ``j * susceptance``.
    array_gain : float
        Of these rounded entries. For a tree, the lower of its two matrices' gains.
    ideal_gain : float
        The bound on all lossless reciprocal loads: the gain of ``fully_connected``.
    notes : tuple of str
        What to know before building it. Empty if the matrix is the optimum.
    """

    reactance: Real
    susceptance: Real | None
    array_gain: float
    ideal_gain: float
    notes: tuple[str, ...] = ()


# The reactance matrix and, for a tree, the susceptance matrix.
_Load = tuple[Real, Real | None]
_Synthesis = Callable[[Complex, Complex], _Load | None]


def fully_connected_loads(link: Link) -> ConnectedLoads:
    """A symmetric reactance matrix that maximises the gain.

    Parameters
    ----------
    link : Link
        SISO, with the array gain as its objective and unrestricted lossless loads.

    Returns
    -------
    ConnectedLoads

    References
    ----------
    Nerini et al., arXiv 2411.04949.
    """
    return _best_load(link, _full)


def tree_connected_loads(link: Link) -> ConnectedLoads:
    """A tridiagonal susceptance matrix, 2N - 1 components, that reaches the same gain.

    Parameters
    ----------
    link : Link
        SISO, with the array gain as its objective and unrestricted lossless loads.

    Returns
    -------
    ConnectedLoads

    References
    ----------
    Nerini et al., arXiv 2411.04949.
    """
    return _best_load(link, _tree)


def invertible(x: Real, currents: Complex, resistance: float) -> Real:
    """A load matrix with the effect of ``x`` (N, N) on the ``currents`` (N, M), and an inverse.

    Capacitors and inductors cannot form a matrix without one. So each singular block of ``x`` gets
    the reactance ``+-resistance`` for all currents that do not flow.
    """
    joined, x = (x != 0) | np.eye(len(x), dtype=bool), x.copy()
    while not joined.all() and not np.array_equal(reached := joined @ joined, joined):
        joined = reached
    for ports in np.unique(joined, axis=0):
        block = x[np.ix_(ports, ports)]
        if _least_eigenvalue(block) > _SINGULAR * abs(block).max():
            continue
        flowing = np.hstack([currents[ports].real, currents[ports].imag])
        vectors, sizes, _ = np.linalg.svd(flowing)
        idle = vectors[:, np.count_nonzero(sizes > 1e-13 * sizes[0]) :]
        added = resistance * (idle @ idle.T)
        x[np.ix_(ports, ports)] = max(block, block + added, block - added, key=_least_eigenvalue)
    return x


def _least_eigenvalue(matrix: Real) -> float:
    return float(abs(np.linalg.eigvalsh(matrix)).min())


def _best_load(link: Link, synthesis: _Synthesis) -> ConnectedLoads:
    _check(link)
    u, v, direct, rounding, data_error = link.whitened()
    ideal = float(abs(direct - u @ v / 2).item() + np.linalg.norm(u) * np.linalg.norm(v) / 2) ** 2
    candidates = []
    for load, moved in _designs(link.normalised(), synthesis):
        candidates.append(best := _verified(link, load, ideal))
        if best.array_gain >= ideal * (1 - ROUNDING_LIMIT):
            notes = [_LIMIT] * moved
            break
    else:
        if not candidates:
            raise ModelError("no load matrix with finite entries was found for this link")
        best = max(candidates, key=lambda found: (not found.notes, found.array_gain))
        notes = [shortfall_note(1 - best.array_gain / ideal)]
    unsure = doubt(4 * float(rounding), 4 * float(data_error))
    return replace(best, notes=(*notes, *([unsure] if unsure else best.notes)))


def _check(link: Link) -> None:
    if link.z_ds.shape != (1, 1) or link.objective_function != ArrayGain():
        raise NotApplicable("connected loads maximise the gain of a SISO link only")
    if link.loads.restricted or link.loads.resistance:
        raise NotApplicable("connected loads are lossless and may take any value")


def _designs(blocks: Blocks, synthesis: _Synthesis) -> Iterator[tuple[_Load, bool]]:
    """Loads in order of preference, each with whether it had to avoid the exact optimum."""
    z, u, v, _ = blocks
    if not (u.any() and v.any()):
        # No load changes the channel.
        ones = np.ones(len(z), dtype=complex)
        if load := synthesis(ones, 1j * ones):
            yield load, False
        return
    values, vectors = np.linalg.eigh(z.real)
    for floor in np.linalg.norm(z, 1) * np.array(_FLOORS):
        roots = np.sqrt(np.maximum(values, floor))
        for move, largest in _ATTEMPTS:
            load = synthesis(*_port_state(blocks, roots, vectors, move))
            if load and all(form is None or abs(form).max() < largest for form in load):
                yield load, move > 0
                break


def _port_state(blocks: Blocks, roots: Real, vectors: Real, move: float) -> tuple[Complex, Complex]:
    """The optimal currents and load voltages, for ``Re Z = vectors roots^2 vectors^T``.

    The whitened currents of lossless loads form the sphere through 0 and ``v``. ``move`` moves
    the optimum along it by about that angle, in a direction that shares no symmetry with arrays.
    """
    u, v = blocks.u[0] @ vectors / roots, blocks.v[:, 0] @ vectors / roots
    direction = -np.exp(1j * np.angle(blocks.z_ds.item() - u @ v / 2)) * _unit(u.conj())
    aside = np.exp(1j * (np.arange(1, len(u) + 1) ** 2 + np.log1p(1e6 * move))) @ vectors
    whitened = (v + np.linalg.norm(v) * _unit(direction + move * _unit(aside))) / 2
    current = vectors @ (whitened / roots)
    return current, vectors @ ((v - whitened) * roots) - 1j * blocks.z.imag @ current


def _unit(vector: Complex) -> Complex:
    return vector / np.linalg.norm(vector)


def _full(current: Complex, voltage: Complex) -> _Load | None:
    x = load_matrix(current, voltage)
    return None if x is None else (x, None)


def load_matrix(current: Complex, voltage: Complex) -> Real | None:
    """A symmetric ``X`` with ``voltage = j X current``: of least norm, if that has an inverse."""
    a = np.column_stack([current.real, current.imag])
    b = np.column_stack([voltage.imag, -voltage.real])
    # At front-fire all currents share one phase, and the second column adds only noise.
    inverse = np.linalg.pinv(a, rcond=1e-9)
    half = (b - inverse.T @ (a.T @ b) / 2) @ inverse
    x = invertible(half + half.T, current[:, None], 1.0)
    return x if _realises(x, current, voltage) else None


def _tree(current: Complex, voltage: Complex) -> _Load | None:
    """The tridiagonal ``B`` with ``current = j B voltage``, and ``X = -B^-1``.

    The branch between two neighbours must carry the power that all ports before it take in.
    """
    if not voltage.all():
        return None
    power = np.cumsum((voltage.conj() * current).real)[:-1]
    product = voltage[:-1].conj() * voltage[1:]
    # Between equal phases no branch can carry power; at front-fire none has to.
    carries = abs(product.imag) > 1e-9 * abs(product)
    branches = np.divide(-power, product.imag, out=np.zeros_like(power), where=carries)
    b = np.diag(branches, 1) + np.diag(branches, -1)
    b += np.diag(((-1j * current - b @ voltage) / voltage).real)
    if not _realises(b, voltage, current):
        return None
    try:
        x = -np.linalg.inv(b)
    except np.linalg.LinAlgError:
        return None
    return (x + x.T) / 2, b


def _realises(matrix: Real, cause: Complex, effect: Complex) -> bool:
    """Whether ``effect = j matrix cause``."""
    residual = np.linalg.norm(1j * matrix @ cause - effect)
    scale = np.linalg.norm(cause) + np.linalg.norm(effect)
    return bool(residual <= 1e-7 * scale)


def _verified(link: Link, load: _Load, ideal: float) -> ConnectedLoads:
    """The load in ohms and siemens, with the gain of those rounded entries."""
    r, (x, b) = link.resistance, load
    reactance, susceptance = r * x + 0.0, None if b is None else b / r + 0.0
    forms = [loaded_channel(link, reactance)]
    if susceptance is not None:
        # Shorted, this network presents -B^-1 to the array, and no inverse is rounded.
        one = np.eye(len(x))
        inverter = np.block([[susceptance, one], [one, 0 * one]])
        forms.append(loaded_channel(*whole_circuit(link, inverter, np.zeros(len(x)))))
    unsure = doubt(max(form.rounding for form in forms), forms[0].data_error)
    return ConnectedLoads(
        reactance=reactance,
        susceptance=susceptance,
        array_gain=min(form.gain for form in forms),
        ideal_gain=ideal,
        notes=(unsure,) if unsure else (),
    )
