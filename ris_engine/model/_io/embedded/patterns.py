"""From the fields in a table to steering vectors, and how far those can be trusted.

With ``e`` the field ``r E`` for 1 A in one port and the others open, the steering vector is
``a = e sqrt(4 pi / (eta R)) / j``. The mean of ``a^H a`` over the sphere is then ``Re Z / R`` for
lossless antennas, as for the isotropic elements of the paper.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._base.uncertainty import unit_currents
from ris_engine.model._io.embedded.columns import ANY, FREE_SPACE_IMPEDANCE
from ris_engine.model._io.embedded.interpolation import Interpolant, phase_centres
from ris_engine.model._io.embedded.table import SAME_POWER, PatternTable
from ris_engine.model._io.touchstone.measurement import Measurement

OTHER_PORTS, POLARIZATIONS = ("matched", "open", "shorted"), ("theta", "phi")
# A null has no relative accuracy. A weaker field is judged against this share of a typical one.
_NULL = 0.3
# A safety factor on the error estimate: both interpolations miss ripples between the samples.
_MARGIN = 4


class Reading(NamedTuple):
    """A table and what the user says about it; see `measured_array`."""

    table: PatternTable
    other_ports: str | None
    drive: float
    polarization: str

    def check(self, measurement: Measurement) -> None:
        """Raises ``ModelError`` unless all this fits together."""
        table, n = self.table, len(measurement.impedance)
        if not isinstance(table, PatternTable):
            raise ModelError(f"patterns must come from read_patterns, not {table!r}")
        for name, words in (("other_ports", OTHER_PORTS), ("polarization", POLARIZATIONS)):
            if (given := getattr(self, name)) not in words:
                raise ModelError(f"{name} must be one of {', '.join(words)}, not {given!r}")
        if not 0 < self.drive < math.inf:
            raise ModelError(f"the drive must be positive and finite, not {self.drive}")
        if table.gains and (self.other_ports, self.drive) != ("matched", 1):
            raise ModelError(
                f"{table.name} holds realized gains, which need other_ports: matched and no drive"
            )
        stated = table.watts if self.other_ports == "matched" else None
        if stated and not math.isclose(stated, self.drive, rel_tol=SAME_POWER):
            raise ModelError(
                f"{table.name} states a stimulated power of {stated:g} W, but the drive is "
                f"{self.drive:g}. Write drive: {stated:g}"
            )
        fields = table.fields.get(self.polarization, table.fields.get(ANY))
        if fields is None or not fields.any():
            raise ModelError(
                f"{table.name} has no field in the polarization {self.polarization}. Choose another"
            )
        if (ports := fields.shape[-1]) != n:
            raise ModelError(
                f"{table.name} holds the patterns of {ports} port{'s' * (ports > 1)}, but the "
                f"array has {n}. Each needs its rows, or its file with {{port}} in the name"
            )
        table.index_of(measurement.frequency)


def drives(measurement: Measurement, other_ports: str | None, drive: float) -> Complex:
    """The matrix (N, N) from the antennas' currents to how often each row of a table is driven."""
    z, z0 = measurement.impedance, measurement.port_impedance
    # The table belongs to the file's ports, before any line was removed from them.
    angle = 2 * np.pi * measurement.frequency * measurement.port_delay
    cos, jsin = np.cos(angle), 1j * np.sin(angle)
    currents, voltages = cos * np.eye(len(z)) + jsin * z / z0[:, None], cos * z + jsin * np.diag(z0)
    if other_ports == "matched":
        # A source of the voltage V + z0 I offers the power |V + z0 I|^2 / (8 Re z0).
        return (voltages + z0[:, None] * currents) / np.sqrt(8 * drive * z0.real)[:, None]
    return (currents if other_ports == "open" else voltages) / drive


class EmbeddedPatterns:
    """The patterns at the frequency of a measurement.

    Attributes
    ----------
    centres : (N, 3), the fitted phase centres in wavelengths. ``seen`` (3, 3) projects onto the
        axes along which the table can tell.
    """

    def __init__(self, reading: Reading, measurement: Measurement, positions: Real) -> None:
        self.reading, self.measurement, self.positions = reading, measurement, positions
        table, index = reading.table, reading.table.index_of(measurement.frequency)
        self.drives = drives(measurement, reading.other_ports, reading.drive)
        fields = {name: values[index] @ self.drives for name, values in table.fields.items()}
        self.component = reading.polarization if reading.polarization in fields else ANY
        self.strongest = max(fields, key=lambda name: float(np.linalg.norm(fields[name])))
        self.centres, self.seen = phase_centres(table.sphere, fields[self.strongest], positions)
        self._fields = {k: Interpolant(table.sphere, f, self.centres) for k, f in fields.items()}

    def response(self, directions: Real, resistance: float) -> Complex:
        """The steering vectors (A, N) towards (A, 2) pairs (azimuth, elevation)."""
        scale = math.sqrt(4 * math.pi / (FREE_SPACE_IMPEDANCE * resistance))
        return -1j * scale * self._fields[self.component].at(directions)

    def response_errors(self, directions: Real, loss: float) -> Real:
        """Their relative errors (A,) after whitening, from the table's digits and its steps."""
        z = self.measurement.impedance
        currents, field = unit_currents(z + loss * np.eye(len(z))), self._fields[self.component]
        fine, rough = (field.at(directions, rough=rough) @ currents for rough in (False, True))
        noise = self.reading.table.noise[self.component] * np.linalg.norm(self.drives @ currents)
        power = abs(np.vdot(currents, z.real @ currents))
        typical = math.sqrt(power * FREE_SPACE_IMPEDANCE / (4 * math.pi))
        size = np.maximum(np.linalg.norm(fine, axis=1), _NULL * typical)
        return (np.linalg.norm(fine - rough, axis=1) + noise) / size

    @cached_property
    def radiated(self) -> tuple[Complex, Complex] | None:
        """The part of ``Re Z`` (N, N) that the patterns radiate, and an estimate of its error.

        None for a single cut.
        """
        sphere = self.reading.table.sphere
        if not (sphere.theta.span and sphere.phi.span):
            return None
        fine, rough = (
            np.sum([field.power(rough=rough) for field in self._fields.values()], axis=0)
            for rough in (False, True)
        )
        return fine / FREE_SPACE_IMPEDANCE, _MARGIN * (fine - rough) / FREE_SPACE_IMPEDANCE

    def excess(self, loss: float) -> float:
        """The largest share by which some currents radiate more power than they take, or 0."""
        if self.radiated is None:
            return 0.0
        z, (power, error) = self.measurement.impedance, self.radiated
        currents = unit_currents(z + loss * np.eye(len(z)))
        most = np.linalg.eigvalsh(currents.T @ (power - z.real) @ currents)[-1]
        return max(0.0, float(most - np.linalg.norm(currents.T @ error @ currents, 2)))
