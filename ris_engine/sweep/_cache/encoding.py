"""Writing batches: the results of a box as a labelled Zarr group, zipped into one immutable file.

Every array is one uncompressed chunk. So a worker writes a file in a millisecond, a reader maps
just the part that it needs, and the archive's checksums reveal any damage.

Format 1 holds one batch. Format 2 holds the batches of several scenarios that have the same method,
box and variables, along a first dimension ``scenario``.
"""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ris_engine.sweep._code.corrections import CORRECTIONS
from ris_engine.sweep._grid.box import ANGLE_COORDINATES, Box
from ris_engine.sweep._grid.results import Results
from ris_engine.sweep._grid.scenario import Family

FORMAT_VERSION = 2
# In a file's name, in place of the digests in which its batches differ.
SEVERAL = "several"
# A reader must open a file of format 2 to learn what it holds, so a few batches are not worth one.
_FEWEST = 4


class NewBatch(NamedTuple):
    """Results to store. ``scenario`` is what ``Scenario.to_json`` gives."""

    family: Family
    scenario: dict[str, Any]
    results: Results


class Encoded(NamedTuple):
    """A file: how its name begins, and its content."""

    stem: str
    content: bytes


def encode(batches: Iterable[NewBatch], versions: dict[str, str]) -> Iterator[Encoded]:
    """The files for some batches. Like batches share one."""
    groups: dict[tuple[Any, ...], list[NewBatch]] = {}
    for batch in batches:
        family, _, results = batch
        shapes = sorted((name, values.shape) for name, values in results.arrays.items())
        key = family.method, family.code, results.box.key, *shapes
        groups.setdefault(key, []).append(batch)
    for (method, code, *_), group in groups.items():
        if len(group) >= _FEWEST:
            yield Encoded(f"{method}.{SEVERAL}.{code}", _content(group, versions))
        else:
            yield from (Encoded(".".join(b.family), _content([b], versions)) for b in group)


def _content(group: list[NewBatch], versions: dict[str, str]) -> bytes:
    every, buffer = [batch.results for batch in group], io.BytesIO()
    first, outer = every[0], {"scenario": len(group)} if len(group) > 1 else {}
    box = first.box
    with zipfile.ZipFile(buffer, "w") as archive:
        attributes = _attributes(group) | {"versions": versions}
        root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        _add(archive, "zarr.json", json.dumps(root))
        for name in ("spacing", "gamma", "realization"):
            _add_array(archive, name, [name], getattr(box, name))
        for name, degrees in zip(ANGLE_COORDINATES, box.angle.T, strict=True):
            _add_array(archive, name, ["angle"], degrees)
        for name, example in first.arrays.items():
            parts, about = [results.arrays[name] for results in every], {}
            if name == "reason":
                parts, about["texts"] = _with_common_codes(every)
            values = np.stack(parts) if outer else parts[0]
            shape = (*outer.values(), *box.shape, *example.shape[1:])
            dims = [*outer, *Box._fields, *first.dims.get(name, ())]
            _add_array(archive, name, dims, values.reshape(shape), about)
        if first.histories:
            steps = [r.histories[point] for r in every for point in sorted(r.histories)]
            _add_array(archive, "history", ["step"], np.concatenate(steps))
    return buffer.getvalue()


def _attributes(group: list[NewBatch]) -> dict[str, Any]:
    first = group[0].results
    own: dict[str, list[Any]] = {
        "family": [".".join(batch.family) for batch in group],
        "scenario": [json.dumps(batch.scenario) for batch in group],
        "reference_resistance": [batch.results.resistance for batch in group],
    }
    return {
        "format_version": 1 if len(group) == 1 else 2,
        **{name: values if len(group) > 1 else values[0] for name, values in own.items()},
        "corrections": len(CORRECTIONS),
        "variables": [*first.arrays, *["history"] * bool(first.histories)],
        "further": {
            name: list(zip(first.dims[name], values.shape[1:], strict=True))
            for name, values in first.arrays.items()
            if values.ndim > 1
        },
        "coordinates": " ".join(ANGLE_COORDINATES),
    }


def _with_common_codes(every: list[Results]) -> tuple[list[NDArray[Any]], list[str]]:
    """Each array ``reason``, and the one list of texts to which they then refer."""
    texts: dict[str, int] = {}
    codes = [[texts.setdefault(text, len(texts)) for text in r.reasons] for r in every]
    return [np.array(c, np.int32)[r["reason"]] for c, r in zip(codes, every, strict=True)], [*texts]


def _add(archive: zipfile.ZipFile, name: str, content: str | bytes) -> None:
    archive.writestr(zipfile.ZipInfo(name), content)


def _add_array(
    archive: zipfile.ZipFile,
    name: str,
    dims: list[str],
    values: NDArray[Any],
    attributes: dict[str, Any] | None = None,
) -> None:
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": values.shape,
        "data_type": values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": values.shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN" if values.dtype.kind == "f" else -1,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
        "dimension_names": dims,
        "attributes": attributes or {},
    }
    _add(archive, f"{name}/zarr.json", json.dumps(metadata))
    little = values.astype(values.dtype.newbyteorder("<"), copy=False)
    _add(archive, f"{name}/c{'.0' * values.ndim}", little.tobytes())
