"""The public face of a fixed design: it checks the arguments, and warns of inaccurate results."""

from __future__ import annotations

import math
import warnings
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._base.checks import checked_count
from ris_engine.model._base.types import ModelError, Real
from ris_engine.model._design import gains
from ris_engine.model._design.bandwidth import HIGHEST_RATIO, LOWEST_RATIO, bandwidth
from ris_engine.model._design.circuit import Circuit
from ris_engine.model._design.design import design_of
from ris_engine.model._design.netlist import netlist
from ris_engine.model._design.parts import Part, listed

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._link import Link


class FixedDesign:
    """A RIS as it is built: capacitors and inductors that are not tuned again.

    All gains are on the scale of ``array_gain``, and equal it at the design point. A result that
    rounding may have changed by 1e-6, or uncertain data by 1 %, comes with a ``RuntimeWarning``.

    Parameters
    ----------
    link : Link
        The link that the design was made for.
    solution : Solution, Hardware, or (N,) or (N, N) array
        As for ``channel``: a method's result, or reactances in ohms at the load ports of ``link``.
    """

    def __init__(self, link: Link, solution: object) -> None:
        self._design = design_of(link, solution)

    @cached_property
    def _circuit(self) -> Circuit:
        return Circuit(self._design)

    def pattern(self, azimuth: ArrayLike, elevation: ArrayLike = 0.0) -> Real:
        """The gain for a receiver in other directions. The transmitter and the direct path stay.

        Parameters
        ----------
        azimuth, elevation : array
            In degrees. They are broadcast against each other.

        Returns
        -------
        array
            Of their common shape.

        Raises
        ------
        NotApplicable
            If the link has no distant receiver, or no line of sight.
        """
        angles = _within("azimuth", azimuth, -720, 720), _within("elevation", elevation, -90, 90)
        directions = np.stack(np.broadcast_arrays(*angles), axis=-1)
        values, reason = gains.pattern(self._design, directions.reshape(-1, 2))
        _warn(reason)
        return values.reshape(directions.shape[:-1])

    def frequency_response(self, ratio: ArrayLike, *, quality_factor: float = math.inf) -> Real:
        """The gain at other frequencies, over that of one lossless element tuned to each.

        Parameters
        ----------
        ratio : array
            The frequency over the design's, from 0.001 to 10.
        quality_factor : float
            As for `lossy_gain`, and the same at every frequency.

        Returns
        -------
        array
            Of the same shape. NaN, with a warning, where the array is not known.

        Raises
        ------
        NotApplicable
            If ``link.at_frequency`` does, as for plain matrices or fading.
        """
        ratios, quality = (
            _within("ratio", ratio, LOWEST_RATIO, HIGHEST_RATIO),
            _quality(quality_factor),
        )
        values, reason = gains.frequency_response(self._circuit, ratios.ravel(), quality.item())
        _warn(reason)
        return values.reshape(ratios.shape)

    def bandwidth(self, *, quality_factor: float = math.inf) -> float:
        """The width of the band around the design frequency that keeps half of the gain there.

        Parameters
        ----------
        quality_factor : float
            As for `frequency_response`.

        Returns
        -------
        float
            Over the design frequency; ``inf`` if the band reaches 10 times that. NaN, with a
            warning, if it is below 1e-12, or if the array is not known as far as its edges.
        """
        value, reason = bandwidth(self._circuit, _quality(quality_factor).item())
        _warn(reason)
        return value

    def perturbed_gain(
        self,
        tolerance: ArrayLike,
        trials: int = 200,
        *,
        seed: int = 0,
        quality_factor: float = math.inf,
    ) -> Real:
        """The gains of copies in which each part's value is multiplied by ``1 + t g``.

        Parameters
        ----------
        tolerance : array
            The relative standard deviation t, up to 0.2.
        trials : int
            The number of copies.
        seed : int
            Of the standard normal g. They are the same for each tolerance, and for the same part
            of another design with as many ports. More trials keep the earlier ones.
        quality_factor : float
            As for `lossy_gain`.

        Returns
        -------
        (..., trials) array
        """
        t = _within("tolerance", tolerance, 0, gains.MAX_TOLERANCE)
        quality = _quality(quality_factor)
        count, seed = checked_count("trials", trials), checked_count("seed", seed, least=0)
        values, reason = gains.perturbed_gain(self._circuit, t.ravel(), count, seed, quality.item())
        _warn(reason)
        return values.reshape(*t.shape, count)

    def lossy_gain(self, quality_factor: ArrayLike) -> Real:
        """The gain with loss in the parts of a decoupling network or of connected loads.

        Parameters
        ----------
        quality_factor : array
            Q, from 1 to ``inf``. A part with the susceptance b gets the conductance ``|b| / Q``
            in parallel. Single loads have the series resistance of ``link.loads`` instead.

        Returns
        -------
        array
            Of the same shape.
        """
        qualities = _quality(quality_factor)
        values, reason = gains.with_loss(self._circuit, qualities.ravel())
        _warn(reason)
        return values.reshape(qualities.shape)

    def parts(self, frequency: float) -> list[Part]:
        """What to build.

        Parameters
        ----------
        frequency : float
            The design frequency in Hz.

        Returns
        -------
        list of Part
            The loads, and then the parts of the network.
        """
        if not 0 < frequency < math.inf:
            raise ModelError(f"the frequency must be positive and finite, not {frequency}")
        if not self._circuit.doubles_suffice:
            _warn("the parts may need more digits than a double has, so they cannot be built")
        return listed(self._design, self._circuit.parts, frequency)

    def netlist(self, frequency: float) -> str:
        """The same parts for a circuit simulator.

        Parameters
        ----------
        frequency : float
            The design frequency in Hz.

        Returns
        -------
        str
            The SPICE subcircuit ``ris``, with one pin for each element. It holds the loads too.
        """
        link = self._design.link
        return netlist(self.parts(frequency), link.n_elements, float(link.loads.resistance))


def _within(name: str, values: ArrayLike, least: float, most: float) -> Real:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not array.size:
        raise ModelError(f"{name} must be one or more real numbers, not {values!r}")
    if (outside := ~((least <= array) & (array <= most))).any():
        raise ModelError(f"{name} must be from {least:g} to {most:g}, not {array[outside][0]}")
    return array.astype(float)


def _quality(values: ArrayLike) -> Real:
    return _within("quality_factor", values, 1, math.inf)


def _warn(reason: str) -> None:
    if reason:
        warnings.warn(reason, RuntimeWarning, stacklevel=3)
