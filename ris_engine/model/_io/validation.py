"""Checks that all input files share: their size, their encoding, passivity and reciprocity."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from json import detect_encoding
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._base.uncertainty import Uncertainty, unit_currents

# The largest difference in S, such as |S_mn - S_nm|, that an instrument or a mesh explains.
MEASUREMENT_ERROR = 0.03


class Checked(NamedTuple):
    """A symmetric impedance matrix, its uncertainty, and what was done to it.

    ``entry_errors`` (N, N) holds each entry's own error, which is small where the entry is weak.
    """

    impedance: Complex
    uncertainty: Uncertainty
    notes: tuple[str, ...]
    entry_errors: Real


class Noise(NamedTuple):
    """An error ``left @ E @ right`` of Z, for independent entries of E of the given ``sizes``."""

    left: Complex | Real
    sizes: Real
    right: Complex | Real

    def between(self, currents: Real) -> float:
        """The largest entry of the error in the basis ``currents`` (N, N)."""
        left, right = abs(currents.T @ self.left), abs(self.right @ currents)
        return float(np.sqrt((left**2 @ self.sizes**2 @ right**2).max()))

    def of_entries(self) -> Real:
        """The error (N, N) of each entry of Z."""
        return np.sqrt(abs(self.left) ** 2 @ self.sizes**2 @ abs(self.right) ** 2)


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


def decoded(content: bytes) -> str:
    """The text of a file in any usual encoding, with plain line ends."""
    # Only comments and names hold more than ASCII, so every 8-bit code page may pass for UTF-8.
    text = content.decode(detect_encoding(content), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def write_file(path: Path, content: bytes) -> None:
    """Write the file, or raise a ``ModelError`` that says why not."""
    try:
        path.write_bytes(content)
    except OSError as error:
        raise ModelError(f"{path}: cannot be written: {error.strerror}") from None


def passive_and_reciprocal(z: Complex, rounding: Noise, reference: Real) -> Checked:
    """Average ``z`` (N, N) with its transpose, unless it is not the impedance of an array.

    Asymmetry is judged in the S-parameters for the ``reference`` resistances (N,), where an
    instrument's errors have a known size. It also shows the noise that averaging leaves behind.
    """
    n, symmetric = len(z), (z + z.T) / 2
    # S = I - A^-1 and dZ = 2 sqrt(R) A dS A sqrt(R).
    root = np.sqrt(reference)
    a = (z / np.outer(root, root) + np.eye(n)) / 2
    try:
        inverse = np.linalg.inv(a)
    except np.linalg.LinAlgError:
        raise ModelError("the network is active: it oscillates in its reference loads") from None
    asymmetry: Real = np.abs(inverse - inverse.T)
    skew = float(abs(z - symmetric).max())
    _refuse_faults(z, asymmetry, rounding.between(np.eye(n)), skew)

    scatter = np.linalg.norm(asymmetry) / np.sqrt(max(1, n * n - n)) / 2 if skew else 0.0
    noise = Noise(2 * root[:, None] * a, np.full((n, n), scatter), a * root)

    def error_between(currents: Real) -> float:
        floor = EPSILON * float(abs(z).max() * (currents**2).sum(axis=0).max())
        return rounding.between(currents) + noise.between(currents) + floor

    uncertainty = Uncertainty(error_between(np.eye(n)), n * error_between(unit_currents(symmetric)))

    notes = []
    if skew > 1e-12 * abs(z).max():
        notes.append(
            f"averaged an asymmetry of up to {2 * skew:.2g} ohm in Z ({asymmetry.max():.2g} in S)"
        )
    if uncertainty.relative > 1:
        weakest = np.linalg.eigvalsh(symmetric.real)[0]
        notes.append(
            f"the smallest eigenvalue of Re Z, {weakest:.2g} ohm, is lost in the data's "
            f"uncertainty of {uncertainty.entry:.2g} ohm per entry; results may be flagged"
        )
    # Weak transmissions have smaller errors, down to a noise floor. Their asymmetry shows it.
    size = abs(inverse - np.diag(inverse.diagonal()))
    weight = np.minimum(1, n * size / (np.linalg.norm(size) or 1) + np.eye(n))
    noise = noise._replace(sizes=np.maximum(scatter * weight, asymmetry / 2 * bool(skew)))
    errors = rounding.of_entries() + noise.of_entries()
    return Checked(symmetric, uncertainty, tuple(notes), np.maximum(errors, errors.T))


def _refuse_faults(z: Complex, asymmetry: Real, rounding: float, skew: float) -> None:
    """``asymmetry`` is ``|S - S^T|``; ``rounding`` and ``skew`` are errors of entries, in ohms."""
    reciprocal = asymmetry.max() <= MEASUREMENT_ERROR
    powers = np.linalg.eigvalsh((z + z.T).real / 2 if reciprocal else (z + z.conj().T) / 2)
    # Entries that are off by e move an eigenvalue by N e at most.
    error = rounding + (skew if reciprocal else 0) + EPSILON * max(abs(z).max(), powers[-1])
    faults = []
    if powers[0] < -len(z) * error:
        faults.append(f"active (its resistance matrix has the eigenvalue {powers[0]:.3g} ohm)")
    if not reciprocal:
        m, n = divmod(int(asymmetry.argmax()), len(z))
        faults.append(
            f"non-reciprocal (|S_mn - S_nm| is {asymmetry[m, n]:.2g} for ports {m + 1} and "
            f"{n + 1}, and up to {MEASUREMENT_ERROR} is taken for measurement error)"
        )
    if faults:
        raise ModelError(f"the network is {' and '.join(faults)}, so it is no antenna array")
    if (resistance := z.diagonal().real).min() <= 0:
        raise ModelError(f"port {resistance.argmin() + 1} has no resistance, so it cannot radiate")
