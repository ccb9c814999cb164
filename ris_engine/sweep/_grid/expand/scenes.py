"""A scenario's values for placed terminals, and the signs that a length has the wrong unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import numpy as np

from ris_engine.model._internal import LIGHT_SPEED, unit_vectors
from ris_engine.sweep._config.fields import Parts
from ris_engine.sweep._config.sections.places import plain_value

if TYPE_CHECKING:
    from ris_engine.model._internal import Real
    from ris_engine.sweep._config.axes import Axis
    from ris_engine.sweep._config.models import Sweep

# A terminal that is always further away than so many metres was perhaps typed in millimetres.
_FAR = 200
# Ranges of a spacing or a length in wavelengths. A value outside the first gets a warning if, read
# in another unit, it falls into the second.
_ORDINARY, _USUAL = (0.05, 2), (0.1, 1)
_UNITS = {"metres": 1, "millimetres": 1e-3}


def reduce_scene(values: dict[str, Any], chosen: dict[str, Any]) -> None:
    """Turn the keys of a scene into plain data, with one spelling for each meaning."""
    for key in ("direct", "tx_impedance", "rx_impedance", "scatterer_impedance"):
        values[key] = plain_value(values[key])
    distance, lines = values.pop("distance"), False
    for side in ("tx", "rx"):
        key = f"{side}_position"
        if isinstance(values[key], Parts):
            values[key] = tuple(chosen[f"{key}_{part}"] for part in "xyz")
        elif values[key]:
            values[key] = astuple(values[key])[:3]
        values[f"{side}_distance"] = values[f"{side}_distance"] or distance
        lines |= chosen[f"{side}_antennas"] > 1
        if offsets := values[f"{side}_offsets"]:
            values[f"{side}_offsets"] = tuple(astuple(each)[:3] for each in offsets)
        if antennas := offsets or values[f"{side}_ports"]:
            values[f"{side}_antennas"] = len(antennas)
    if users := values.pop("users", None):
        # The users are the antennas of one receiver, which stands at the centre of the array.
        metres = values.pop("rx_distance")
        places = metres * unit_vectors(np.array(users)) if metres else np.array(users)[:, :3]
        offsets = tuple(map(tuple, places.tolist()))
        values |= {"rx_position": (0.0, 0.0, 0.0), "rx_offsets": offsets}
    if not lines:
        del values["antenna_spacing"]
    if scatterers := values["scatterers"]:
        load = values.pop("scatterer_impedance")
        values["scatterers"] = tuple(
            (p.x, p.y, p.z, load if p.impedance is None else p.impedance) for p in scatterers
        )


def scene_notes(sweep: Sweep) -> Iterator[str]:
    """Warnings about the link as a whole."""
    link = sweep.link
    if (link.placed or link.whole) and link.snr_db and "snr_reference" not in link.model_fields_set:
        yield (
            "snr_db is the SNR by way of one element, so the rate leaves out the path loss. For "
            "the transmit power over the noise, add `snr_reference: transmitter` to the link"
        )
    if link.placed and link.frequency:
        yield from _odd_distances(sweep, LIGHT_SPEED / link.frequency.values[0])
    yield from odd_sizes(sweep)


def _odd_distances(sweep: Sweep, wavelength: float) -> Iterator[str]:
    link = sweep.link
    reach = {
        "the transmitter": _reach(link.tx_position or link.tx_distance or link.distance),
        "the receiver": _lengths(link.users or ())
        if link.placed_users
        else _reach(link.rx_position or link.rx_distance or link.distance),
    }
    for name, offsets in zip(reach, (link.tx_offsets, link.rx_offsets), strict=True):
        if not offsets and reach[name][1] < wavelength / 2:
            yield (
                f"{name} is only {reach[name][1] * 1e3:.3g} millimetres from the centre of the "
                "array. Check that its place is in metres"
            )
    if link.scatterers:
        reach["the nearest scatterer"] = _lengths(link.scatterers)
    for name, (nearest, _) in reach.items():
        if nearest >= max(_FAR, 1e3 * wavelength):
            yield (
                f"{name} is {nearest:,.0f} m or more from the array. Places are in metres: if you "
                "meant millimetres, divide them by 1000"
            )
    for key in ("tx_offsets", "rx_offsets"):
        offsets = getattr(link, key) or ()
        if len(offsets) > 1 and (width := 2 * _lengths(offsets)[1]) > 200 * wavelength:
            yield f"{key} spreads one terminal over up to {width:.3g} metres, not millimetres"


def _reach(place: Axis | Parts | None) -> tuple[float, float]:
    """The least and the greatest distance of a terminal."""
    assert place is not None
    if isinstance(place, Parts):
        sizes = [np.abs(axis.values) for axis in place.axes.values()]
        least, most = (np.linalg.norm(list(map(end, sizes))) for end in (min, max))
        return float(least), float(most)
    values = place.values
    return (values[0], values[-1]) if isinstance(values[0], float) else _lengths(values)


def _lengths(points: Iterable[Any]) -> tuple[float, float]:
    lengths = np.linalg.norm([astuple(point)[:3] for point in points], axis=1)
    return lengths.min(), lengths.max()


def odd_sizes(sweep: Sweep) -> Iterator[str]:
    """A warning for each key in wavelengths that seems to hold metres or millimetres."""
    array, link = sweep.array, sweep.link
    if not (link.placed and link.frequency):
        return
    wavelength = LIGHT_SPEED / link.frequency.values[0]
    is_line = array.model_fields_set.isdisjoint({"rows", "columns"})
    gaps = max(sweep.n_elements.values[0] - 1, 1) if sweep.n_elements else 1
    # Each key, and the number of usual lengths that it spans.
    for key, axis, count in (
        ("array.length", array.length, 1),
        ("array.row_spacing", array.row_spacing, 1),
        ("array.aperture", array.aperture if is_line else None, gaps),
        ("spacing", None if array.positions else sweep.spacing, 1),
        ("link.antenna_spacing", link.antenna_spacing, 1),
    ):
        if axis and all(_meant_unit(size / count, wavelength) for size in axis.values):
            size = axis.values[-1]
            unit = _meant_unit(size / count, wavelength)
            yield (
                f"{key} is in wavelengths, so {size:g} means {size * wavelength:.3g} m. "
                f"If you meant {unit}, write {size * _UNITS[unit] / wavelength:.4g}"
            )


def odd_positions(positions: Real, spacing: float, frequency: float) -> Iterator[str]:
    """A warning if the array's file of positions seems to hold metres or millimetres."""
    wavelength, gaps = LIGHT_SPEED / frequency, np.linalg.norm(positions[1:] - positions[0], axis=1)
    if spacing == 1 and len(gaps) and (unit := _meant_unit(gaps.min(), wavelength)):
        yield (
            "array.positions is in units of spacing, which is in wavelengths. If the file holds "
            f"{unit}, write spacing: {_UNITS[unit] / wavelength:.10g}"
        )


def _meant_unit(size: float, wavelength: float) -> str:
    """The unit in which an odd number of wavelengths would be a usual length, or ""."""
    if _ORDINARY[0] <= size <= _ORDINARY[1]:
        return ""
    usual = (u for u, m in _UNITS.items() if _USUAL[0] <= size * m / wavelength <= _USUAL[1])
    return next(usual, "")
