"""A whole link as one port matrix, from a solver or an analyser."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ris_engine.model._base.checks import checked_impedance, checked_resistance
from ris_engine.model._base.types import ModelError, NotApplicable
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._io.touchstone.measurement import Measurement, measurement_at
from ris_engine.model._loads import Loads
from ris_engine.model._objective import ArrayGain
from ris_engine.model._propagation.scenes.links import Scene, SceneLinks
from ris_engine.model._propagation.scenes.reduction import PortMatrix, checked_terminations

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._base.types import Complex
    from ris_engine.model._link import Link


def port_link(
    network: Measurement | ArrayLike,
    tx_ports: ArrayLike,
    rx_ports: ArrayLike,
    *,
    gamma: float = 0.0,
    tx_impedance: ArrayLike = 50.0,
    rx_impedance: ArrayLike = 50.0,
    scatterer_ports: ArrayLike = (),
    scatterer_impedance: ArrayLike = 0.0,
    resistance: float | None = None,
) -> Link:
    """The link in the matrix of all its antennas. The ports that are not named are the RIS's.

    Parameters
    ----------
    network : Measurement or (P, P) array
        From `read_touchstone`, or a symmetric and passive impedance matrix in ohms.
    tx_ports, rx_ports : int or list of int
        The terminals' ports, counted from 1 as in a Touchstone file.
    gamma : float
        A further dissipation resistance at each port of the RIS, divided by R.
    tx_impedance, rx_impedance : complex, one for each port, or "matched"
        Of the sources and the receiver's loads, in ohms. "matched" is the conjugate of each
        port's self impedance.
    scatterer_ports : int or list of int
        Ports with fixed loads.
    scatterer_impedance : complex, or one for each port
        These loads in ohms.
    resistance : float, optional
        The reference R in ohms; by default the mean of ``Re diag Z`` over the ports of the RIS.

    Returns
    -------
    Link
        Its elements are in the order of their ports. `path_gain` gives its gain in absolute terms.
        `array_gain` compares that with the path by way of one average element of resistance R.
    """
    if not isinstance(network, Measurement):
        network = checked_impedance("the network", network)
    size = len(network.impedance if isinstance(network, Measurement) else network)
    roles = port_roles(size, tx_ports, rx_ports, scatterer_ports)
    given = tx_impedance, rx_impedance, scatterer_impedance
    scene = WholeScene(network, roles, given, resistance)
    return SceneLinks(scene, [gamma], Loads(), ArrayGain())[0]


class Roles(NamedTuple):
    """The indices of each kind of port, from 0."""

    ris: list[int]
    tx: list[int]
    rx: list[int]
    scatterers: list[int]


def port_roles(size: int, tx: ArrayLike, rx: ArrayLike, scatterers: ArrayLike) -> Roles:
    """From a user's port numbers for a network of ``size`` ports, after checking them."""
    named: dict[int, str] = {}
    found = []
    for name, given in (("tx_ports", tx), ("rx_ports", rx), ("scatterer_ports", scatterers)):
        ports = np.atleast_1d(given)
        optional = name == "scatterer_ports" and not ports.size
        if not optional and (ports.ndim != 1 or ports.dtype.kind not in "iu" or not ports.size):
            raise ModelError(f"{name} must be one or more whole numbers, not {given!r}")
        for port in ports.tolist():
            if not 1 <= port <= size:
                raise ModelError(f"{name} names port {port}, but the ports are 1 to {size}")
            if port in named:
                where = name if named[port] == name else f"{named[port]} and {name}"
                raise ModelError(f"port {port} is named twice, in {where}. Name each port once")
            named[port] = name
        found.append([port - 1 for port in ports.tolist()])
    if len(named) == size:
        raise ModelError(f"all {size} ports are named, so none is left for the RIS")
    return Roles([k for k in range(size) if k + 1 not in named], *found)


class WholeScene(Scene):
    """``given`` holds the terminations of the transmitter, the receiver and the scatterers."""

    def __init__(
        self,
        network: Measurement | Complex,
        roles: Roles,
        given: tuple[ArrayLike, ArrayLike, ArrayLike],
        resistance: float | None = None,
        levels: tuple[float, float] | None = None,
    ) -> None:
        self._network, self._roles, self._resistance = network, roles, resistance
        z, uncertainty, errors = (
            (network.impedance, network.uncertainty, network.entry_errors)
            if isinstance(network, Measurement)
            else (network, Uncertainty(), None)
        )
        order, n = [port for ports in roles for port in ports], len(roles.ris)
        z, counts = z[np.ix_(order, order)], (len(roles.tx), len(roles.rx), len(roles.scatterers))
        ends = checked_terminations(z.diagonal()[n:], counts, given)
        r = checked_resistance(z.diagonal()[:n].real.mean() if resistance is None else resistance)
        errors = None if errors is None else errors[np.ix_(order, order)]
        ports = PortMatrix(z, ends, r, uncertainty, entry_errors=errors)
        self.ports = replace(ports, levels=levels or _levels(ports))

    def at_frequency(self, ratio: float) -> Scene:
        here = self._network
        if not isinstance(here, Measurement) or here.samples is None:
            raise NotApplicable("this link is given as a matrix, which holds at one frequency only")
        try:
            there = measurement_at(here.samples, here.frequency * ratio, here.port_delay)
        except ModelError as error:
            raise NotApplicable(str(error)) from None
        ends = self.ports.terminations.at_frequency(ratio)
        return WholeScene(there, self._roles, ends, self._resistance, self.ports.levels)


def _levels(ports: PortMatrix) -> tuple[float, float]:
    """The root mean square of each terminal's channels to the elements."""
    tx, rx = (math.sqrt(np.mean(abs(path) ** 2)) for path in (ports.blocks.v, ports.blocks.u))
    if min(tx, rx) < 1e-50:
        name = "tx_ports" if tx < rx else "rx_ports"
        raise ModelError(f"{name} has no path to the ports of the RIS. Check the port numbers")
    return tx, rx
