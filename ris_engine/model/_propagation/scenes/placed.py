"""Links whose terminals stand at given places, near or far."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.layout import in_space
from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.trigonometry import delay
from ris_engine.model._base.types import ModelError, NotApplicable, Real
from ris_engine.model._loads import Loads
from ris_engine.model._objective import ArrayGain
from ris_engine.model._propagation.scenes.fading import Fading
from ris_engine.model._propagation.scenes.geometry import Places, Room, places_of
from ris_engine.model._propagation.scenes.links import Scene, SceneLinks
from ris_engine.model._propagation.scenes.reduction import (
    PortMatrix,
    Terminations,
    checked_terminations,
)
from ris_engine.model._propagation.terminal import Propagation

if TYPE_CHECKING:
    from flint import acb_mat
    from numpy.typing import ArrayLike

    from ris_engine.model._arrays.antennas import Antennas
    from ris_engine.model._arrays.array import Array
    from ris_engine.model._base.types import Complex
    from ris_engine.model._link import Link


def placed_link(
    array: Array,
    frequency: float,
    tx: ArrayLike,
    rx: ArrayLike,
    *,
    gamma: float = 0.0,
    direct: bool = False,
    tx_impedance: ArrayLike = 50.0,
    rx_impedance: ArrayLike = 50.0,
    scatterers: ArrayLike = (),
    scatterer_impedance: ArrayLike = 0.0,
    k_factor: float = math.inf,
    seed: int = 0,
    correlated: bool = True,
    realization: int = 0,
) -> Link:
    """The link between antennas at given places, with all their coupling and back-scatter.

    Terminals and scatterers are lossless antennas like the array's elements.

    Parameters
    ----------
    array : Array
        Isotropic elements or dipoles of either model. Its lengths are wavelengths at ``frequency``.
    frequency : float
        In Hz.
    tx, rx : (3,), or (M, 3) and (K, 3) array
        (x, y, z) of each antenna, in metres from the mean of the array's positions.
    gamma : float
        The dissipation resistance of each element of the array, divided by R.
    direct : bool
        Whether the direct path is free. Otherwise the mutual impedances between the transmitter
        and the receiver are 0.
    tx_impedance, rx_impedance : complex, (M,) or (K,) array, or "matched"
        Of the sources and the receiver's loads, in ohms. "matched" is the conjugate of each
        antenna's self impedance.
    scatterers : (S, 3) array
        Further antennas, in metres.
    scatterer_impedance : complex or (S,) array
        Their loads in ohms; 0 is a shorted wire, and ``inf`` an open one.
    k_factor, seed, correlated
        The fading between the array and the terminals, as in `Propagation`; by default none.
    realization : int
        Which draw of the fading, from 0.

    Returns
    -------
    Link
        `path_gain` gives its gain in absolute terms. Its ``reference_gain`` is the path gain by
        way of one lossless element at the centre, so with distance `array_gain` tends to that of
        `far_field_link`.

    Raises
    ------
    NotApplicable
        If antennas touch, a terminal is inside the array, or the link would create power.

    References
    ----------
    Gradoni and Di Renzo, IEEE Wireless Communications Letters 10(5), 2021.
    """
    if direct not in (True, False):
        raise ModelError(f"direct must be True or False, not {direct!r}")
    given = tx_impedance, rx_impedance, scatterer_impedance
    scene = placed_scene(array, places_of(frequency, tx, rx, scatterers), given, direct=direct)
    fading = scene.fading(
        Propagation(k_factor=k_factor, seed=seed, correlated=correlated), [realization]
    )
    return SceneLinks(scene, [gamma], Loads(), ArrayGain(), fading)[0]


def placed_scene(
    array: Array, places: Places, given: tuple[ArrayLike, ArrayLike, ArrayLike], *, direct: bool
) -> PlacedScene:
    """``given`` holds the terminations of the transmitter, the receiver and the scatterers."""
    Room(array).check(places)
    return PlacedScene(array, places, given, direct)


class PlacedScene(Scene):
    """An array with antennas of its kind around it."""

    def __init__(
        self,
        array: Array,
        places: Places,
        given: tuple[ArrayLike, ArrayLike, ArrayLike],
        direct: bool,
        levels: tuple[float, float] | None = None,
    ) -> None:
        self._array, self._places, self._direct = array, places, direct
        model, n, (m, k, _) = array._antennas(), len(array.positions), places.counts
        self._tx, self._rx = slice(n, n + m), slice(n + m, n + m + k)
        others = places.around(array.positions)
        z, error = self._with_direct_path(model.impedance(others)), model.solver_error(others)
        ends = checked_terminations(z.diagonal()[n:], places.counts, given)
        levels = levels or self._levels(model, z, ends)
        models = filter(None, (model, model.rounded_differently()))
        formulas = tuple(partial(self._precise_impedance, each) for each in models)
        self.ports = PortMatrix(
            z, ends, array.resistance, model.uncertainty, levels, formulas, solver_error=error
        )

    def at_frequency(self, ratio: float) -> Scene:
        array, places = self._array.at_frequency(ratio), self._places.at_frequency(ratio)
        ends = self.ports.terminations.at_frequency(ratio)
        return PlacedScene(array, places, ends, self._direct, self.ports.levels)

    def fading(self, propagation: Propagation, realization: ArrayLike) -> Fading | None:
        """These draws, or None if ``propagation`` has no fading. Nothing else of it counts."""
        if propagation.k_factor == math.inf:
            return None
        model, elements = self._array._antennas(), in_space(self._array.positions)
        places = self._places.around(elements)[: sum(self._places.counts[:2])]
        sizes = [math.sqrt(np.mean(abs(_wave(model, each - elements)) ** 2)) for each in places]
        # With the phase of the line of sight, each draw tends to that of the far-field link.
        phases = 1j * delay(np.linalg.norm(places, axis=1))
        return Fading.of(self.ports, phases * sizes, propagation, realization)

    def check_loss(self, gamma: float) -> None:
        # Setting only the direct path to 0 can make the matrix active if the terminals are close.
        if self._direct:
            return
        ports, n = self.ports, self.ports.n_elements
        power = ports.impedance.real.copy()
        own = np.zeros(len(power))
        own[:n], own[self._rx.stop :] = gamma * ports.resistance, ports.terminations.scatterers.real
        noise = 8 * EPSILON * np.linalg.norm(power, 1) + len(power) * ports.uncertainty.entry
        if ports.solver_error:
            noise += ports.solver_error(np.eye(len(power)), np.eye(len(power)))
        power.flat[:: len(power) + 1] += own + noise
        try:
            np.linalg.cholesky(power)
        except np.linalg.LinAlgError:
            raise NotApplicable(
                "the terminals are so close to the array that blocking the direct path alone "
                "would create power. Free that path, or move them away"
            ) from None

    def _with_direct_path(self, z: Complex) -> Complex:
        if not self._direct:
            z[self._tx, self._rx] = z[self._rx, self._tx] = 0
        return z

    def _precise_impedance(self, model: Antennas) -> acb_mat | None:
        from flint import acb_mat

        z = model.precise_impedance(self._places.around(self._array.positions))
        if z is None:
            return None
        return acb_mat(self._with_direct_path(np.array(z.tolist(), dtype=object)).tolist())

    def _levels(self, model: Antennas, z: Complex, ends: Terminations) -> tuple[float, float]:
        """The root mean square of each terminal's channel to one element at the centre."""
        r, levels = self._array.resistance, []
        for ports, places, end in zip((self._tx, self._rx), self._places[:2], ends, strict=False):
            currents = np.linalg.solve(z[ports, ports] + np.diag(end), r * _wave(model, places))
            levels.append(math.sqrt(np.mean(2 * end.real / r * abs(currents) ** 2)))
        return levels[0], levels[1]


def _wave(model: Antennas, places: Real) -> Complex:
    """The far-field mutual impedances (T,) over R, without the pattern of the central element."""
    x, y, z = -places.T
    distance, level = np.linalg.norm(places, axis=1), np.hypot(x, y)
    directions = np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, level)], axis=1))
    phase = 2 * np.pi * distance
    # In a null of the terminal's pattern, the near field is what is left.
    least = model.far_coupling(np.zeros((1, 2))) / np.sqrt(np.maximum(phase, 1))
    return np.maximum(model.far_coupling(directions), least) * delay(distance) / phase
