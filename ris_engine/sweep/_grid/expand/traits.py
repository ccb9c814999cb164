"""What only the content of a scenario's files can tell about whether a correction concerns it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ris_engine.model._internal import Channels, Measurement


@lru_cache(maxsize=8)
def traits(measurement: Measurement | None, channels: Channels | None) -> tuple[str, ...]:
    """The words by which ``_code/corrections.py`` knows these files."""
    return tuple(sorted(set(_found(measurement, channels))))


def _found(measurement: Measurement | None, channels: Channels | None) -> Iterator[str]:
    z, error = np.full((1, 1), 50.0 + 0j), 0.0
    if measurement:
        z, error = measurement.impedance, measurement.uncertainty.entry
    elif channels and channels.z_r is not None:
        z, error = channels.z_r, channels.uncertainty.entry
    own = z.diagonal().real
    if error > 1e-4 * own.min():
        yield "uncertain"
    # Far from resonance, or as tightly coupled as at a spacing of 0.05 wavelengths.
    if (abs(z.imag.diagonal()) > 2 * own).any() or (np.triu(z.real, 1) > 0.98 * own).any():
        yield "hard_to_climb"
    if channels:
        paths = np.linalg.norm(channels.z_dr, axis=1) * np.linalg.norm(channels.z_rs, axis=2)
        if (np.linalg.norm(channels.z_ds, axis=(1, 2)) * own.max() > 10 * paths.sum(1)).any():
            yield "hard_to_climb"
        if any("did not take r for" in note for note in channels.notes):
            yield "small_r"
