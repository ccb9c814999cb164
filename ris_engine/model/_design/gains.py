"""The gain of a design in other directions, at other frequencies, and with imperfect parts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import doubt
from ris_engine.model._base.types import NotApplicable, Real
from ris_engine.model._channel import Loaded
from ris_engine.model._design.circuit import Circuit, Solved, Variation
from ris_engine.model._design.design import Design
from ris_engine.model._networks.connected import shortfall_note

# A gain is flagged if rounding may change it by more than this share.
ACCURACY = 1e-6
# Beyond this tolerance t, the factor 1 + t g is too often negative.
MAX_TOLERANCE = 0.2
# Work is cut into pieces of about so many matrix entries.
_ENTRIES = 2**20


class Gains(NamedTuple):
    """Values, and why they are inaccurate; "" if they are not."""

    values: Real
    reason: str


def pattern(design: Design, directions: Real) -> Gains:
    """The gains (A,) towards the directions (A, 2), from one factorisation for thousands of them.

    Errors are compared with the pattern as a whole, since a null has no relative accuracy.
    """
    link, gains, reason = design.link, [], ""
    step = max(1, 4 * _ENTRIES // (link.n_elements * len(link.z_ds)))
    for start in range(0, len(directions), step):
        loaded = design.channel(link.towards(directions[start : start + step]))
        gains.append((abs(loaded.h) ** 2).reshape(-1, link.z_ds.size).mean(axis=1))
        reason = reason or why_inaccurate(design, loaded)
    return Gains(np.concatenate(gains), reason)


def frequency_response(circuit: Circuit, ratios: Real, quality: float = math.inf) -> Gains:
    """The gains (F,) at the frequency ratios (F,). NaN where the array is unknown.

    Raises ``NotApplicable`` if the link is known at its own frequency only.
    """
    link = circuit.design.link
    link.at_frequency(1.0)
    gains, reason = np.full(len(ratios), math.nan), ""
    for index, ratio in enumerate(ratios.tolist()):
        if ratio == 1:
            (gains[index],), why = with_loss(circuit, np.array([quality]))
        else:
            try:
                solved = circuit.solve(link.at_frequency(ratio), Variation.uniform(ratio, quality))
                (gains[index],), why = _gains(circuit, solved)
            except NotApplicable as error:
                why = f"at the frequency ratio {ratio:g}, {error}"
        reason = reason or why
    return Gains(gains, reason)


def with_loss(circuit: Circuit, qualities: Real) -> Gains:
    """The gains (Q,) for each quality factor (Q,) of the network's parts."""
    design, found = circuit.design, []
    for quality in qualities.tolist():
        if quality == math.inf or circuit.parts.network is None:
            nominal = circuit.nominal
            found.append(Gains(np.array([nominal.gain]), why_inaccurate(design, nominal)))
        else:
            solved = circuit.solve(design.link, Variation.uniform(1.0, quality))
            found.append(_gains(circuit, solved))
    return _joined(found)


def perturbed_gain(
    circuit: Circuit, tolerances: Real, trials: int, seed: int, quality: float = math.inf
) -> Gains:
    """The gains (tolerances, trials), with each part's value multiplied by ``1 + t g``."""
    found = []
    for t in tolerances.tolist():
        if t == 0:
            gain, reason = with_loss(circuit, np.array([quality]))
            found.append(Gains(gain.repeat(trials), reason))
            continue
        for loads, network in _draws(circuit, trials, seed):
            variation = Variation(1 + t * loads, 1 + t * network, quality)
            found.append(_gains(circuit, circuit.solve(circuit.design.link, variation)))
    values, reason = _joined(found)
    return Gains(values.reshape(len(tolerances), trials), reason)


def why_inaccurate(design: Design, result: Loaded | Solved) -> str:
    """The reason to flag a result of this design, or ""."""
    if not abs(shortfall := design.hardware.shortfall) <= ACCURACY:
        return shortfall_note(shortfall)
    rounding = float(np.max(result.rounding))
    return doubt(0.0 if rounding <= ACCURACY else rounding, float(np.max(result.data_error)))


def _gains(circuit: Circuit, solved: Solved) -> Gains:
    # A number that rounding may have changed entirely says nothing.
    values = np.where(solved.rounding < 1, solved.gain, math.nan)
    return Gains(values, why_inaccurate(circuit.design, solved))


def _joined(found: list[Gains]) -> Gains:
    reason = next((each.reason for each in found if each.reason), "")
    return Gains(np.concatenate([each.values for each in found]), reason)


def _draws(circuit: Circuit, trials: int, seed: int) -> Iterator[tuple[Real, Real]]:
    """The normals g of the loads (T, P) and of the network (T, P, P), some trials at a time.

    A part's draw depends only on the seed, the trial, the number of ports and the part's place.
    So load n has the same error in every design, and more trials keep the earlier ones.
    """
    ports, n = len(circuit.parts.loads), circuit.design.link.n_elements
    # The streams of the fading have keys of two numbers.
    of_loads, of_network = (
        np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(stream,))))
        for stream in (0, 1)
    )
    step = max(1, _ENTRIES // (ports + n) ** 2)
    for start in range(0, trials, step):
        count = min(step, trials - start)
        loads, network = np.zeros((count, ports)), np.zeros((count, 1, 1))
        loads[:, : ports - n or n] = of_loads.standard_normal((count, ports - n or n))
        if circuit.parts.network is not None:
            network, (i, k) = np.empty((count, ports, ports)), np.triu_indices(ports)
            network[:, i, k] = network[:, k, i] = of_network.standard_normal((count, len(i)))
            if ports == n:
                # In a connected load, the parts to ground take the place of the loads.
                network[:, range(n), range(n)] = loads
        yield loads, network
