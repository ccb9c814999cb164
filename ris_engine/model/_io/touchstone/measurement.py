"""The impedance matrix that a Touchstone file gives at one frequency."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._io.touchstone.parser import parse_touchstone
from ris_engine.model._io.touchstone.samples import Samples
from ris_engine.model._io.validation import (
    MEASUREMENT_ERROR,
    Checked,
    passive_and_reciprocal,
    unit_currents,
)

MAX_PORT_DELAY = 1e-6

# A frequency written with six digits, or summed up from steps, is off by less than this share.
_BAND_EDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Measurement:
    """A passive, reciprocal network at one frequency.

    Attributes
    ----------
    impedance : (N, N) array
        Symmetric, in ohms.
    uncertainty : Uncertainty
        How far it may be off, by digits, asymmetry and interpolation. Results that this may change
        by more than 1 % are flagged.
    notes : tuple of str
        What was interpolated, averaged or assumed, for the user to read.
    frequency : float
        In Hz.
    port_impedance : (N,) array
        The file's reference impedance of each port, in ohms.
    origin : str
        The file's name and the frequency, for messages.
    samples, port_delay
        The whole file, if it was kept, and the delay in seconds that was removed.
    entry_errors : (N, N) array
        How far each entry may be off, in ohms.
    """

    impedance: Complex
    uncertainty: Uncertainty
    notes: tuple[str, ...]
    frequency: float
    port_impedance: Complex
    origin: str
    samples: Samples | None = field(default=None, repr=False)
    port_delay: float = 0.0
    entry_errors: Real | None = field(default=None, repr=False)

    @property
    def resistance(self) -> float:
        """The default R: the mean of ``Re diag Z`` in ohms, with any loss that the file holds."""
        return float(self.impedance.diagonal().real.mean())


def read_touchstone(
    path: str | PathLike[str],
    frequency: float | None = None,
    *,
    n_elements: int | None = None,
    port_delay: float = 0.0,
) -> Measurement:
    """The passive, reciprocal network in a Touchstone file, at one frequency.

    Parameters
    ----------
    path : str or path
        A file of at most 100 MB, with S, Z, Y, G or H parameters.
    frequency : float, optional
        In Hz. It is interpolated between samples. A file with one frequency needs none.
    n_elements : int, optional
        The number of ports that the file must have.
    port_delay : float
        The one-way delay between each port and its antenna, in seconds, up to 1e-6. A lossless
        line with this delay and the port's reference impedance is removed. A negative one is added.

    Returns
    -------
    Measurement
        Pass it to `measured_array`. Its ``notes`` say what was assumed.

    References
    ----------
    IBIS Open Forum, Touchstone File Format Specification, version 2.1.
    """
    return measurement_at(parse_touchstone(path), frequency, port_delay, n_elements)


def measurement_at(
    samples: Samples,
    frequency: float | None = None,
    port_delay: float = 0.0,
    n_elements: int | None = None,
) -> Measurement:
    """One frequency of a parsed file.

    Parameters
    ----------
    samples : Samples
        From `parse_touchstone`.
    frequency, port_delay, n_elements
        As for `read_touchstone`.

    Returns
    -------
    Measurement
    """
    if n_elements not in (None, ports := samples.header.ports):
        raise ModelError(
            f"{samples.path}: it has {ports} ports, but the array has {n_elements} elements"
        )
    if not abs(port_delay) <= MAX_PORT_DELAY:
        raise ModelError(
            f"port_delay is in seconds, as in 25e-12, and at most {MAX_PORT_DELAY:g}; "
            f"not {port_delay}"
        )
    try:
        z, uncertainty, notes, errors = _Band(samples, port_delay).at(frequency)
    except ModelError as error:
        raise ModelError(f"{samples.path}: {error}") from None
    name, at = samples.path.name, float(samples.frequency[0] if frequency is None else frequency)
    reference = samples.reference[abs(samples.frequency - at).argmin()]
    notes = tuple(f"{name}: {note}" for note in (*notes, *samples.notes))
    origin = f"{name}: at {_hertz(at)}"
    return Measurement(z, uncertainty, notes, at, reference, origin, samples, port_delay, errors)


class _Band:
    """The distinct frequencies of a file. The delay is removed before anything is interpolated."""

    def __init__(self, samples: Samples, port_delay: float) -> None:
        self.samples, self.port_delay = samples, port_delay
        self.known, self.first = np.unique(samples.frequency, return_index=True)

    def at(self, frequency: float | None) -> Checked:
        known = self.known
        span = _hertz(known[0]) + (f" to {_hertz(known[-1])}" if len(known) > 1 else " only")
        if frequency is None:
            if len(known) > 1:
                raise ModelError(f"it holds {span}, so a frequency must be given")
            return self._sample(0)
        nearest = int(abs(known - frequency).argmin())
        # A change of unit rounds: 4.1 GHz is not 4.1e9 Hz.
        if math.isclose(known[nearest], frequency, rel_tol=1e-12):
            return self._sample(nearest)
        if known[0] < frequency < known[-1]:
            return self._interpolated(frequency)
        if math.isclose(known[nearest], frequency, rel_tol=_BAND_EDGE):
            return self._edge(nearest, frequency)
        hint = ". Give the frequency in Hz, as in 3.5e9" if frequency < known[0] / 500 else ""
        raise ModelError(
            f"the frequency {_hertz(frequency)} is outside the file, which holds {span}{hint}"
        )

    def _sample(self, index: int) -> Checked:
        """The mean of all samples at one of the known frequencies."""
        samples, where = self.samples, f"at {_hertz(self.known[index])}"
        rows = np.flatnonzero(samples.frequency == self.known[index]).tolist()
        reference = abs(samples.reference[rows[0]])
        try:
            found = [
                passive_and_reciprocal(*samples.impedance(row, self.port_delay), reference)
                for row in rows
            ]
        except ModelError as error:
            raise ModelError(f"{where}, {error}") from None
        notes = tuple(f"{where}, {note}" for note in found[0].notes + samples.zero_notes(rows[0]))
        if len(found) == 1:
            return found[0]._replace(notes=notes)

        root, matrices = np.sqrt(reference), np.array([each.impedance for each in found])
        s = 2 * np.linalg.inv(matrices / np.outer(root, root) + np.eye(len(root)))  # I - S
        if (difference := abs(s - s[0]).max()) > MEASUREMENT_ERROR:
            raise ModelError(
                f"{where}, it has {len(rows)} samples, which differ by {difference:.2g} in S. "
                "Keep one sweep in each file"
            )
        mean = matrices.mean(axis=0)
        spread = max(matrices - mean, key=lambda error: abs(error).max())
        return _widened(mean, spread, found, notes)

    def _edge(self, index: int, frequency: float) -> Checked:
        """The first or last sample, for a frequency that rounding has put just outside the file."""
        edge, known = self._sample(index), self.known
        error = np.zeros_like(edge.impedance)
        if inner := self._first_valid([1 if index == 0 else index - 1]):
            share = (frequency - known[index]) / (inner[0] - known[index])
            error = share * (inner[1] - edge.impedance)
        note = f"took the sample at {_hertz(known[index])} for {_hertz(frequency)}"
        return _widened(edge.impedance, error, [edge], (note, *edge.notes))

    def _interpolated(self, frequency: float) -> Checked:
        """A straight line between the two neighbours, which keeps the network passive.

        Z is the straighter near a series resonance, and S behind a feed line. A third sample shows
        which bends less, and the bend estimates the error. Without one, S is interpolated, and its
        distance to the line in Z is the estimate.
        """
        known = self.known
        upper = int(np.searchsorted(known, frequency))
        try:
            low, high = self._sample(upper - 1), self._sample(upper)
        except ModelError as fault:
            raise ModelError(f"{_hertz(frequency)} lies between two samples, and {fault}") from None
        f, z = list(known[upper - 1 : upper + 1]), [low.impedance, high.impedance]
        outer = [index for index in (upper - 2, upper + 1) if 0 <= index < len(known)]
        if third := self._first_valid(sorted(outer, key=lambda k: abs(known[k] - frequency))):
            f.append(third[0])
            z.append(third[1])

        shift = np.diag(abs(self.samples.reference[self.first[upper]]))
        # S is linear in (Z + reference)^-1.
        in_s = _polynomials(f, [np.linalg.inv(m + shift) for m in z], frequency)
        fits = {"S": [np.linalg.inv(m) - shift for m in in_s], "Z": _polynomials(f, z, frequency)}
        bends = {form: fit[-1] - fit[0] for form, fit in fits.items()}
        form = min(bends, key=lambda form: abs(bends[form]).max())
        line = fits[form][0]
        error = bends[form] if third else fits["Z"][0] - line
        note = (
            f"at {_hertz(frequency)}, interpolated {form} between {_hertz(f[0])} and "
            f"{_hertz(f[1])}, with an error of about {abs(error).max():.2g} ohm in Z"
        )
        found = _widened(line, error, [low, high], (note, *low.notes, *high.notes))
        # The phase of a long path turns between samples, which linear interpolation misses.
        share, turn = (frequency - f[0]) / (f[1] - f[0]), np.angle(z[1] * z[0].conj())
        arc = share * (1 - share) * turn**2 / 2 * np.minimum(abs(z[0]), abs(z[1]))
        np.fill_diagonal(arc, 0)
        errors = found.entry_errors + (0 if third else arc)
        return found._replace(impedance=(line + line.T) / 2, entry_errors=errors)

    def _first_valid(self, indices: list[int]) -> tuple[float, Complex] | None:
        """The frequency and Z of the first of these samples that exists and passes the checks."""
        for index in indices:
            with suppress(ModelError):
                if index < len(self.known):
                    return self.known[index], self._sample(index).impedance
        return None


def _widened(z: Complex, error: Complex, sources: list[Checked], notes: tuple[str, ...]) -> Checked:
    """``z`` with the errors of the samples that it was made from, plus ``error`` (N, N)."""
    currents = unit_currents(z)
    uncertainty = Uncertainty(
        float(abs(error).max()) + max(source.uncertainty.entry for source in sources),
        float(np.linalg.norm(currents.T @ error @ currents, 2))
        + max(source.uncertainty.relative for source in sources),
    )
    errors = abs(error) + np.max([source.entry_errors for source in sources], axis=0)
    return Checked(z, uncertainty, notes, errors)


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
