"""The kinds of network, in one table. A method names its kind, and so does ``--kind``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from ris_engine.model._base.checks import checked_count
from ris_engine.model._base.matrix_free.sizes import MATRIX_AFFORDABLE
from ris_engine.model._base.types import ModelError, NotApplicable
from ris_engine.model._networks.connected import fully_connected_loads, tree_connected_loads
from ris_engine.model._networks.decoupling import conventional_link
from ris_engine.model._networks.hardware import (
    Hardware,
    best_loads,
    decoupled_loads,
    grouped_loads,
    single_loads,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._link import Link


@dataclass(frozen=True)
class NetworkKind:
    """One way to join the ports of an array.

    Attributes
    ----------
    title : its name at the start of a sentence.
    components : the number of parts on g elements, loads included.
    build : makes the hardware from a link and the loads that a method stores.
    closed_form : the method that gives it on all elements, if it needs no search.
    grouped : ``network.group_size`` gives each group of neighbours its own.
    before_loads : it is fixed, has 2N ports, and single loads are tuned behind it.
    """

    name: str
    title: str
    components: Callable[[int], int]
    build: Callable[[Link, ArrayLike | None], Hardware]
    closed_form: str | None = None
    grouped: bool = False
    before_loads: bool = False

    def count(self, n_elements: int, group_size: int | None = None) -> int:
        """The parts of a whole RIS. Without a ``group_size``, all elements form one group."""
        size = group_size if group_size and self.grouped else n_elements
        whole, rest = divmod(n_elements, size)
        return whole * self.components(size) + (self.components(rest) if rest else 0)


def _all_pairs(g: int) -> int:
    """A part between any two of g ports, and one from each to ground."""
    return g * (g + 1) // 2


PLAIN = NetworkKind("plain", "Plain loads", lambda g: g, single_loads)
DECOUPLING = NetworkKind(
    "decoupling",
    "Decoupling network",
    # No part joins two element ports. That leaves g (g - 1) / 2 + g^2 + 2 g, and the g loads.
    lambda g: 3 * _all_pairs(g) + g,
    decoupled_loads,
    closed_form="decoupled",
    grouped=True,
    before_loads=True,
)
_KINDS = (
    DECOUPLING,
    NetworkKind(
        "fully_connected",
        "Fully connected load",
        _all_pairs,
        partial(best_loads, fully_connected_loads),
        closed_form="fully_connected",
    ),
    NetworkKind(
        "tree_connected",
        "Tree-connected load",
        lambda g: 2 * g - 1,
        partial(best_loads, tree_connected_loads),
        closed_form="fully_connected",
    ),
    NetworkKind("group_connected", "Group-connected load", _all_pairs, grouped_loads, grouped=True),
    PLAIN,
)
NETWORKS = {kind.name: kind for kind in _KINDS}


def component_count(n_elements: int, network: int | str, group_size: int | None = None) -> int:
    """The capacitors and inductors of a RIS, fixed and tunable together.

    Each is one branch between two ports, or from a port to ground. A decoupling network on g
    elements has ``3 g (g + 1) / 2`` of them. The N loads come on top.

    Parameters
    ----------
    n_elements : int
    network : int or str
        The group size of decoupling networks, where 1 is the plain RIS without any; or
        ``"decoupled"``; or a kind of network, such as ``"tree_connected"``.
    group_size : int, optional
        For a kind with groups, such as ``"group_connected"``. By default all elements form one.

    Returns
    -------
    int
    """
    n = checked_count("n_elements", n_elements)
    if not isinstance(network, str):
        size = min(checked_count("the group size", network), n)
        return (DECOUPLING if size > 1 else PLAIN).count(n, size)
    if network == DECOUPLING.closed_form:
        return DECOUPLING.count(n)
    if network not in NETWORKS:
        names = ", ".join(NETWORKS)
        raise ModelError(f"unknown network {network!r}; give a group size, or one of {names}")
    size = n if group_size is None else checked_count("the group size", group_size)
    return NETWORKS[network].count(n, size)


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
    reactance : array or None
        The method's loads in ohms, or its ``group_reactance``. None for those that follow from the
        link alone.
    """
    if network is None:
        hardware = single_loads(link if coupled else conventional_link(link), reactance)
        return replace(hardware, coupled=coupled or hardware.network is not None)
    if link.n_elements > MATRIX_AFFORDABLE:
        raise NotApplicable(
            f"the matrix of a network is made for up to {MATRIX_AFFORDABLE:,} elements, "
            f"not {link.n_elements:,}"
        )
    return NETWORKS[network].build(link, reactance)
