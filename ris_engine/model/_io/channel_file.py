"""Users' own impedances from .npz and .mat files."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ris_engine.model._arrays.grid_link import GridLink
from ris_engine.model._base.accuracy import EPSILON
from ris_engine.model._base.checks import checked_losses
from ris_engine.model._base.types import Complex, ModelError
from ris_engine.model._base.uncertainty import Uncertainty
from ris_engine.model._io.channel_axes import arrange
from ris_engine.model._io.validation import Noise, passive_and_reciprocal, reading
from ris_engine.model._io.variables import Variables, read_variables
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ris_engine.model._arrays.array import Array

MAX_CHANNEL_BYTES = 400_000_000

_NAMES = ("Z_R", "Z_DR", "Z_RS", "Z_DS", "R")


@dataclass(frozen=True, eq=False)
class Channels:
    """The content of a channel file, in ohms.

    Attributes
    ----------
    z_dr, z_rs, z_ds : (Z, K, N), (Z, N, M) and (Z, K, M) arrays
        For Z realisations, N elements, K receive and M transmit antennas.
    z_r : (N, N) array or None
        Symmetric. None if the file has none.
    resistance : float or None
        The reference R. None if the file has neither R nor Z_R.
    realizations : int or None
        Z. None if the file has no such axis; Z is then 1.
    uncertainty : Uncertainty
        That of ``z_r``, from its precision and asymmetry.
    precision : float
        The relative rounding error of the channels, from their floating-point type.
    notes : tuple of str
        What was averaged, ignored or assumed, for the user to read.
    name : str
        The file, for messages.
    """

    z_dr: Complex
    z_rs: Complex
    z_ds: Complex
    z_r: Complex | None
    resistance: float | None
    realizations: int | None
    uncertainty: Uncertainty
    precision: float
    notes: tuple[str, ...]
    name: str

    @property
    def n_elements(self) -> int:
        """The number N of elements."""
        return self.z_dr.shape[2]

    @property
    def antennas(self) -> tuple[int, int]:
        """The numbers of antennas: K at the receiver and M at the transmitter."""
        return self.z_ds.shape[1], self.z_ds.shape[2]

    def take(self, realizations: ArrayLike) -> Channels:
        """Select realisations.

        Parameters
        ----------
        realizations : array of int
            Their numbers, counted from 0.

        Returns
        -------
        Channels
            With only these realisations, in this order.
        """
        index, count = np.ravel(realizations), len(self.z_dr)
        absent = index[~np.isin(index, np.arange(count))]
        if absent.size:
            raise ModelError(
                f"{self.name}: it has no realisation {absent[0]}; "
                + (f"its {count} are numbered from 0" if count > 1 else "it holds just one, 0")
            )
        u, v, direct = (m[index.astype(int)] for m in (self.z_dr, self.z_rs, self.z_ds))
        taken = None if self.realizations is None and len(index) == 1 else len(index)
        return replace(self, z_dr=u, z_rs=v, z_ds=direct, realizations=taken)

    def link(self, realization: int = 0, *, gamma: float = 0.0, array: Array | None = None) -> Link:
        """One realisation as a link, which knows how far the file's numbers can be trusted.

        Parameters
        ----------
        realization : int
            Counted from 0.
        gamma : float
            The dissipation resistance added to each element, divided by R.
        array : Array, optional
            Gives Z_R to a file that has none, and R unless the file has it.

        Returns
        -------
        Link
        """
        resistance, uncertainty = self._surface(array)
        one, loss = self.take([realization]), float(checked_losses([gamma])[0]) * resistance
        channels = one.z_dr[0], one.z_rs[0], one.z_ds[0]
        link: Link
        if array is not None and array._toeplitz is not None:
            z = array._toeplitz.table * array.resistance
            link = GridLink(array, loss, channels, resistance)
        else:
            z = np.asarray(self.z_r) if array is None else array.impedance
            # Reading checked the matrices, with the allowance that measured data need.
            link = Link.__new__(Link)
            link._assign((z + loss * np.eye(len(z)), *channels), resistance, Loads(), None)
        # Rounding the channels does no more harm than rounding Z_R to the same precision.
        entry = uncertainty.entry + self.precision * float(abs(z).max())
        relative = uncertainty.relative if self.precision <= EPSILON else math.inf
        link.data_uncertainty = Uncertainty(entry, relative)
        return link

    def _surface(self, array: Array | None) -> tuple[float, Uncertainty]:
        """R and the uncertainty of Z_R, from the file or else from ``array``."""
        if array is None:
            if self.z_r is None or self.resistance is None:
                raise ModelError(f"{self.name}: it lacks Z_R, so an array must be given")
            return self.resistance, self.uncertainty
        if self.z_r is not None:
            raise ModelError(f"{self.name}: it holds Z_R, so no array may be given")
        if len(array.positions) != self.n_elements:
            raise ModelError(
                f"{self.name}: its channels are for {self.n_elements} elements, "
                f"but the array has {len(array.positions)}"
            )
        return self.resistance or array.resistance, array.data_uncertainty


def read_channels(path: str | PathLike[str]) -> Channels:
    """Z_DR and Z_RS, and optionally Z_R, Z_DS and R, from a .npz or .mat file.

    Parameters
    ----------
    path : str or path
        At most 400 MB and 20 million entries, in ohms. Z_DR is (K, N), Z_RS (N, M), Z_DS (K, M)
        and Z_R (N, N). An axis of realisations comes first in a .npz file and last in a .mat file.

    Returns
    -------
    Channels
        Its ``link`` method gives a link, and its ``notes`` say what was assumed.
    """
    path = Path(path)
    with reading(path, MAX_CHANNEL_BYTES):
        stored, spellings, others = read_variables(path, _NAMES)
        if spellings.get("R", "R") != "R" and not _could_be_r(stored):
            del stored["R"]
            others.append(spellings.pop("R"))
        values = _numbers(stored, others)
        z_r = _square(values.get("Z_R"))
        readings = arrange(
            values["Z_DR"],
            values["Z_RS"],
            values.get("Z_DS"),
            None if z_r is None else len(z_r),
            matlab=path.suffix.lower() == ".mat",
        )
        resistance = _resistance(values.get("R"), z_r)
        uncertainty, notes = Uncertainty(), list[str]()
        if z_r is not None:
            identity = np.eye(len(z_r))
            errors = _precision(stored, "Z_R") * np.abs(z_r)
            if decimals := _decimals(z_r):
                errors = errors + 10.0**-decimals / 2
                notes.append(f"Z_R ends at decimal place {decimals}, which counts as uncertainty")
            rounding = Noise(identity, errors, identity)
            reference = np.full(len(z_r), resistance)
            z_r, uncertainty, remarks, _ = passive_and_reciprocal(z_r, rounding, reference)
            notes += remarks

    if short := [name for name in stored if name != "R" and _precision(stored, name) > EPSILON]:
        notes.append(f"less than double precision in {', '.join(short)} counts as uncertainty")
    notes += _naming_notes(spellings, others, resistance if "R" in values else None)
    count = next((len(r.stack) for r in readings if r.varies), None)
    u, v, direct = (np.broadcast_to(r.stack, (count or 1, *r.stack.shape[1:])) for r in readings)
    return Channels(
        z_dr=u,
        z_rs=v,
        z_ds=direct,
        z_r=z_r,
        resistance=resistance,
        realizations=count,
        uncertainty=uncertainty,
        precision=max(_precision(stored, name) for name in ("Z_DR", "Z_RS", "Z_DS")),
        notes=tuple(f"{path.name}: {note}" for note in notes),
        name=str(path),
    )


def _could_be_r(stored: Variables) -> bool:
    """Whether a small r, which is often a distance, is within a factor of 2 of ``Re diag Z_R``."""
    r, z_r = stored["R"], np.atleast_2d(stored.get("Z_R", []))
    if r.size != 1 or z_r.ndim != 2 or not z_r.size:
        return r.size == 1
    own = z_r.diagonal().real.mean()
    return bool(own / 2 <= r.item().real <= 2 * own)


def _naming_notes(spellings: dict[str, str], others: list[str], r: float | None) -> list[str]:
    """Which variable was taken for what, wherever that is not plain. ``r`` is the file's own R."""
    taken = [f"{name} for {key}" for key, name in spellings.items() if name != key and key != "R"]
    if r is not None and (others or spellings["R"] != "R"):
        taken.append(f"{spellings['R']} = {r:g} for the reference resistance R in ohms")
    notes = [f"took {', '.join(taken)}"] if taken else []
    if r is None and "r" in others:
        notes.append("did not take r for the reference resistance; name it R if it is")
    return [*notes, f"ignored the variables {_listed(others)}"] if others else notes


def _numbers(stored: Variables, others: list[str]) -> dict[str, Complex]:
    """The variables as finite complex doubles. An optional one may be MATLAB's []."""
    values = {name: np.asarray(m, dtype=complex) for name, m in stored.items() if m.size}
    if missing := [name for name in ("Z_DR", "Z_RS") if name not in values]:
        raise ModelError(
            f"it lacks {' and '.join(missing)}; its variables are {_listed([*values, *others])}"
        )
    for name, matrix in values.items():
        if not np.isfinite(matrix).all():
            raise ModelError(f"{name} holds NaN or infinity")
    return values


def _square(z_r: Complex | None) -> Complex | None:
    if z_r is None:
        return None
    if z_r.size == 1:
        return z_r.reshape(1, 1)
    if z_r.ndim != 2 or len(z_r) != z_r.shape[1]:
        raise ModelError(
            f"Z_R must be one square matrix for all realisations, not of shape {z_r.shape}"
        )
    return z_r


def _resistance(given: Complex | None, z_r: Complex | None) -> float | None:
    if given is not None:
        if given.size != 1 or given.item().imag or given.item().real <= 0:
            raise ModelError(
                "R must be one positive real number, the reference resistance. "
                "If it is something else, rename it"
            )
        return float(given.item().real)
    if z_r is None:
        return None
    mean = float(z_r.diagonal().real.mean())
    if mean <= 0:
        raise ModelError(f"Z_R is active or cannot radiate: Re diag Z_R averages {mean:.3g} ohm")
    return mean


def _precision(stored: Variables, name: str) -> float:
    """The relative rounding error of a variable, once it is a double."""
    inexact = name in stored and stored[name].dtype.kind in "fc"
    return max(float(np.finfo(stored[name].dtype).eps) if inexact else 0.0, EPSILON) / 2


def _decimals(z_r: Complex) -> int:
    """The decimal place to which the entries look rounded, or 0. Whole numbers count as exact."""
    parts = np.concatenate([z_r.real, z_r.imag])
    # Every double ends at its 16th digit, so that is no sign of rounding.
    places = range(int(12 - np.log10(max(abs(parts).max(), 1))))
    return next((k for k in places if np.allclose(parts.round(k), parts, 4 * EPSILON, 0)), 0)


def _listed(names: list[str]) -> str:
    return (", ".join(names[:12]) or "none") + (", ..." if len(names) > 12 else "")
