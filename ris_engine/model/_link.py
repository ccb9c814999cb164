"""The link that a method sees: four impedance matrices, the loads and the objective."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.blocks import Blocks, Matrices, PreciseBlocks, Whitened, read_only
from ris_engine.model._base.checks import checked_finite, checked_impedance, checked_resistance
from ris_engine.model._base.matrix_free.toeplitz import GridBlocks
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._loads import Loads, checked_trials
from ris_engine.model._modes.plain import RoundedModes
from ris_engine.model._objective import ArrayGain, Objective

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Link:
    """The channel ``Z = Z_DS - Z_DR (Z_R + Z_N)^-1 Z_RS`` from M antennas over N elements to K.

    Parameters
    ----------
    z_r : (N, N) array
        The array in ohms, with its Ohmic loss. Symmetric and passive.
    z_dr : (K, N) array
        From the array to the receiver, in ohms; (N,) for one antenna.
    z_rs : (N, M) array
        From the transmitter to the array, in ohms; (N,) for one antenna.
    z_ds : (K, M) array or number
        The direct path, in ohms.
    resistance : float
        The reference R in ohms. The array gain is ``|Z / R|^2``.
    loads : Loads, optional
        What ``Z_N`` may be; by default any lossless load at each port.
    objective : Objective, optional
        What methods maximise; by default the array gain.

    Notes
    -----
    A link never changes. Each parameter is also a read-only attribute. A method needs these,
    ``n_elements`` and ``objective_value``.

    References
    ----------
    Semmler et al., arXiv 2402.15423, section II.
    """

    # The uncertainty of z_r, where it comes from measured data.
    data_uncertainty = Uncertainty()
    # The path gain that counts as the array gain 1, where the terminals are antennas too.
    reference_gain: float | None = None

    def __init__(
        self,
        z_r: ArrayLike,
        z_dr: ArrayLike,
        z_rs: ArrayLike,
        z_ds: ArrayLike = 0.0,
        *,
        resistance: float = 50.0,
        loads: Loads | None = None,
        objective: Objective | None = None,
    ) -> None:
        z, u = checked_impedance("z_r", z_r), checked_finite("z_dr", z_dr)
        v, direct = checked_finite("z_rs", z_rs), checked_finite("z_ds", z_ds)
        n = len(z)
        u, v = u[None, :] if u.ndim == 1 else u, v[:, None] if v.ndim == 1 else v
        if u.ndim != 2 or u.shape[1] != n or not u.size:
            raise ModelError(f"z_dr must have shape (K, {n}), not {u.shape}")
        if v.ndim != 2 or v.shape[0] != n or not v.size:
            raise ModelError(f"z_rs must have shape ({n}, M), not {v.shape}")
        shape = (len(u), v.shape[1])
        if direct.ndim and direct.shape != shape:
            raise ModelError(f"z_ds must be a number or have shape {shape}, not {direct.shape}")
        matrices = z, u, v, direct + np.zeros(shape)
        self._assign(matrices, checked_resistance(resistance), loads or Loads(), objective)

    def _assign(
        self,
        matrices: Matrices,
        resistance: float,
        loads: Loads,
        objective: Objective | None,
    ) -> None:
        """Take over ``(z_r, z_dr, z_rs, z_ds)`` unchecked: for links made inside the package."""
        self._matrices = read_only(matrices)
        self._resistance = resistance
        self._loads = loads
        self._objective = objective

    @property
    def z_r(self) -> Complex:
        """(N, N), ohm."""
        return self._matrices[0]

    @property
    def z_dr(self) -> Complex:
        """(K, N), ohm."""
        return self._matrices[1]

    @property
    def z_rs(self) -> Complex:
        """(N, M), ohm."""
        return self._matrices[2]

    @property
    def z_ds(self) -> Complex:
        """(K, M), ohm."""
        return self._matrices[3]

    @property
    def resistance(self) -> float:
        """The reference R, ohm."""
        return self._resistance

    @property
    def loads(self) -> Loads:
        """The admissible loads."""
        return self._loads

    @property
    def objective(self) -> Objective | None:
        """``objective_function``, or None if that is the array gain."""
        return None if self.objective_function == ArrayGain() else self._objective

    @property
    def objective_function(self) -> Objective:
        """What methods maximise."""
        return self._objective or ArrayGain()

    @property
    def n_elements(self) -> int:
        """N."""
        return len(self.z_r)

    def objective_value(self, reactance: ArrayLike) -> float | Real:
        """The objective of trial loads, by one solve in double precision for each trial.

        It is meant for the inner loop of a method, and does not check its accuracy as
        ``array_gain`` does. It does not ask whether the loads are admissible.

        Parameters
        ----------
        reactance : (N,) or (T, N) array
            The loads in ohms, or T sets of them. ``inf`` is an open port.

        Returns
        -------
        float or (T,) array
            The array gain, or the link's other objective.
        """
        z, u, v, direct = self.normalised()
        x = checked_trials(reactance, len(z)) / self.resistance
        closed = np.isfinite(x)
        # The row of an open port says that its current is zero.
        matrices = z * closed[..., None]
        diagonal = np.arange(len(z))
        matrices[..., diagonal, diagonal] += 1j * np.where(closed, x, 1.0)
        channels = direct - u @ np.linalg.solve(matrices, v * closed[..., None])
        value = self.objective_function.value
        return value(channels) if x.ndim == 1 else np.array([value(h) for h in channels])

    def with_loads(self, loads: Loads) -> Link:
        """The same link with other admissible loads.

        Parameters
        ----------
        loads : Loads

        Returns
        -------
        Link
        """
        link = copy.copy(self)
        link._loads = loads
        return link

    def with_objective(self, objective: Objective | None) -> Link:
        """The same link with another objective.

        Parameters
        ----------
        objective : Objective or None
            None is the array gain.

        Returns
        -------
        Link
        """
        link = copy.copy(self)
        link._objective = objective
        return link

    def without_network(self) -> Link:
        """The link at the ports of the array: this one, unless it is behind a network.

        Returns
        -------
        Link
        """
        return self

    def at_frequency(self, ratio: float) -> Link:
        """The same array and terminals at another frequency, without any network.

        Parameters
        ----------
        ratio : float
            That frequency over this link's.

        Returns
        -------
        Link
            With the same loads and objective. A link that cannot tell raises ``NotApplicable``.
        """
        raise NotApplicable("channels from a file or from matrices hold at one frequency only")

    def towards(self, directions: ArrayLike) -> Link:
        """The link with a distant receiver in each of several directions, without any network.

        Parameters
        ----------
        directions : (A, 2) array
            (azimuth, elevation) in degrees.

        Returns
        -------
        Link
            With A times K antennas, receiver by receiver. A link that cannot tell raises
            ``NotApplicable``.
        """
        raise NotApplicable("channels from a file or from matrices have no direction to change")

    def normalised(self) -> Blocks:
        """Copies of the four matrices, divided by R.

        Returns
        -------
        z, u, v, z_ds : arrays
            ``z`` has the series resistance of the loads on its diagonal. So the channel is
            ``z_ds - u (z + j diag(x / R))^-1 v``.
        """
        z, u, v, direct = (m / self.resistance for m in self._matrices)
        z.flat[:: len(z) + 1] += self.loads.resistance / self.resistance
        return Blocks(z, u, v, direct)

    def _on_grid(self) -> GridBlocks | None:
        """``normalised`` without a matrix, if the elements are equal and on a regular grid."""
        return None

    def _inherited_errors(self, p: Complex, q: Complex) -> tuple[float, float]:
        """The errors of the channel divided by R: from computing the matrices, and from the data.

        ``p = u G`` (K, N) and ``q = G v`` (N, M) are the currents, 0 at open ports.
        """
        if not (entry := self.data_uncertainty.entry):
            return 0.0, 0.0
        r = self.resistance
        # R comes from the same data, and scales the paths by way of the array.
        of_resistance = float(np.linalg.norm(self.z_dr @ q)) * entry / r**2
        return 0.0, self.data_uncertainty.of_channel(self.z_r, r, p, q) + of_resistance

    # A link made from formulas overrides the next methods with more accurate ones.

    def whitened(self) -> Whitened:
        """The channels times ``Re(Z_R / R)^(-1/2)``, from which the closed forms start.

        Returns
        -------
        u, v, z_ds : arrays
            (K, N), (N, M) and (K, M), divided by R. The loads' series resistance is left out.
        rounding, data_error : float
            The relative errors of ``u`` and ``v``.
        """
        z, u, v, direct = (m / self.resistance for m in self._matrices)
        modes, lossless = RoundedModes(z.real), np.zeros(1)
        weights = modes.weights(lossless)
        u, v = (modes.combine(modes.amplitudes_of(rows), weights) for rows in (u, v.T))
        sensitivity = modes.sensitivity(lossless)
        data_error = self.data_uncertainty.of_whitened(len(z), self.resistance, sensitivity)
        return Whitened(u, v.T, direct, modes.rounding(lossless)[0], data_error[0])

    def precise(self) -> PreciseBlocks | None:
        """``normalised`` without the series resistance, at ``flint.ctx.prec`` bits.

        Returns
        -------
        tuple of flint.acb_mat, or None
            None if the link has only matrices of doubles, and no formulas.
        """
        return None

    def without_coupling(self) -> Link:
        """The link without its mutual impedances.

        Returns
        -------
        Link
            Its ``z_r`` is diagonal. Behind networks, the coupling between the groups is dropped.
        """
        link = Link.__new__(Link)
        matrices = (np.diag(self.z_r.diagonal()), self.z_dr, self.z_rs, self.z_ds)
        link._assign(matrices, self.resistance, self.loads, self.objective_function)
        link.data_uncertainty = Uncertainty(self.data_uncertainty.entry)
        return link
