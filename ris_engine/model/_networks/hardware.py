"""What is built at the ports of an array: the loads, and the lossless network before them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.accuracy import ROUNDING_LIMIT
from ris_engine.model._base.types import ModelError, NotApplicable, Real
from ris_engine.model._channel import loaded_channel
from ris_engine.model._link import Link
from ris_engine.model._loads import checked_reactance
from ris_engine.model._networks.connected import ConnectedLoads, shortfall_note
from ris_engine.model._networks.decoupling import decoupled_link, network_of
from ris_engine.model._networks.grouped import block_diagonal
from ris_engine.model._networks.termination import whole_circuit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Hardware:
    """The loads of a RIS, and the lossless network between them and the array.

    ``channel``, ``array_gain`` and ``spectral_efficiency`` take it in place of a reactance, with
    any link of N elements. Its entries then count as exact, and stay fixed.

    Attributes
    ----------
    reactance : (N,) or (N, N) array
        The loads, or the symmetric matrix of connected loads, in ohms. ``inf`` is an open port.
    network : (2N, 2N) array or None
        The reactance matrix of the network in ohms, load ports first.
    susceptance : (N, N) array or None
        Of tree-connected loads, in siemens: ``-reactance^-1``, with its zeros exact.
    coupled : bool
        False for ``no_coupling``, whose array has no mutual impedances.
    notes : tuple of str
        What to know before building it.
    shortfall : float
        The share of the ideal gain by which the entries miss it, because they are doubles.
    """

    reactance: Real
    network: Real | None = None
    susceptance: Real | None = None
    coupled: bool = True
    notes: tuple[str, ...] = ()
    shortfall: float = 0.0

    def circuit(self, link: Link) -> tuple[Link, Real]:
        """The array of a link with this hardware, as one link and its loads.

        Parameters
        ----------
        link : Link
            Of N elements. The hardware replaces any network that the link has.

        Returns
        -------
        Link
            With the network's load ports as further elements.
        array
            The reactances at all its ports, in ohms.
        """
        link = link.without_network()
        if self.network is not None:
            return whole_circuit(link, self.network, self.reactance)
        return link if self.coupled else link.without_coupling(), self.reactance


def single_loads(link: Link, reactance: ArrayLike | None) -> Hardware:
    """The loads (N,) in ohms, with the network that ``link`` is behind, if any."""
    x = checked_reactance(_given(reactance), link.n_elements)
    if (before := network_of(link)) is None:
        return Hardware(x)
    return _compared(Hardware(x, before), link, loaded_channel(link, x).gain)


def decoupled_loads(link: Link, reactance: ArrayLike | None) -> Hardware:
    """The loads (N,) in ohms, behind one decoupling network on all elements."""
    return single_loads(decoupled_link(link.without_network()), reactance)


def grouped_loads(link: Link, group_reactance: ArrayLike | None) -> Hardware:
    """The load matrix with these columns (g, N) in ohms; single loads if it joins no ports."""
    matrix = checked_reactance(block_diagonal(_given(group_reactance)), link.n_elements)
    if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        return single_loads(link, matrix.diagonal().copy())
    if link.without_network() is not link:
        raise NotApplicable("connected loads cannot be built behind a decoupling network")
    return Hardware(matrix)


def best_loads(
    synthesis: Callable[[Link], ConnectedLoads], link: Link, _: ArrayLike | None
) -> Hardware:
    """The load matrix that ``synthesis`` finds from the link alone."""
    loads = synthesis(link.without_network())
    hardware = Hardware(loads.reactance, susceptance=loads.susceptance, notes=loads.notes)
    return _compared(hardware, link, loads.ideal_gain)


def _given(reactance: ArrayLike | None) -> ArrayLike:
    if reactance is None:
        raise ModelError("the loads are missing: only a fully connected RIS needs none")
    return reactance


def _compared(hardware: Hardware, link: Link, ideal: float) -> Hardware:
    """The hardware with its ``shortfall``, and with a note if that matters."""
    gain = loaded_channel(*hardware.circuit(link)).gain
    hardware = replace(hardware, shortfall=1 - gain / ideal if ideal else 0.0)
    if abs(hardware.shortfall) <= ROUNDING_LIMIT or hardware.notes:
        return hardware
    return replace(hardware, notes=(shortfall_note(hardware.shortfall),))
