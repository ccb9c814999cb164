"""How a config writes positions in metres, port numbers and terminations."""

import cmath
import re
from dataclasses import astuple, dataclass
from typing import Any

from pydantic import GetPydanticSchema

from ris_engine.model._internal import MAX_ANTENNAS, MAX_IMPEDANCE
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis, Numbers, Words, at, check_keys, parse_axis
from ris_engine.sweep._config.fields import RANGE, Parts, kind, mapping, one_or_list
from ris_engine.sweep._config.number_text import parse_number

FREE_SPACE = "free_space"

_COORDINATE, _PORT = Numbers(-1e12, 1e12), Numbers(1, 1e6, whole=True)
_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3}
_TERMINATIONS = {"short": 0.0, "open": "open", "matched": "matched"}
_METRE = {"type": "number", "minimum": _COORDINATE.low, "maximum": _COORDINATE.high}
_OHMS = {"anyOf": [{"type": "number", "minimum": 0, "maximum": MAX_IMPEDANCE}, {"type": "string"}]}


@dataclass(frozen=True)
class Point:
    """Metres from the centre of the array. Only a scatterer has an ``impedance``."""

    x: float
    y: float
    z: float
    impedance: float | str | None = None

    @property
    def label(self) -> str:
        """In a dataset."""
        return f"({', '.join(repr(value).removesuffix('.0') for value in astuple(self)[:3])})"

    def as_config(self) -> Any:
        """This point as a config writes it."""
        return {key: value for key, value in vars(self).items() if value is not None}


def position() -> GetPydanticSchema:
    """``{x, y, z}``, where each may be an axis; or an axis of such points."""

    def parse(given: Any) -> Axis | Parts:
        if isinstance(given, dict):
            return Parts({key: at(key, _metres, value) for key, value in _xyz(given).items()})
        if _is_triple(given) or not isinstance(given, list):
            return Axis.single(parse_point(given))
        return parse_axis(given, lambda item: Axis.single(parse_point(item)))

    return kind(parse, one_or_list(_schema(one_or_list(_METRE, RANGE))))


def points(*, loaded: bool = False) -> GetPydanticSchema:
    """Several points that are there together. If ``loaded``, each may state its impedance."""

    def parse(given: Any) -> tuple[Point, ...]:
        items = given if isinstance(given, list) and not _is_triple(given) else [given]
        if not 1 <= len(items) <= MAX_ANTENNAS:
            raise BadKey("", f"has {len(items)} positions. Give 1 to {MAX_ANTENNAS}.")
        return tuple(at(f"[{k}]", lambda p: parse_point(p, loaded), p) for k, p in enumerate(items))

    return kind(parse, one_or_list(_schema(_METRE, {"impedance": _OHMS} if loaded else {})))


def distances() -> GetPydanticSchema:
    """An axis of metres."""
    allowed = Numbers(1e-9, _COORDINATE.high)
    schema = one_or_list(_METRE | {"minimum": allowed.low}, RANGE)
    return kind(lambda given: _metres(given, allowed), schema)


def ports() -> GetPydanticSchema:
    """Port numbers that belong together, in their order."""

    def parse(given: Any) -> tuple[int, ...]:
        if given == 0 or (isinstance(given, list) and 0 in given):
            raise BadKey("", "there is no port 0. Count from 1, as a Touchstone file does.")
        return tuple(_PORT.axis(given).make())

    return kind(parse, one_or_list({"type": "integer", "minimum": 1, "maximum": _PORT.high}, RANGE))


def impedances(*, terminal: bool) -> GetPydanticSchema:
    """An axis of terminations. A ``terminal`` needs a resistance."""

    def item(given: Any) -> Axis:
        if isinstance(given, dict):
            return Numbers(1e-9 if terminal else 0, MAX_IMPEDANCE).axis(given)
        value = _impedance(given)
        if terminal and value != "matched" and (value == "open" or not complex(value).real):
            raise BadKey("", f"no power passes through {given}. Give it a resistance, such as 50.")
        return Axis.single(value)

    return kind(lambda given: _of_one_type(parse_axis(given, item)), one_or_list(_OHMS, RANGE))


def direct_paths() -> GetPydanticSchema:
    """An axis of amplitudes, or of ``free_space`` and 0."""

    def item(given: Any) -> Axis:
        if isinstance(given, bool | str) and re.match(r"[a-hj-z]{2}", str(given), re.IGNORECASE):
            word = Words((FREE_SPACE, "blocked"), "direct path").one(given)
            return Axis.single(word if word == FREE_SPACE else 0.0)
        return Numbers(0).axis(given)

    amplitude = {"type": "number", "minimum": 0, "maximum": Numbers.high}
    schema = one_or_list(amplitude, {"enum": [FREE_SPACE, "blocked"]}, RANGE)
    return kind(lambda given: _of_one_type(parse_axis(given, item)), schema)


def plain_value(label: float | str) -> float | str:
    """The number that a label of an axis with words stands for; any other label as it is."""
    try:
        return float(label)
    except ValueError:
        return label


def _of_one_type(axis: Axis) -> Axis:
    """Beside a word, numbers become text too."""
    if not any(isinstance(value, str) for value in axis.make()):
        return axis
    return Axis(axis.size, axis.listed, lambda: (str(v).removesuffix(".0") for v in axis.make()))


def _impedance(given: Any) -> float | str:
    """Ohms as a number, as text such as ``73-42.5j``, or a word."""
    text = "".join(str(given).lower().replace("\N{MINUS SIGN}", "-").split())
    if text in ("inf", *_TERMINATIONS):
        return _TERMINATIONS.get(text, "open")  # type: ignore[return-value]
    if not re.search(r"[ij]|[a-z]{4}", text) or text.endswith(("ohm", "ohms")):
        value = complex(parse_number(given))
    else:
        try:
            # Engineers also write 73-j42.5, and MATLAB 73-42.5i.
            value = complex(re.sub(r"[ij]\*?([\d.e]+)$|\*?[ij]$", r"\1j", text))
        except ValueError:
            advice = "Write ohms, such as 50 or 73-42.5j; or matched, short or open."
            raise BadKey("", f'"{str(given)[:60]}" is no impedance. {advice}') from None
    if value.real < 0:
        raise BadKey("", f"{given} has a negative resistance. Write a reactance with j: -40j.")
    if not cmath.isfinite(value) or abs(value) > MAX_IMPEDANCE:
        raise BadKey("", f"{given} is outside the limits. Use {MAX_IMPEDANCE:g} ohm at most.")
    return str(value + 0.0).strip("()") if value.imag else value.real + 0.0


def _is_triple(given: Any) -> bool:
    return isinstance(given, list) and not any(isinstance(item, list | dict) for item in given)


def _xyz(given: dict[str, Any], *further: str) -> dict[str, Any]:
    if polar := given.keys() & {"distance", "azimuth", "elevation"}:
        advice = "For a direction and a distance, give angle and link.distance instead."
        raise BadKey(min(polar), f"unknown key. A position has x, y and z. {advice}")
    check_keys(given, ("x", "y", "z", *further), ("x", "y"))
    return {key: given.get(key, 0) for key in "xyz"}


def parse_point(given: Any, loaded: bool = False) -> Point:
    """One position. If ``loaded``, it may state its impedance."""
    if _is_triple(given) and len(given) == 3:
        given = dict(zip("xyz", given, strict=True))
    if not isinstance(given, dict):
        raise BadKey("", "must be a position in metres, such as {x: 0.4, y: 2, z: 0}.")
    axes = {k: at(k, _metres, v) for k, v in _xyz(given, *["impedance"] * loaded).items()}
    if listed := [key for key, axis in axes.items() if axis.listed]:
        raise BadKey(listed[0], "takes a single number here. Give each position its own item.")
    x, y, z = (axis.values[0] for axis in axes.values())
    load = at("impedance", _impedance, given["impedance"]) if "impedance" in given else None
    return Point(x, y, z, load)


def _metres(given: Any, allowed: Numbers = _COORDINATE) -> Axis:
    items = given.values() if isinstance(given, dict) else given
    for item in items if isinstance(given, list | dict) else [given]:
        if length := re.fullmatch(r"([-+]?\d+\.?\d*) ?([mck]?m)", str(item)):
            metres = float(length[1]) * _METRES[length[2]]
            raise BadKey("", f'"{item}" has a unit. Write metres without one: {metres:.12g}.')
    return allowed.axis(given)


def _schema(coordinate: dict[str, Any], further: dict[str, Any] | None = None) -> dict[str, Any]:
    return mapping(dict.fromkeys("xyz", coordinate) | (further or {}), ["x", "y"])


POINT = _schema(_METRE)
