"""The capacitors and inductors of a design.

A network with the reactance matrix X has ``B = -X^-1``. The part between the ports i and j has the
susceptance ``-B_ij``, and the part from port i to ground has the sum of row i.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import to_flint, working_precision
from ris_engine.model._base.types import NotApplicable, Real
from ris_engine.model._design.design import Design
from ris_engine.model._networks.connected import invertible
from ris_engine.model._networks.decoupling import decoupling_network
from ris_engine.model._networks.grouped import groups
from ris_engine.model._networks.precise import precise_susceptance

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import NDArray

# Precision is not raised for a circuit with more unknowns: each frequency would take a second.
PRECISE_UNKNOWNS = 128
# With a susceptance above this, times R, the smaller parts lose digits in double precision.
_LARGE = 1e4
# A load beyond this multiple of R is an open circuit blurred by rounding. Its inverse is a short.
_OPEN = 1e14


class Part(NamedTuple):
    """One part of a design.

    Attributes
    ----------
    kind : str
        ``"capacitor"``, ``"inductor"``, or for a load also ``"open"`` or ``"short"``.
    value : float
        In farad or henry; 0 for an open or a short circuit.
    ports : (int, int)
        The ports that it joins, from 1; 0 is ground. The N elements are at the last N ports.
    tunable : bool
        False for the parts of a network that stands before the loads.
    """

    kind: str
    value: float
    ports: tuple[int, int]
    tunable: bool


@dataclass(frozen=True, eq=False)
class Parts:
    """All parts at P ports, of which the last N are the elements'.

    Attributes
    ----------
    loads : (P,) array
        The reactance from each port to ground, in ohms; ``inf`` where there is no load.
    network : (P, P) array or None
        The susceptance of each further part in siemens, with those to ground on the diagonal.
    precise : callable
        Gives ``network`` to so many bits as an array of flint numbers, or None if it cannot.
    """

    loads: Real
    network: Real | None = None
    precise: Callable[[int], NDArray[Any] | None] = lambda bits: None


def parts_of(design: Design) -> Parts:
    """The parts that realise a design."""
    link, hardware, size = design.link, design.hardware, design.group_size
    x, n = np.asarray(hardware.reactance, dtype=float), link.n_elements
    if size is None and hardware.network is None:
        if x.ndim == 1 or not x[~np.eye(n, dtype=bool)].any():
            return Parts(x if x.ndim == 1 else x.diagonal())
        return _connected(design, x)
    loads = np.pad(x, (0, n), constant_values=math.inf)
    if size is None:
        matrix = np.asarray(hardware.network, dtype=float)
        return _with_network(design, loads, _susceptance(matrix), lambda _: -to_flint(matrix).inv())

    def precise(bits: int) -> acb_mat | None:
        b = precise_susceptance(link, groups(n, size), bits)
        return None if b is None else b / link.resistance

    matrix = decoupling_network(link, size if size < n else None)
    return _with_network(design, loads, _susceptance(matrix), precise)


def listed(design: Design, parts: Parts, frequency: float) -> list[Part]:
    """Each part's value at a design frequency in Hz: the loads, and then the network."""
    omega, r, n = 2 * math.pi * frequency, design.link.resistance, design.link.n_elements

    def part(susceptance: float, ports: tuple[int, int], tunable: bool) -> Part:
        if susceptance > 0:
            return Part("capacitor", susceptance / omega, ports, tunable)
        return Part("inductor", -1 / (omega * susceptance), ports, tunable)

    found, load_ports = [], len(parts.loads) - n
    for port, x in enumerate(parts.loads[: load_ports or n].tolist(), 1):
        if abs(x) < r / _OPEN:
            found.append(Part("short", 0.0, (port, 0), True))
        elif abs(x) < r * _OPEN:
            found.append(part(-1 / x, (port, 0), True))
        elif load_ports or parts.network is None:
            found.append(Part("open", 0.0, (port, 0), True))
    if parts.network is not None:
        for i, k in np.argwhere(np.triu(abs(parts.network) * r > 1 / _OPEN)).tolist():
            ports = (i + 1, k + 1 if k > i else 0)
            found.append(part(float(parts.network[i, k]), ports, not load_ports))
    return found


def _connected(design: Design, x: Real) -> Parts:
    """The parts of a load matrix ``x`` (N, N) in ohms."""
    link, n = design.link, len(x)
    if (tree := design.hardware.susceptance) is not None:
        return _with_network(design, np.full(n, math.inf), tree, lambda _: to_flint(tree))
    closed, shorted = np.isfinite(x.diagonal()), abs(x).max(axis=1) < link.resistance / _OPEN
    z, _, v, _ = link.normalised()
    pairs, currents = np.ix_(closed, closed), np.zeros_like(v)
    currents[closed] = np.linalg.solve(z[pairs] + 1j * x[pairs] / link.resistance, v[closed])
    keep = np.flatnonzero(closed & ~shorted)
    pairs, pad = np.ix_(keep, keep), np.eye(n)[:, keep]
    matrix = invertible((x[pairs] + x[pairs].T) / 2, currents[keep], link.resistance)

    def precise(bits: int) -> acb_mat:
        return -to_flint(pad) * to_flint(matrix).inv() * to_flint(pad.T)

    loads = np.where(shorted, 0.0, math.inf)
    return _with_network(design, loads, pad @ _susceptance(matrix) @ pad.T, precise)


def _susceptance(x: Real) -> Real:
    """``-x^-1``. That of a decoupling network has no entries among the ports of the elements."""
    n = len(x) // 2
    try:
        if len(x) % 2 or x[:n, :n].any():
            b = -np.linalg.inv(x)
        else:
            t = np.linalg.inv(x[:n, n:])
            b = np.block([[t.T @ x[n:, n:] @ t, -t.T], [-t, np.zeros((n, n))]])
    except np.linalg.LinAlgError:
        raise NotApplicable(
            "the reactance matrix has no inverse, so capacitors and inductors cannot form it"
        ) from None
    return np.asarray((b + b.T) / 2, dtype=float)


def _with_network(
    design: Design, loads: Real, b: Real, precise_b: Callable[[int], acb_mat | None]
) -> Parts:
    """The parts for the matrix B in siemens. ``precise_b`` gives it to so many bits."""

    @cache
    def precise(bits: int) -> NDArray[Any] | None:
        if len(b) + design.link.n_elements > PRECISE_UNKNOWNS:
            return None
        with working_precision(bits):
            try:
                matrix = precise_b(bits)
            except ZeroDivisionError:
                return None
            return None if matrix is None else _branches(np.array(matrix.tolist(), dtype=object))

    if abs(b).max() * design.link.resistance > _LARGE and (exact := precise(256)) is not None:
        values = [0.0 if part.contains(0) else float(part.real) for part in exact.flat]
        return Parts(loads, np.reshape(values, b.shape), precise)
    return Parts(loads, _branches(b), precise)


def _branches(b: NDArray[Any]) -> NDArray[Any]:
    parts = -b
    np.fill_diagonal(parts, b.sum(axis=1))
    return parts
