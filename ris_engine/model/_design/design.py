"""The hardware of a RIS on its link, and its channel while every part has its nominal value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ris_engine.model._base.types import NotApplicable, Real
from ris_engine.model._channel import Loaded, loaded_channel
from ris_engine.model._link import Link
from ris_engine.model._loads import checked_reactance
from ris_engine.model._networks.decoupling import behind_network, decoupled_link, network_groups
from ris_engine.model._networks.grouped import groups
from ris_engine.model._networks.hardware import Hardware


@dataclass(frozen=True, eq=False)
class Design:
    """Hardware, and the link that it was made for.

    Attributes
    ----------
    link : Link
        At the ports of the array.
    hardware : Hardware
        Without its network if there is a ``group_size``.
    group_size : int or None
        Of the link's own decoupling networks. They are taken from their formula, which has more
        digits than a matrix of doubles.
    """

    link: Link
    hardware: Hardware
    group_size: int | None = None

    def channel(self, link: Link) -> Loaded:
        """The channel of ``link``, which differs from this design's in its receivers at most."""
        if self.group_size is None:
            return loaded_channel(*self.hardware.circuit(link))
        whole = self.group_size == link.n_elements
        ports = decoupled_link(link) if whole else behind_network(link, self.group_size)
        return loaded_channel(ports, self.hardware.reactance)


def design_of(link: Link, loads: object) -> Design:
    """The design with these reactances, with this ``Hardware``, or with that of this solution."""
    bare, hardware = link.without_network(), getattr(loads, "hardware", loads)
    if not isinstance(hardware, Hardware):
        hardware = Hardware(checked_reactance(hardware, link.n_elements))
        if (parts := network_groups(link)) is None:
            return Design(bare, hardware)
        if hardware.reactance.ndim == 2:
            raise NotApplicable("connected loads behind a decoupling network have no list of parts")
        return Design(bare, hardware, parts[0].stop)
    if hardware.network is None:
        checked_reactance(hardware.reactance, link.n_elements)
        return Design(bare, hardware)
    # This also checks the shapes.
    hardware.circuit(bare)
    size = _matched_group(bare, np.asarray(hardware.network, dtype=float))
    return Design(bare, Hardware(hardware.reactance), size) if size else Design(bare, hardware)


def _matched_group(link: Link, network: Real) -> int | None:
    """The group size for which ``network`` is the link's ``decoupling_network``, if any."""
    n = link.n_elements
    if len(network) != 2 * n or network[:n, :n].any():
        return None
    root, reactance = -network[:n, n:], -network[n:, n:]
    joined = (root != 0) | (reactance != 0)
    size = int(np.flatnonzero(joined[0]).max(initial=0)) + 1
    within = np.zeros((n, n), bool)
    for group in groups(n, size):
        within[group, group] = True
    z, tolerance = link.z_r * within, 1e-13 * n * link.resistance
    misfits = root @ root / link.resistance - z.real, reactance - z.imag, root - root.T
    is_root = np.linalg.eigvalsh(root)[0] > -tolerance
    fits = is_root and all(abs(misfit).max() <= tolerance for misfit in misfits)
    return size if fits and (size > 1 or n == 1) else None
