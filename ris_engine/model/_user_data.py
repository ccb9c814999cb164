"""What all of users' files go through: a size limit, and the physics of an impedance matrix."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ris_engine.model._types import Complex, ModelError, Real

# The largest |S_mn - S_nm| that is put down to a measurement, a mesh or rounding.
_ASYMMETRY_LIMIT = 0.03


class Checked(NamedTuple):
    """A symmetric impedance matrix, the error of its entries in ohms, and what was done to it."""

    impedance: Complex
    uncertainty: float
    notes: tuple[str, ...]


@contextmanager
def reading(path: Path, limit: int) -> Iterator[None]:
    """Refuse a file of more than ``limit`` bytes, and put its name before every error within."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ModelError("this is not a file")
        if status.st_size > limit:
            raise ModelError(
                f"its {status.st_size / 1e6:.1f} MB exceed the limit of {limit / 1e6:.0f} MB. "
                "Export only the part that the sweep needs"
            )
        yield
    except OSError as error:
        raise ModelError(f"{path}: {error.strerror or error}") from None
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def passive_and_reciprocal(z: Complex, error: float, reference: Real) -> Checked:
    """Average ``z`` (N, N) with its transpose, unless it is not the impedance of an array.

    ``error`` is that of an entry of ``z``. Asymmetry is judged in the S-parameters for the
    ``reference`` resistances (N,), where an instrument's errors have a known size. All in ohms.
    """
    symmetric = (z + z.T) / 2
    skew = float(abs(z - symmetric).max())
    asymmetry, ports = _asymmetry(z, reference)
    reciprocal = asymmetry <= _ASYMMETRY_LIMIT
    uncertainty = error + skew if reciprocal else error

    powers = np.linalg.eigvalsh(symmetric.real if reciprocal else (z + z.conj().T) / 2)
    # Entries that are off by e move an eigenvalue by N e at most.
    slack = len(z) * (uncertainty + np.finfo(float).eps * abs(powers).max())
    faults = []
    if powers[0] < -slack:
        faults.append(f"active (its resistance matrix has the eigenvalue {powers[0]:.3g} ohm)")
    if not reciprocal:
        faults.append(
            f"non-reciprocal (|S_mn - S_nm| is {asymmetry:.2g} for ports {ports}, and up to "
            f"{_ASYMMETRY_LIMIT} is taken for measurement error)"
        )
    if faults:
        raise ModelError(f"the network is {' and '.join(faults)}, so it is no antenna array")
    if (resistance := z.diagonal().real).min() <= 0:
        raise ModelError(f"port {resistance.argmin() + 1} has no resistance, so it cannot radiate")

    notes = []
    if skew > 1e-12 * abs(z).max():
        notes.append(
            f"averaged an asymmetry of up to {2 * skew:.2g} ohm in Z ({asymmetry:.2g} in S)"
        )
    if powers[0] < slack:
        notes.append(
            f"the smallest eigenvalue of Re Z, {powers[0]:.2g} ohm, is lost in the data's "
            f"uncertainty of {uncertainty:.2g} ohm per entry; results may be flagged inaccurate"
        )
    return Checked(symmetric, uncertainty, tuple(notes))


def _asymmetry(z: Complex, reference: Real) -> tuple[float, str]:
    """The largest ``|S_mn - S_nm|`` and its ports, from ``S = I - 2 (z / reference + I)^-1``."""
    root = np.sqrt(reference)
    try:
        half = np.linalg.inv(z / np.outer(root, root) + np.eye(len(z)))
    except np.linalg.LinAlgError:
        raise ModelError("the network is active: it oscillates in its reference loads") from None
    difference = 2 * abs(half - half.T)
    m, n = divmod(int(difference.argmax()), len(z))
    return float(difference[m, n]), f"{m + 1} and {n + 1}"
