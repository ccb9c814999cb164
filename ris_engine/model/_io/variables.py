"""Named numeric arrays from NumPy's .npz and MATLAB's .mat files. Nothing is unpickled."""

import math
import re
import zipfile
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._base.types import ModelError

# Compression hides the size of the arrays, so their headers are checked against this first.
MAX_ENTRIES = 20_000_000

_MATLAB_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}

Variables = dict[str, NDArray[Any]]

# How other formats that people name .mat begin.
_OTHER_FORMATS = {
    rb"(?m)^[#%] (Created by Octave|name: )": "Octave's text format",
    rb"\AOctave-1-": "Octave's binary format",
    rb"\A\x1f\x8b": "a gzip archive, as Octave's save -zip writes it",
    rb"\A\x89HDF": "plain HDF5, as Octave's save -hdf5 writes it",
    rb"\A[-+.\deE\s]+\Z": "a table of text, as save -ascii writes it",
}


class Contents(NamedTuple):
    """What a file holds.

    Attributes
    ----------
    variables : dict
        The wanted arrays by their wanted names. The axes are in the writer's order.
    spellings : dict
        The file's own name for each of them.
    others : list of str
        The names of all other variables.
    """

    variables: Variables
    spellings: dict[str, str]
    others: list[str]


def read_variables(path: Path, wanted: Collection[str]) -> Contents:
    """Read the ``wanted`` variables that a .npz or .mat file has.

    Letter case and underscores in the names do not count. But a name of one letter, such as r for
    R, must match exactly if the file also holds unrelated variables, as a saved workspace does.
    """
    suffix = path.suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise ModelError("channels are read from .npz and .mat files only")
    with path.open("rb") as file:
        header = file.read(512)
    if suffix == ".npz":
        reader, advice = _read_npz, "numpy.savez"
    else:
        reader = _read_hdf5 if header.startswith(b"MATLAB 7.3") else _read_mat
        advice = "save -v7 or -v7.3"
        for start, kind in _OTHER_FORMATS.items():
            if re.search(start, header) and not header.startswith(b"MATLAB"):
                raise ModelError(f"this is {kind}. Save it with: save -v7 {path.name}")
    try:
        variables, names = reader(path, wanted)
    except ModelError:
        raise
    except Exception as error:  # A damaged file makes these readers raise almost anything.
        raise ModelError(f"it is damaged, or was not written by {advice} ({error})") from None
    found = _select(names, wanted)
    return Contents(variables, found, [name for name in names if name not in found.values()])


def _select(names: Collection[str], wanted: Collection[str]) -> dict[str, str]:
    """The file's name for each wanted variable that it has."""
    keys = {key.replace("_", "").lower(): key for key in wanted}
    found: dict[str, str] = {}
    matches = {name: keys.get(name.replace("_", "").lower()) for name in names}
    for name, key in matches.items():
        if key and len(key) == 1 and name != key and (key in names or None in matches.values()):
            continue
        if key:
            if key in found:
                raise ModelError(f"both {found[key]} and {name} could be {key}; keep one")
            found[key] = name
    return found


def _check_size(shapes: Iterable[tuple[int, ...]]) -> None:
    entries = sum(math.prod(shape) for shape in shapes)
    if entries > MAX_ENTRIES:
        raise ModelError(f"its {entries:,} entries exceed the limit of {MAX_ENTRIES:,}")


def _not_numeric(name: str, kind: object) -> ModelError:
    return ModelError(f"{name} must be a full array of numbers, not of type {kind}")


def _read_npz(path: Path, wanted: Collection[str]) -> tuple[Variables, list[str]]:
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        found, shapes, variables = _select(names, wanted), [], {}
        for name in found.values():
            with archive.open(f"{name}.npy") as member:
                if np.lib.format.read_magic(member) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(member)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(member)
            if dtype.kind not in "iufc":
                raise _not_numeric(name, dtype)
            shapes.append(shape)
        _check_size(shapes)
        for key, name in found.items():
            with archive.open(f"{name}.npy") as member:
                variables[key] = np.lib.format.read_array(member, allow_pickle=False)
    return variables, names


def _read_mat(path: Path, wanted: Collection[str]) -> tuple[Variables, list[str]]:
    from scipy.io import loadmat
    from scipy.sparse import issparse

    headers = _mat_headers(path)
    found = _select(headers, wanted)
    for name in found.values():
        if headers[name][1] not in _MATLAB_NUMBERS:
            raise _not_numeric(name, headers[name][1])
    _check_size(headers[name][0] for name in found.values())
    loaded = loadmat(path, appendmat=False, variable_names=list(found.values()))
    values = {key: loaded[name] for key, name in found.items()}
    return {key: v.toarray() if issparse(v) else v for key, v in values.items()}, list(headers)


def _mat_headers(path: Path) -> dict[str, tuple[tuple[int, ...], str]]:
    """The shape and the class of each variable."""
    from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat, whosmat

    headers: dict[str, tuple[tuple[int, ...], str]] = {}
    with path.open("rb") as file:
        # whosmat fails at a MATLAB object, such as a string or a table, so ask for each variable.
        for name, part in varmats_from_mat(file) if matfile_version(file)[0] else [("all", file)]:
            try:
                headers |= {entry[0]: entry[1:] for entry in whosmat(part)} if name else {}
            except TypeError:
                # Before SciPy 1.18 an object is called "None", and its first field is its name.
                own = loadmat(part)[name][0][0].decode("latin1") if name == "None" else name
                headers[own] = (), "object"
    return headers


def _read_hdf5(path: Path, wanted: Collection[str]) -> tuple[Variables, list[str]]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        names = [name for name in file if not name.startswith("#")]
        found = _select(names, wanted)
        for name in found.values():
            # Data kept in other files would escape both the size limit and the cache's key.
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                raise _not_numeric(name, "link")
            node = file[name]
            if not isinstance(node, h5py.Dataset):
                raise _not_numeric(name, "struct or sparse")
            if node.external or node.is_virtual:
                raise _not_numeric(name, "link")
            kind = np.bytes_(node.attrs.get("MATLAB_class", "double")).decode()
            if kind not in _MATLAB_NUMBERS:
                raise _not_numeric(name, kind)
        _check_size(file[name].shape for name in found.values())
        return {key: _from_hdf5(file[name]) for key, name in found.items()}, names


def _from_hdf5(dataset: Any) -> NDArray[Any]:
    """MATLAB stores the axes in reverse, complex numbers as records, and for [] its shape."""
    if dataset.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    values = np.asarray(dataset[()]).T
    if not values.dtype.names:
        return values
    joined = values["real"].astype(np.result_type(values.dtype["real"], np.complex64))
    joined.imag = values["imag"]
    return joined
