"""Power-matching networks between the array and its loads."""

from __future__ import annotations

import numbers

import numpy as np

from ris_engine.model._link import Blocks, Link
from ris_engine.model._types import ModelError


def group_sizes(n_elements: int, group_size: int) -> list[int]:
    """The sizes of the groups of consecutive elements; the last one takes what is left."""
    for name, value in (("number of elements", n_elements), ("group size", group_size)):
        if not isinstance(value, numbers.Integral) or value < 1:
            raise ModelError(f"the {name} must be a whole number, 1 or more, not {value!r}")
    whole, rest = divmod(n_elements, group_size)
    return [group_size] * whole + [rest] * (rest > 0)


def component_count(n_elements: int, group_size: int) -> int:
    """The reactances of all networks, ``3 g (g + 1) / 2`` for a group of g, and the N loads."""
    sizes = group_sizes(n_elements, group_size)
    return n_elements + (group_size > 1) * sum(3 * g * (g + 1) // 2 for g in sizes)


def decoupled_link(link: Link) -> Link:
    """The uncoupled link at the load ports of one power-matching network on all elements."""
    u, v, direct, *_ = link._whitened()
    return _like(link, Blocks(np.eye(link.n_elements) + 0j, 1j * u, 1j * v, direct - u @ v))


def behind_network(link: Link, group_size: int) -> Link:
    """The link at the load ports of a power-matching network on each group of elements."""
    sizes = group_sizes(link.n_elements, group_size)
    if group_size == 1:
        return link
    if len(sizes) == 1:
        return decoupled_link(link)
    z, u, v, direct = (m / link.resistance for m in link._matrices)
    t = np.zeros(z.shape)
    for start in range(0, len(z), group_size):
        group = slice(start, start + group_size)
        values, vectors = np.linalg.eigh(z[group, group].real)
        t[group, group] = vectors / np.sqrt(values) @ vectors.T
        z[group, group] = z[group, group].real
    y, u, v = np.linalg.inv(t @ z @ t), u @ t, t @ v
    return _like(link, Blocks((y + y.T) / 2, 1j * u @ y, 1j * y @ v, direct - u @ y @ v))


def _like(link: Link, blocks: Blocks) -> Link:
    r = link.resistance
    z, u, v, direct = (r * m for m in blocks)
    return Link(z, u, v, direct, resistance=r, loads=link.loads, objective=link.objective)
