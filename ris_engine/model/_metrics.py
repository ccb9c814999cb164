"""The channel, array gain and spectral efficiency of a link with given loads or hardware."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Protocol

from ris_engine.model._base.accuracy import ROUNDING_LIMIT, doubt
from ris_engine.model._base.types import Complex, ModelError, NotApplicable
from ris_engine.model._channel import loaded_channel
from ris_engine.model._link import Link
from ris_engine.model._loads import checked_reactance
from ris_engine.model._networks.connected import shortfall_note
from ris_engine.model._networks.hardware import Hardware
from ris_engine.model._networks.termination import whole_circuit
from ris_engine.model._objective import ArrayGain, Objective
from ris_engine.model._objective.spectral_efficiency import SpectralEfficiency

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class _Solution(Protocol):
    """What this layer needs of ``methods.Solution``, which it cannot import."""

    @property
    def hardware(self) -> Hardware: ...


def channel(link: Link, reactance: ArrayLike | Hardware | _Solution) -> Complex:
    """The channel of a link with given loads, or with the whole hardware of a solution.

    Parameters
    ----------
    link : Link
    reactance : (N,) or (N, N) array, Solution or Hardware
        Loads in ohms, or the matrix of connected loads. ``inf`` is an open port. A solution brings
        its network too. It stays as it was designed, also if ``link`` is another link.

    Returns
    -------
    (K, M) array
        ``Z_DS - Z_DR (Z_R + Z_N)^-1 Z_RS`` in ohms. For plain loads, ``Z_N`` is ``j reactance``
        plus the series resistance of ``link.loads``.

    Warns
    -----
    RuntimeWarning
        If the precision cannot be raised as far as needed, or if the hardware needs more digits
        than a double has.

    References
    ----------
    Semmler et al., arXiv 2402.15423, section II.
    """
    return link.resistance * _checked_channel(link, reactance, ArrayGain())


def array_gain(link: Link, reactance: ArrayLike | Hardware | _Solution) -> float:
    """The array gain of a link with given loads, or with the whole hardware of a solution.

    Parameters
    ----------
    link, reactance
        As for ``channel``.

    Returns
    -------
    float
        ``|Z / R|^2``, linear; for MIMO the mean over the antenna pairs.
    """
    return ArrayGain().value(_checked_channel(link, reactance, ArrayGain()))


def path_gain(link: Link, reactance: ArrayLike | Hardware | _Solution) -> float:
    """The power in the receiver's load over the power available from the source.

    Parameters
    ----------
    link, reactance
        As for ``channel``. The link comes from `placed_link` or `port_link`.

    Returns
    -------
    float
        The array gain times ``link.reference_gain``; for MIMO the mean over the antenna pairs.
    """
    if link.reference_gain is None:
        raise NotApplicable("this link has no distances: make it with placed_link or port_link")
    return link.reference_gain * ArrayGain().value(_checked_channel(link, reactance, ArrayGain()))


def spectral_efficiency(link: Link, reactance: ArrayLike | Hardware | _Solution) -> float:
    """The spectral efficiency of a link that has this objective.

    Parameters
    ----------
    link, reactance
        As for ``channel``.

    Returns
    -------
    float
        In bit/s/Hz.
    """
    if not isinstance(objective := link.objective_function, SpectralEfficiency):
        raise ModelError("the link has no SNR: use link.with_objective(SpectralEfficiency(snr))")
    return objective.value(_checked_channel(link, reactance, objective))


def channel_through(link: Link, network: ArrayLike, reactance: ArrayLike) -> Complex:
    """The channel with any lossless network between the array and its loads.

    Parameters
    ----------
    link : Link
        The series resistance of its loads is added to each load.
    network : (L + N, L + N) array
        Reactances in ohms, symmetric, load ports first. The entries count as exact.
    reactance : (L,) array
        Loads in ohms. ``inf`` is an open port.

    Returns
    -------
    (K, M) array
        In ohms, as from ``channel``.

    References
    ----------
    Semmler et al., arXiv 2402.15423, section IV-A.
    """
    circuit, loads = whole_circuit(link, network, reactance)
    return link.resistance * _checked_channel(circuit, loads, ArrayGain())


def _checked_channel(link: Link, loads: object, objective: Objective) -> Complex:
    """The channel divided by R, with a warning if it or its objective is inaccurate."""
    loads = getattr(loads, "hardware", loads)
    if isinstance(loads, Hardware):
        if not abs(loads.shortfall) <= ROUNDING_LIMIT:
            warnings.warn(shortfall_note(loads.shortfall), RuntimeWarning, stacklevel=3)
        link, loads = loads.circuit(link)
    result = loaded_channel(link, checked_reactance(loads, link.n_elements), objective)
    if reason := doubt(result.rounding, 0.0, of_rate=objective != ArrayGain()):
        warnings.warn(reason, RuntimeWarning, stacklevel=3)
    return result.h
