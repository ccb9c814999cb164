"""Power-matching networks between the array and its loads (Semmler et al., section IV).

Divide all impedances by R, and let B hold the blocks of Z_R within the groups. With
``T = Re(B)^(-1/2)``, the networks turn the link into the paper's equivalent one,

    Z' = T (Z_R - j Im B) T,    u' = u T,    v' = T v,    with the loads x' = -1 / x.

The functions here go one step further, to the load ports, where the loads are the physical x:

    Y = Z'^-1,    j u' Y,    j Y v',    z_ds - u' Y v'.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ris_engine.model._arrays.grid_link import uncoupled_link
from ris_engine.model._base.accuracy import EPSILON, from_flint
from ris_engine.model._base.blocks import Blocks, PreciseBlocks, Whitened
from ris_engine.model._base.matrix_free.sizes import MATRIX_PREFERRED, products_suffice
from ris_engine.model._base.types import Complex, ModelError, NotApplicable, Real
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._link import Link
from ris_engine.model._modes.plain import EIGH_LIMIT
from ris_engine.model._networks.grouped import groups
from ris_engine.model._networks.precise import precise_network, precise_roots

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Up to this N higher precision is cheap, and is used from this relative error on.
_FEW_ELEMENTS, _FEW_LIMIT = 64, 1e-12


def decoupling_network(link: Link, group_size: int | None = None) -> Real:
    """The power-matching networks on groups of neighbouring elements.

    A super-directive array can need more digits than a double has. ``channel_through`` gives the
    channel of the rounded entries.

    Parameters
    ----------
    link : Link
    group_size : int, optional
        The neighbours that share one network, 2 or more. By default all elements.

    Returns
    -------
    (2N, 2N) array
        Reactances in ohms, load ports first: ``X = -[[0, S], [S, Im B]]``. B holds the blocks of
        Z_R within the groups, and ``S = (R Re B)^(1/2)`` is the symmetric root.

    References
    ----------
    Semmler et al., arXiv 2402.15423, section IV.
    """
    n, r = link.n_elements, link.resistance
    parts = groups(n, n if group_size is None else group_size)
    if group_size == 1:
        raise NotApplicable(
            "group size 1 is the plain RIS, whose loads have no network before them"
        )
    modes = [_modes(link, group) for group in parts]
    roots = [vectors * np.sqrt(values) @ vectors.T for values, vectors in modes]
    rounding = EPSILON / math.sqrt(min(values[0] for values, _ in modes))
    if rounding > _FEW_LIMIT:
        roots = precise_roots(link, parts) or roots
    network = np.zeros((2, n, 2, n))
    for group, root in zip(parts, roots, strict=True):
        network[0, group, 1, group] = network[1, group, 0, group] = -r * _symmetric(root)
        network[1, group, 1, group] = -_symmetric(link.z_r[group, group].imag)
    return network.reshape(2 * n, 2 * n) + 0.0


def decoupled_link(link: Link) -> Link:
    """The uncoupled link at the load ports of one power-matching network on all elements.

    Parameters
    ----------
    link : Link

    Returns
    -------
    Link
        Its ``z_r`` is ``R I``, and its loads are the physical ones behind ``decoupling_network``.
        It has no coupling to ignore, so ``no_coupling`` gives it the gain of ``decoupled``.

    References
    ----------
    Semmler et al., arXiv 2402.15423, section IV.
    """
    return _DecoupledLink(link, *_whole_network(link))


def decoupled_ports(link: Link, whitened: Whitened) -> Link:
    """``decoupled_link`` for choosing loads: on a large lossy grid it has no matrix."""
    n, r = link.n_elements, link.resistance
    grid = link._on_grid() if n > MATRIX_PREFERRED else None
    if grid is None or not products_suffice(n, grid.floor):
        return decoupled_link(link)
    u, v, direct, *_ = whitened
    return uncoupled_link(link, r, (1j * r * u, 1j * r * v, r * (direct - u @ v)))


def behind_network(link: Link, group_size: int) -> Link:
    """The link at the load ports of ``decoupling_network(link, group_size)``.

    Parameters
    ----------
    link : Link
    group_size : int
        The neighbours that share one network. Groups of one element have none.

    Returns
    -------
    Link
        Its loads are the physical ones, and ``link.loads`` restricts these. As in a sweep,
        ``decoupled``, ``fully_connected`` and ``no_coupling`` leave the network out.
    """
    parts = groups(link.n_elements, group_size)
    if len(parts) == link.n_elements:
        return link
    if len(parts) == 1:
        return _BehindNetwork(link, *_whole_network(link))
    origin = _Origin(link, parts, {})
    ports, matched = _rounded_network(link, parts)
    limit = _FEW_LIMIT if link.n_elements <= _FEW_ELEMENTS else EIGH_LIMIT
    if not matched.rounding <= limit and (exact := precise_network(link, parts, 64)):
        ports = Blocks(*map(from_flint, exact.blocks))
        u, v, rounding = from_flint(exact.u), from_flint(exact.v), np.array(EPSILON)
        matched = matched._replace(u=u, v=v, rounding=rounding)
    return _BehindNetwork(link, ports, matched, origin)


def conventional_link(link: Link) -> Link:
    """The link of ``no_coupling``: the array alone, without its mutual impedances."""
    return link if isinstance(link, _DecoupledLink) else link.without_network().without_coupling()


def network_groups(link: Link) -> list[slice] | None:
    """The groups of the networks that a link is behind, if any."""
    if not isinstance(link, _BehindNetwork) or link._origin is None:
        return None
    inner, parts, _ = link._origin
    if inner.without_network() is not inner:
        raise NotApplicable("two decoupling networks in a row have no reactance matrix")
    return parts


def network_of(link: Link) -> Real | None:
    """The reactance matrix (2N, 2N) in ohms of the network that a link is behind, if any."""
    if (parts := network_groups(link)) is None:
        return None
    return decoupling_network(link.without_network(), parts[0].stop if len(parts) > 1 else None)


def _whole_network(link: Link) -> tuple[Blocks, Whitened, _Origin]:
    whitened, parts = link.whitened(), groups(link.n_elements, link.n_elements)
    return _uncoupled_ports(whitened), whitened, _Origin(link, parts, {})


def _modes(link: Link, group: slice) -> tuple[Real, Real]:
    """The eigenvalues and vectors of a group's ``Re(Z_R) / R``; none is below rounding noise."""
    values, vectors = np.linalg.eigh(_symmetric(link.z_r[group, group].real) / link.resistance)
    noise, uncertainty = EPSILON * values[-1], link.data_uncertainty.entry / link.resistance
    if noise <= 0 or values[0] < -len(values) * (8 * noise + uncertainty):
        raise ModelError(
            f"elements {group.start + 1} to {group.stop} are not passive, so no network matches "
            f"them: Re(z_r) has the eigenvalue {values[0] * link.resistance:.3g} ohm"
        )
    return np.maximum(values, noise), vectors


def _symmetric(matrix: Real) -> Real:
    return (matrix + matrix.T) / 2


def _rounded_network(link: Link, parts: list[slice]) -> tuple[Blocks, Whitened]:
    """In double precision: the link at the load ports, and ``u'`` and ``v'`` with their errors."""
    z, u, v, direct = (m / link.resistance for m in link._matrices)
    size, least = np.linalg.norm(z, 1), math.inf
    for group in parts:
        values, vectors = _modes(link, group)
        least, t = min(least, values[0]), vectors / np.sqrt(values) @ vectors.T
        z[group], v[group] = t @ z[group], t @ v[group]
        z[:, group], u[:, group] = z[:, group] @ t, u[:, group] @ t
        z[group, group] = np.eye(len(t))
    inverse = np.linalg.inv(z)
    y = np.asarray((inverse + inverse.T) / 2, dtype=complex)
    rounding = 2 * EPSILON * size / least * max(1.0, np.linalg.norm(y, 1))
    # The groups' roots whiten less than that of the whole array, by the norm of Re Z' at most.
    entry, relative = link.data_uncertainty
    uncertainty = Uncertainty(entry, relative * float(np.linalg.norm(z.real, 1)))
    data_error = uncertainty.of_whitened(len(z), link.resistance, np.array(0.5 / least))
    matched = Whitened(u, v, direct, np.array(rounding), np.array(data_error))
    return Blocks(y, 1j * u @ y, 1j * y @ v, direct - u @ y @ v), matched


def _uncoupled_ports(matched: Whitened) -> Blocks:
    """The link at the load ports for ``Z' = I``."""
    u, v, direct, *_ = matched
    return Blocks(np.eye(len(v), dtype=complex), 1j * u, 1j * v, direct - u @ v)


class _Origin(NamedTuple):
    """What a link behind networks was made from, and its precise blocks so far, by bits."""

    link: Link
    groups: list[slice]
    known: dict[int, PreciseBlocks | None]


class _BehindNetwork(Link):
    """The link ``ports``, with the resistance, loads and objective of ``like``."""

    def __init__(
        self, like: Link, ports: Blocks, matched: Whitened, origin: _Origin | None
    ) -> None:
        r = like.resistance
        z, u, v, direct = (r * m for m in ports)
        self._assign((z, u, v, direct), r, like.loads, like.objective_function)
        self._matched, self._origin, self.reference_gain = matched, origin, like.reference_gain
        self.data_uncertainty = Uncertainty(2 * r * float(matched.data_error) / len(z))

    def _inherited_errors(self, p: Complex, q: Complex) -> tuple[float, float]:
        # The voltages at the load ports are the currents of the equivalent link, where the errors
        # arose. The rest covers the inversion and the networks' own entries.
        z, u, v, _ = (m / self.resistance for m in self._matrices)
        size = np.linalg.norm([u, p, u - p @ z]) * np.linalg.norm([v, q, v - z @ q])
        return float(size * self._matched.rounding), float(size * self._matched.data_error)

    def whitened(self) -> Whitened:
        own = super().whitened()
        return own._replace(rounding=own.rounding * (1 + self._matched.rounding / EPSILON))

    def precise(self) -> PreciseBlocks | None:
        from flint import ctx

        if self._origin is None:
            return None
        link, parts, known = self._origin
        if (bits := ctx.prec) not in known:
            network = precise_network(link, parts, bits)
            known[bits] = network.blocks if network else None
        return known[bits]

    def without_network(self) -> Link:
        if self._origin is None:
            return self
        bare = self._origin.link.without_network()
        return bare.with_loads(self.loads).with_objective(self.objective_function)

    def at_frequency(self, ratio: float) -> Link:
        bare = self.without_network()
        return super().at_frequency(ratio) if bare is self else bare.at_frequency(ratio)

    def towards(self, directions: ArrayLike) -> Link:
        bare = self.without_network()
        return super().towards(directions) if bare is self else bare.towards(directions)

    def without_coupling(self) -> Link:
        # The networks deal with the coupling within the groups: only that between them is ignored.
        if self._origin is None or len(self._origin.groups) == 1:
            return self
        return _BehindNetwork(self, _uncoupled_ports(self._matched), self._matched, None)


class _DecoupledLink(_BehindNetwork):
    """The result of ``decoupled_link``, which ``no_coupling`` takes as it is."""
