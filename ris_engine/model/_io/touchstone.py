"""Measured or simulated arrays from Touchstone files."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ris_engine.model._base.types import Complex, ModelError
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._io.touchstone_samples import Samples, touchstone_samples
from ris_engine.model._io.validation import Checked, passive_and_reciprocal, reading, unit_currents

MAX_TOUCHSTONE_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class Measurement:
    """An array's ports at one frequency.

    Attributes
    ----------
    impedance : (N, N), ohm. Symmetric.
    uncertainty : how far it may be off, by digits, asymmetry and interpolation. Results that this
        may change by more than 1 % are flagged.
    notes : what was interpolated, averaged or assumed, for the user to read.
    """

    impedance: Complex
    uncertainty: Uncertainty
    notes: tuple[str, ...]
    frequency: float
    port_impedance: Complex
    origin: str

    @property
    def resistance(self) -> float:
        """The reference R: the mean of ``Re diag Z``, ohm."""
        return float(self.impedance.diagonal().real.mean())


def read_touchstone(
    path: str | PathLike[str],
    frequency: float | None = None,
    *,
    n_elements: int | None = None,
    port_delay: float = 0.0,
) -> Measurement:
    """The passive, reciprocal network in a Touchstone file of version 1 or 2.

    Parameters
    ----------
    frequency : Hz. Interpolated between samples. A file of one sample needs none.
    n_elements : the number of ports that the file must have, if given.
    port_delay : seconds, one way, between each port and its antenna. It is removed.
    """
    path = Path(path)
    if not abs(port_delay) <= 1e-6:
        raise ModelError(f"port_delay is in seconds, as in 25e-12, up to 1e-6; not {port_delay}")
    with reading(path, MAX_TOUCHSTONE_BYTES):
        samples = touchstone_samples(path.read_bytes(), path.suffix)
        samples = replace(samples, port_delay=port_delay)
        ports = samples.matrices.shape[1]
        if n_elements not in (None, ports):
            raise ModelError(f"it has {ports} ports, but the array has {n_elements} elements")
        z, uncertainty, notes = _at_frequency(samples, frequency)
    if samples.has_port_impedances:
        notes += ("the reference impedances are those of its 'Port Impedance' comments",)
    at = float(samples.frequency[0] if frequency is None else frequency)
    reference = samples.reference[abs(samples.frequency - at).argmin()]
    notes = tuple(f"{path.name}: {note}" for note in notes)
    return Measurement(z, uncertainty, notes, at, reference, f"{path.name}: at {_hertz(at)}")


def _at_frequency(samples: Samples, frequency: float | None) -> Checked:
    known = samples.frequency
    span = _hertz(known[0]) + (f" to {_hertz(known[-1])}" if len(known) > 1 else " only")
    if frequency is None:
        if len(known) > 1:
            raise ModelError(f"it holds {span}, so a frequency must be given")
        return _sample(samples, 0)
    nearest = int(abs(known - frequency).argmin())
    # A change of unit rounds: 4.1 GHz is not 4.1e9 Hz.
    if math.isclose(known[nearest], frequency, rel_tol=1e-12):
        return _sample(samples, nearest)
    if not known[0] < frequency < known[-1]:
        hint = ". Give the frequency in Hz, as in 3.5e9" if frequency < known[0] / 500 else ""
        raise ModelError(
            f"the frequency {_hertz(frequency)} is outside the file, which holds {span}{hint}"
        )
    return _interpolated(samples, frequency)


def _sample(samples: Samples, index: int) -> Checked:
    where = f"at {_hertz(samples.frequency[index])}"
    try:
        checked = passive_and_reciprocal(*samples.impedance(index), abs(samples.reference[index]))
    except ModelError as error:
        raise ModelError(f"{where}, {error}") from None
    return checked._replace(notes=tuple(f"{where}, {note}" for note in checked.notes))


def _interpolated(samples: Samples, frequency: float) -> Checked:
    """A straight line between the two neighbours, which keeps the network passive.

    Z is the straighter near a series resonance, and S behind a feed line. Where there is a third
    sample, the bend towards it decides between them and estimates the error. Otherwise it is S,
    and the distance to the line in Z is the estimate.
    """
    known = samples.frequency
    upper = int(np.searchsorted(known, frequency))
    try:
        low, high = _sample(samples, upper - 1), _sample(samples, upper)
    except ModelError as fault:
        raise ModelError(f"{_hertz(frequency)} lies between two samples, and {fault}") from None
    f, z = list(known[upper - 1 : upper + 1]), [low.impedance, high.impedance]
    outer = [index for index in (upper - 2, upper + 1) if 0 <= index < len(known)]
    for index in sorted(outer, key=lambda index: abs(known[index] - frequency)):
        try:
            z.append(_sample(samples, index).impedance)
        except ModelError:
            continue
        f.append(known[index])
        break

    shift = np.diag(abs(samples.reference[upper]))
    # S is linear in (Z + reference)^-1.
    in_s = _polynomials(f, [np.linalg.inv(m + shift) for m in z], frequency)
    estimates = {"S": [np.linalg.inv(m) - shift for m in in_s], "Z": _polynomials(f, z, frequency)}
    bends = {form: fits[-1] - fits[0] for form, fits in estimates.items()}
    form = min(bends, key=lambda form: abs(bends[form]).max())
    line = estimates[form][0]
    error = bends[form] if len(f) > 2 else estimates["Z"][0] - line

    note = (
        f"at {_hertz(frequency)}, interpolated {form} between {_hertz(f[0])} and {_hertz(f[1])}, "
        f"with an error of about {abs(error).max():.2g} ohm in Z"
    )
    currents = unit_currents(line)
    uncertainty = Uncertainty(
        float(abs(error).max()) + max(low.uncertainty.entry, high.uncertainty.entry),
        float(np.linalg.norm(currents.T @ error @ currents, 2))
        + max(low.uncertainty.relative, high.uncertainty.relative),
    )
    return Checked((line + line.T) / 2, uncertainty, (note, *low.notes, *high.notes))


def _polynomials(f: list[float], values: list[Complex], at: float) -> list[Complex]:
    """The line through the first two values, and the parabola through all three if there are."""
    slope = (values[1] - values[0]) / (f[1] - f[0])
    line = values[0] + (at - f[0]) * slope
    if len(f) == 2:
        return [line]
    bend = ((values[2] - values[1]) / (f[2] - f[1]) - slope) / (f[2] - f[0])
    return [line, line + (at - f[0]) * (at - f[1]) * bend]


def _hertz(frequency: float) -> str:
    for unit, size in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency >= size:
            return f"{frequency / size:.12g} {unit}"
    return f"{frequency:.12g} Hz"
