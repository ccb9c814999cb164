"""What is built at the ports of an array: the loads, and the lossless network before them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.accuracy import ROUNDING_LIMIT
from ris_engine.model._base.types import ModelError, NotApplicable, Real
from ris_engine.model._channel import loaded_channel
from ris_engine.model._link import Link
from ris_engine.model._loads import checked_reactance
from ris_engine.model._matrix_free.sizes import MATRIX_AFFORDABLE
from ris_engine.model._networks.connected import (
    fully_connected_loads,
    shortfall_note,
    tree_connected_loads,
)
from ris_engine.model._networks.decoupling import conventional_link, decoupled_link, network_of
from ris_engine.model._networks.grouped import block_diagonal
from ris_engine.model._networks.termination import whole_circuit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# The load matrices that follow from the link alone, by the name in ``component_count``.
_CONNECTED = {"fully_connected": fully_connected_loads, "tree_connected": tree_connected_loads}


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


def build_hardware(
    link: Link, network: str | None, reactance: ArrayLike | None, *, coupled: bool = True
) -> Hardware:
    """The hardware behind a method's result.

    Parameters
    ----------
    link : Link
        As the method was given it, so behind its partial network if it has one.
    network, coupled
        As the method declares them.
    reactance : (N,) or (N, N) array or None
        The method's loads in ohms, or its ``group_reactance``. None for those that follow from the
        link alone.
    """
    if network and link.n_elements > MATRIX_AFFORDABLE:
        raise NotApplicable(
            f"the matrix of a network is made for up to {MATRIX_AFFORDABLE:,} elements, "
            f"not {link.n_elements:,}"
        )
    if network in _CONNECTED:
        loads = _CONNECTED[network](link.without_network())
        hardware = Hardware(loads.reactance, susceptance=loads.susceptance, notes=loads.notes)
        return _compared(hardware, link, loads.ideal_gain)
    if reactance is None:
        raise ModelError("the loads are missing: only a fully connected RIS needs none")
    if network == "group_connected":
        matrix = checked_reactance(block_diagonal(reactance), link.n_elements)
        if np.count_nonzero(matrix) > np.count_nonzero(matrix.diagonal()):
            if link.without_network() is not link:
                raise NotApplicable("connected loads behind a network are no hardware of one piece")
            return Hardware(matrix)
        reactance, coupled = matrix.diagonal().copy(), True
    x = checked_reactance(reactance, link.n_elements)
    if network == "decoupled":
        link = decoupled_link(link.without_network())
    elif not coupled:
        link = conventional_link(link)
    if (before := network_of(link)) is None:
        return Hardware(x, coupled=coupled)
    return _compared(Hardware(x, before), link, loaded_channel(link, x).gain)


def _compared(hardware: Hardware, link: Link, ideal: float) -> Hardware:
    """The hardware with its ``shortfall``, and with a note if that matters."""
    gain = loaded_channel(*hardware.circuit(link)).gain
    hardware = replace(hardware, shortfall=1 - gain / ideal if ideal else 0.0)
    if abs(hardware.shortfall) <= ROUNDING_LIMIT or hardware.notes:
        return hardware
    return replace(hardware, notes=(shortfall_note(hardware.shortfall),))
