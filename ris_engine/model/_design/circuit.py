"""The channel of an array with capacitors and inductors that are off their nominal values.

Everything is divided by R. Plain loads give the system ``(Z + diag(z_load)) i = v``. With a
network, the voltages w at its ports are unknowns too, so that no resonance needs an inverse:

    [-Y  E] [w]   [0]
    [E^T Z] [i] = [v]

Y is the admittance matrix of the network and its loads. E joins the elements to the last N ports.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import (
    EPSILON,
    NULL_DEPTH,
    ROUNDING_LIMIT,
    from_flint,
    working_precision,
)
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._design.design import Design
from ris_engine.model._design.parts import PRECISE_UNKNOWNS, parts_of
from ris_engine.model._link import Link

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Doubles that miss the nominal channel by more than this cannot tell how wrong they are.
_TRUSTED = 1e-3


class Variation(NamedTuple):
    """Factors on the values of the parts, for T variants of a design.

    A frequency ratio acts as that factor on all of them.

    Attributes
    ----------
    loads : (T, P) array
    network : (T, P, P) array, symmetric
        Both may have length 1 in place of P.
    quality : the quality factor of the network's parts.
    """

    loads: Real
    network: Real
    quality: float = math.inf

    @classmethod
    def uniform(cls, factor: float, quality: float = math.inf) -> Variation:
        """One variant, with the same factor on every part."""
        return cls(np.full((1, 1), factor), np.full((1, 1, 1), factor), quality)


class Solved(NamedTuple):
    """Channels (T, K, M) divided by R, their gains' relative errors (T,), and the systems."""

    h: Complex
    rounding: Real
    data_error: Real
    system: Complex

    @property
    def gain(self) -> Real:
        """The array gains, (T,)."""
        return np.asarray((abs(self.h) ** 2).mean(axis=(1, 2)), dtype=float)


class Circuit:
    """The parts of a design, to be joined to its array at any frequency."""

    def __init__(self, design: Design) -> None:
        self.design, self.parts = design, parts_of(design)
        self.nominal = design.channel(design.link)
        loads, link = self.parts.loads, design.link
        self._ports = 0 if self.parts.network is None else len(loads)
        self._behind_network = len(loads) > link.n_elements
        lossless = not (self._behind_network and link.loads.resistance)
        self._regular = np.isfinite(loads) & ~((loads == 0) & lossless & bool(self._ports))
        # An open element has no current and a shorted port no voltage, so both drop out.
        known = ~self._regular if not self._ports else np.isfinite(loads) & ~self._regular
        self.unknowns = np.flatnonzero(~np.pad(known, (0, link.n_elements * bool(self._ports))))

    def solve(self, link: Link, variation: Variation, limit: float = ROUNDING_LIMIT) -> Solved:
        """The variants on the design's link at some frequency, with errors below ``limit``.

        Where the precision cannot be raised that far, ``rounding`` says so.
        """
        solved = self._solve(link, variation, limit)
        return solved._replace(rounding=solved.rounding + self._misfit)

    @cached_property
    def doubles_suffice(self) -> bool:
        """Whether double precision resolves the design's sharpest resonance."""
        rounded = self._rounded(self._coupled(self.design.link), Variation.uniform(1.0))
        return bool(rounded.rounding[0] + self._distance(rounded.h[0]) <= _TRUSTED)

    @cached_property
    def _misfit(self) -> float:
        """The share of the nominal gain by which the parts miss the design."""
        if self.parts.network is None:
            return 0.0
        built = self._solve(self.design.link, Variation.uniform(1.0), ROUNDING_LIMIT)
        return self._distance(built.h[0])

    def _distance(self, h: Complex) -> float:
        _, u, v, _ = self.design.link.normalised()
        level = _level(self.nominal.h[None], u, v)[0]
        return float(2 * np.linalg.norm(h - self.nominal.h) / level)

    def _coupled(self, link: Link) -> Link:
        return link if self.design.hardware.coupled else link.without_coupling()

    def _solve(self, link: Link, variation: Variation, limit: float) -> Solved:
        link = self._coupled(link)
        solved = self._rounded(link, variation)
        if not self.doubles_suffice:
            solved.rounding[:] = math.inf
        chosen = np.flatnonzero(~(solved.rounding <= limit))
        for bits in (128, 512, 2048) if len(self.unknowns) <= PRECISE_UNKNOWNS else ():
            if chosen.size:
                chosen = self._refine(link, variation, solved, chosen, bits)
        return solved

    def _rounded(self, link: Link, variation: Variation) -> Solved:
        r, keep = link.resistance, self.unknowns
        z, u, v, direct = (m / r for m in (link.z_r, link.z_dr, link.z_rs, link.z_ds))
        loads = np.where(self._regular, self.parts.loads, r)
        system, own = self._system(link, z, loads, self.parts.network, variation)
        sources = np.concatenate([v, u.T], axis=1)
        sources = np.concatenate([np.zeros((self._ports, sources.shape[1])), sources])[keep]
        try:
            solution = np.linalg.solve(system, sources)
        except np.linalg.LinAlgError:
            solution = np.full((len(system), *sources.shape), math.nan + 0j)
        m = v.shape[1]
        p, q = solution[..., m:].mT, solution[..., :m]
        h = direct - sources[:, m:].T @ q

        # A change E of the system moves the channel by p E q. So does the solver's residual.
        change = abs(system) @ abs(q) + own[..., None] * abs(q)
        error = 4 * EPSILON * abs(p) @ change + abs(p @ (sources[:, :m] - system @ q))
        errors = np.stack([np.linalg.norm(error, axis=(1, 2)), np.zeros(len(h))], axis=1)
        currents = np.zeros((len(h), self._ports + len(z), solution.shape[2]), complex)
        currents[:, keep] = solution
        errors += [link._inherited_errors(i[:, m:].T, i[:, :m]) for i in currents[:, self._ports :]]
        rounding, data_error = 2 * errors.T / _level(h, u, v)
        return Solved(h, rounding, data_error, system)

    def _refine(
        self, link: Link, variation: Variation, solved: Solved, chosen: NDArray[np.intp], bits: int
    ) -> NDArray[np.intp]:
        """Solve the chosen variants in ball arithmetic. Returns those that need more bits."""
        from flint import acb, acb_mat

        network = self.parts.precise(bits)
        with working_precision(bits):
            blocks = link.precise()
            if blocks is None or (network is None and self._ports):
                return chosen if blocks else chosen[:0]
            z, u, v = (np.array(m.tolist(), dtype=object) for m in blocks[:3])
            u, v = (np.concatenate([np.zeros((self._ports, m.shape[1])), m]) for m in (u.T, v))
            rx, tx = acb_mat(u[self.unknowns].T.tolist()), acb_mat(v[self.unknowns].tolist())
            loads = np.where(self._regular, self.parts.loads, link.resistance)
            loads = np.array([acb(x) for x in loads.tolist()], dtype=object)
            for t in chosen.tolist():
                one = Variation(variation.loads[t, None], variation.network[t, None], variation[2])
                system = acb_mat(self._system(link, z, loads, network, one)[0][0].tolist())
                h = blocks.z_ds - rx * system.solve(tx, nonstop=True)
                rounded, radius = from_flint(h), max(float(each.rad()) for each in h.entries())
                if radius <= 1e-12 * _level(rounded[None], from_flint(rx), from_flint(tx))[0]:
                    solved.h[t], solved.rounding[t] = rounded, 2e-12
                    chosen = chosen[chosen != t]
        return chosen

    def _system(
        self,
        link: Link,
        z: NDArray[Any],
        loads: NDArray[Any],
        network: NDArray[Any] | None,
        variation: Variation,
    ) -> tuple[NDArray[Any], Real]:
        """The systems of the unknowns, and the size of the terms that cancel on their diagonals.

        ``z`` is divided by R; the parts are in ohms and siemens. All are doubles, or flint numbers.
        """
        r, ports, count = link.resistance, self._ports, len(variation.loads)
        series, keep = link.loads.resistance, self.unknowns
        system = np.zeros((count, ports + len(z), ports + len(z)), z.dtype)
        system[:, ports:, ports:] = z
        nodes, elements = np.arange(ports), np.arange(ports, ports + len(z))
        own = np.zeros(system.shape[:2])
        own[:, elements] = abs(link.z_r.diagonal()) / r
        reactance = _scaled(loads, self.parts.loads > 0, variation.loads)
        if self.parts.network is None or network is None:
            system[:, elements, elements] += (reactance * 1j + series) / r
        else:
            b = _scaled(network, self.parts.network > 0, variation.network) * r
            # A lossy part has the conductance |b| / Q in parallel.
            y = b * (1j + np.sign(self.parts.network) / variation.quality)
            to_ground = r / (reactance * 1j + series * self._behind_network) * self._regular
            system[:, :ports, :ports] = y
            system[:, nodes, nodes] = -y.sum(axis=2) - to_ground
            system[:, elements, elements - len(z)] = system[:, elements - len(z), elements] = 1
            if series and not self._behind_network:
                system[:, elements, elements] += series / r
            own[:, nodes] = abs(self.parts.network).sum(axis=1) * r
        if len(keep) < system.shape[1]:
            return system[:, keep[:, None], keep], own[:, keep]
        return system, own


def _scaled(values: NDArray[Any], positive: NDArray[np.bool_], factor: Real) -> NDArray[Any]:
    """A positive reactance or susceptance grows with its part's value; a negative one shrinks."""
    return np.where(positive, values * factor, values / factor)


def _level(h: Complex, u: Complex, v: Complex) -> Real:
    """The norms (T,) that errors are compared with: the channels', unless they are near a null."""
    floor = max(NULL_DEPTH * np.linalg.norm(u) * np.linalg.norm(v), np.finfo(float).tiny)
    return np.asarray(np.maximum(np.linalg.norm(h, axis=(1, 2)), floor), dtype=float)
