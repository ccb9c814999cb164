"""From the impedance matrix of all antennas to the link that the loads of the RIS see.

Divide all impedances by R, and let T be the ports of the terminals and the scatterers. With their
terminations on the diagonal of ``A = z_TT``, a Schur complement eliminates them exactly::

    z = z_RR - z_RT A^-1 z_TR,    u = d^T A^-1 z_TR,    v = z_RT A^-1 s,    z_ds = -d^T A^-1 s.

The columns of ``s`` and ``d`` hold ``sqrt(2 r)`` at one port of the transmitter or the receiver,
for its termination's resistance ``r``. Then the channel is a ratio of power waves, whose square is
the path gain. Dividing ``s`` and ``d`` by their *levels* turns that into the array gain.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import to_flint
from ris_engine.model._base.blocks import Blocks, PreciseBlocks
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._base.uncertainty import ErrorBetween, Uncertainty

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike

# The largest termination in ohms. It stands for an open port as well as any.
MAX_IMPEDANCE = 1e12


class Terminations(NamedTuple):
    """The impedances in ohms at the ports of the transmitter (M,), receiver (K,) and scatterers."""

    tx: Complex
    rx: Complex
    scatterers: Complex

    def at_frequency(self, ratio: float) -> Terminations:
        """Each is a resistor in series with an inductor or a capacitor."""
        return Terminations(
            *(z.real + 1j * z.imag * np.where(z.imag > 0, ratio, 1 / ratio) for z in self)
        )


def checked_terminations(
    own: Complex, counts: tuple[int, int, int], given: tuple[ArrayLike, ArrayLike, ArrayLike]
) -> Terminations:
    """Those of so many ports of each kind. ``own`` (T,) holds the ports' self impedances."""
    names = "tx_impedance", "rx_impedance", "scatterer_impedance"
    found = []
    for name, value, z in zip(names, given, np.split(own, np.cumsum(counts)[:2]), strict=True):
        try:
            each = np.broadcast_to(np.array(value, object), z.shape)
            values = np.where(each == "matched", z.conj(), each).astype(complex)
        except (TypeError, ValueError):
            cause = f'must be "matched", one number or {len(z)} numbers, not {value!r}'
            raise ModelError(f"{name} {cause}") from None
        if name == names[2]:
            values[np.isinf(values)] = MAX_IMPEDANCE
        if not (abs(values) <= MAX_IMPEDANCE).all():
            raise ModelError(f"{name} must be finite, and at most {MAX_IMPEDANCE:g} ohm")
        if (values.real < 0).any():
            raise ModelError(f"{name} must not have a negative resistance")
        if name != names[2] and not values.real.all():
            raise ModelError(f"{name} must have a resistance, or no power passes through it")
        found.append(values)
    return Terminations(*found)


@dataclass(frozen=True, eq=False)
class PortMatrix:
    """All antennas of a link, in the order RIS, transmitter, receiver, scatterers.

    Attributes
    ----------
    impedance : (N + T, N + T), ohm, without the terminations and the loss ``gamma``.
    resistance : the reference R, ohm.
    uncertainty : of ``impedance``.
    levels : of the transmitter and the receiver. Their product is the ratio of power waves that
        counts as the array gain 1.
    formulas : each gives ``impedance / R`` at the working precision. A second one differs from
        the first by the rounding of the array's positions.
    entry_errors : of each entry of ``impedance`` in ohms, if known. The weak entries of a
        distant terminal have far smaller errors than ``uncertainty`` says.
    solver_error : of a full-wave solver. Unlike ``uncertainty``, it is small in small entries.
    """

    impedance: Complex
    terminations: Terminations
    resistance: float
    uncertainty: Uncertainty
    levels: tuple[float, float] = (1.0, 1.0)
    formulas: tuple[Callable[[], acb_mat | None], ...] = ()
    entry_errors: Real | None = None
    solver_error: ErrorBetween | None = None

    @property
    def n_elements(self) -> int:
        """N."""
        return len(self.impedance) - sum(map(len, self.terminations))

    @property
    def self_impedances(self) -> Complex:
        """Those of the RIS (N,), in ohms."""
        return self.impedance.diagonal()[: self.n_elements]

    @property
    def reference_gain(self) -> float:
        """The path gain that counts as the array gain 1."""
        return (self.levels[0] * self.levels[1]) ** 2

    @cached_property
    def terminated(self) -> Complex:
        """``A`` (T, T)."""
        n = self.n_elements
        closed = self.impedance[n:, n:] + np.diag(np.concatenate(self.terminations))
        return closed / self.resistance

    @cached_property
    def drives(self) -> tuple[Real, Real]:
        """``s`` (T, M) and ``d`` (T, K)."""
        m, k = len(self.terminations.tx), len(self.terminations.rx)
        waves = np.diag(np.sqrt(2 * np.concatenate(self.terminations).real / self.resistance))
        return waves[:, :m] / self.levels[0], waves[:, m : m + k] / self.levels[1]

    @cached_property
    def currents(self) -> list[Complex]:
        """``A^-1`` times ``z_TR``, ``s`` and ``d``: the currents at the eliminated ports."""
        n, (s, d) = self.n_elements, self.drives
        sources = np.hstack([self.impedance[n:, :n] / self.resistance, s, d])
        try:
            return np.hsplit(np.linalg.solve(self.terminated, sources), [n, n + s.shape[1]])
        except np.linalg.LinAlgError:
            raise NotApplicable("the scatterers resonate without any loss") from None

    @cached_property
    def blocks(self) -> Blocks:
        """The lossless link, divided by R."""
        n, (induced, sent, received) = self.n_elements, self.currents
        rows = self.impedance[:n] / self.resistance
        back_scatter = rows[:, n:] @ induced
        z = rows[:, :n] - (back_scatter + back_scatter.T) / 2
        return Blocks(z, (rows[:, n:] @ received).T, rows[:, n:] @ sent, -self.drives[1].T @ sent)

    def all_currents(self, p: Complex, q: Complex) -> tuple[Complex, Complex]:
        """Those at all ports, (K, N + T) and (N + T, M), for ``p = u G`` and ``q = G v``."""
        induced, sent, received = self.currents
        return np.vstack([-p.T, received + induced @ p.T]).T, np.vstack([-q, sent + induced @ q])

    def precise(self, formula: int = 0) -> PreciseBlocks | None:
        """``blocks`` at the working precision, or None without a formula."""
        from flint import acb, acb_mat, ctx

        if (key := (formula, ctx.prec)) in self._precise:
            return self._precise[key]
        if formula >= len(self.formulas) or (whole := self.formulas[formula]()) is None:
            return None
        n, entries = self.n_elements, np.array(whole.tolist(), dtype=object)
        z_rr, z_tr, z_tt = (
            acb_mat(part.tolist()) for part in (entries[:n, :n], entries[n:, :n], entries[n:, n:])
        )
        closed = z_tt + to_flint(np.diag(np.concatenate(self.terminations))) / acb(self.resistance)
        s, d = map(to_flint, self.drives)
        induced, sent = closed.solve(z_tr, nonstop=True), closed.solve(s, nonstop=True)
        z_rt, d_t = z_tr.transpose(), d.transpose()
        blocks = PreciseBlocks(z_rr - z_rt * induced, d_t * induced, z_rt * sent, -(d_t * sent))
        self._precise[key] = blocks
        return blocks

    @cached_property
    def _precise(self) -> dict[tuple[int, int], PreciseBlocks]:
        return {}
