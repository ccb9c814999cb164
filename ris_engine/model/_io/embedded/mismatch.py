"""Whether embedded patterns fit the array's resistances and its positions.

Currents ``I`` take the power ``I^H Re(Z) I / 2``, and lossless antennas radiate all of it. So the
integral of the patterns over the sphere is ``Re Z``, less any loss.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.types import Complex
from ris_engine.model._io.embedded.patterns import OTHER_PORTS, EmbeddedPatterns, drives

# A solver's own power balance is often off by this share of the self resistance.
_FITS = 0.02
# Phase centres may be off by this share of the array's size, and by so many wavelengths.
_MOVED, _NEAR = 0.5, 0.05


class Findings(NamedTuple):
    """Sentences for the user. ``misread``: the table clearly had another ``other_ports``."""

    messages: list[str]
    misread: bool


def compare(patterns: EmbeddedPatterns) -> Findings:
    """All that speaks against these patterns."""
    messages, misread = _compare_power(patterns)
    if patterns.strongest != patterns.component:
        messages.append(
            f"most of the field has the polarization {patterns.strongest}, but the terminals "
            f"use {patterns.component}"
        )
    found, given = (
        (places - places.mean(axis=0)) @ patterns.seen
        for places in (patterns.centres, patterns.positions)
    )
    moved = np.linalg.norm(found - given, axis=1)
    if np.linalg.norm(moved) > _MOVED * np.linalg.norm(given) and moved.max() > _NEAR:
        k = int(moved.argmax())
        seen, stated = (
            ", ".join(f"{x + 0:g}" for x in places[k].round(2)) for places in (found, given)
        )
        messages.append(
            f"the phases put port {k + 1} at ({seen}) wavelengths from the array's centre, not at "
            f"({stated}). Directions are taken in the table's axes. Check the positions, the order "
            "of the ports, that all phases have one origin, and that time goes as exp(+j w t)"
        )
    return Findings(messages, misread)


def _compare_power(patterns: EmbeddedPatterns) -> Findings:
    if patterns.radiated is None:
        return Findings(["a single cut cannot be checked against Re Z_R"], False)
    resistances, reading = patterns.measurement.impedance.real, patterns.reading
    power, error = patterns.radiated
    scale = resistances.diagonal().mean()
    allowed = _FITS + np.linalg.norm(error, 2) / scale

    def misfit(radiated: Complex) -> float:
        return float(np.linalg.norm(radiated - resistances, 2)) / scale

    if allowed > 10 * _FITS and misfit(power) <= allowed:
        return Findings(["its steps are too wide for a check against Re Z_R"], False)
    if misfit(power) <= allowed:
        return Findings([], False)
    share = f"{100 * power.trace().real / resistances.trace():.3g} %"
    if np.linalg.eigvalsh(power - resistances)[-1] / scale > allowed:
        message = (
            f"the patterns do not fit Re Z_R: they differ by {100 * misfit(power):.3g} % of the "
            f"self resistance, and some currents radiate more power than they take ({share} on "
            "average). Check other_ports, drive, the units and the order of the ports"
        )
    else:
        rest = "counts as loss" if reading.table.sphere.whole else "is lost or goes elsewhere"
        message = (
            f"the patterns radiate only {share} of the power that Re Z_R takes, and the rest "
            f"{rest}. If that is too much, check other_ports, drive and the units"
        )
    # Some solvers drive with half a watt, and some give effective values for peak values.
    factors = (1, 0.5, 2, 0.5**0.5) if reading.table.sphere.whole else (1,)
    for ports, factor in itertools.product(OTHER_PORTS, factors):
        for drive in dict.fromkeys((factor * reading.drive, factor)):
            change = np.linalg.solve(patterns.drives, drives(patterns.measurement, ports, drive))
            if misfit(change.conj().T @ power @ change) <= min(allowed, 3 * _FITS):
                message += f". They would fit with other_ports: {ports} and drive: {drive:.4g}"
                return Findings([message], ports != reading.other_ports)
    return Findings([message], False)
