"""What the columns of a pattern table mean, by their names and units."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, Real

FREE_SPACE_IMPEDANCE = 376.730313  # ohm
# The component of a table that names none.
ANY = ""

_PLACES = {
    "theta": "theta",
    "phi": "phi",
    "azimuth": "az|azimuth",
    "elevation": "el|elevation",
    "frequency": "f|freq|frequency",
    "port": "(port|element|antenna)(no|nr|number|index|id)?",
}
_PARTS = {
    "re": "re|real|realpart",
    "im": "im|imag|imaginary|imaginarypart",
    "mag": "mag|magnitude|abs|amplitude|db",
    "phase": "phase|arg|angle|c?ang(deg|rad)?",
}
_PAIRS = ("re", "im"), ("mag", "phase")
_FIELD = "(r?e|field|realizedgain|)(?P<component>theta|phi|)"
_VOLTS = {"": 1, "v": 1, "kv": 1e3, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "ohm": 1}
_DECIBELS = {"db": 1, "dbv": 1, "dbmv": 1e-3, "dbuv": 1e-6, "dbi": 1}
_DEGREES = {"": 1.0, "deg": 1, "degree": 1, "degrees": 1, "°": 1}
_DEGREES |= dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
_HERTZ = {"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_KNOWN = "|".join(filter(None, {**_VOLTS, **_DECIBELS, **_DEGREES, **_HERTZ}))
_UNIT = re.compile(rf"\[(.*?)\]|(?:[ _(]|/)\s*((?:{_KNOWN})(?:/[ma])?)\.?\)?$")
_LETTERS = str.maketrans({"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "µ": "u", "μ": "u"})

Numbers = dict[int, Real]


class Column(NamedTuple):
    """Where a column stands, its name as written, and its unit."""

    place: int
    name: str
    unit: str

    def factor(self, units: dict[str, float]) -> float:
        if self.unit not in units:
            known = ", ".join(filter(None, units))
            raise ModelError(f"the column {self.name!r} has an unknown unit. Use one of {known}")
        return units[self.unit]


@dataclass(frozen=True)
class Header:
    """The columns that count.

    Attributes
    ----------
    columns : by what they hold: a key of ``_PLACES``, or a component and a part, as in "phi re".
    width : the number of all columns.
    gains : the magnitudes are realized gains, and not fields.
    """

    columns: dict[str, Column]
    width: int
    gains: bool

    @property
    def components(self) -> list[str]:
        """Those of the field: "theta" and "phi", one of them, or ``ANY``."""
        return list(dict.fromkeys(key.split(" ")[0] for key in self.columns if " " in key))

    def directions(self, numbers: Numbers) -> tuple[Real, Real]:
        """Theta and phi of each row, in degrees."""
        names = [name for name in ("theta", "elevation", "phi", "azimuth") if name in self.columns]
        angles = _degrees([self.columns[name] for name in names], numbers)
        found = dict(zip(names, angles, strict=True))
        phi = found["phi" if "phi" in found else "azimuth"]
        return found.get("theta", 90 - found.get("elevation", 0 * phi)), phi

    def frequencies(self, numbers: Numbers) -> Real | None:
        """Of each row, in Hz."""
        column = self.columns.get("frequency")
        return None if column is None else numbers[column.place] * column.factor(_HERTZ)

    def field(self, component: str, numbers: Numbers) -> tuple[Complex, float]:
        """``r E`` of each row in volts, and the root mean square of its rounding errors."""
        real, imaginary, size, phase = (self.columns.get(f"{component} {part}") for part in _PARTS)
        if real and imaginary:
            parts = [(numbers[c.place], c.factor(_VOLTS)) for c in (real, imaginary)]
            values = np.array([1, 1j]) @ [factor * part for part, factor in parts]
            errors = np.hypot(*(factor * _rounding(part) for part, factor in parts))
        else:
            assert size
            assert phase
            magnitude, errors = self._magnitude(size, numbers[size.place])
            values = magnitude * np.exp(1j * np.radians(_degrees([phase], numbers)[0]))
            turn = np.radians(phase.factor(_DEGREES) * _rounding(numbers[phase.place]))
            errors = np.hypot(errors, magnitude * turn)
        return np.asarray(values, complex), float(np.sqrt(np.mean(errors**2)))

    def _magnitude(self, column: Column, given: Real) -> tuple[Real, Real]:
        # The realized gain G is 4 pi |r E|^2 / (2 eta) for one watt.
        scale = math.sqrt(FREE_SPACE_IMPEDANCE / (2 * math.pi)) if self.gains else 1.0
        if column.unit.startswith("db"):
            volts = scale * column.factor(_DECIBELS) * 10 ** (np.minimum(given, 1000) / 20)
            return volts, volts * _rounding(given) * math.log(10) / 20
        if (given < 0).any():
            raise ModelError(f"the column {column.name!r} is negative. If it is in dB, add [dB]")
        scale, power = scale * column.factor(_VOLTS), 0.5 if self.gains else 1
        volts = scale * given**power
        return volts, scale * (given + _rounding(given)) ** power - volts


def header_of(names: list[str]) -> Header | None:
    """None unless the names hold a direction and a field."""
    found: dict[str, list[Column]] = {}
    for place, name in enumerate(names):
        key, unit = _meaning(name)
        if key:
            found.setdefault(key, []).append(Column(place, name[:60], unit))
    if not ({"theta", "phi"} <= found.keys() or "azimuth" in found):
        return None
    fields = _field_columns(set(found))
    if not fields:
        return None
    chosen = [*(key for key in _PLACES if key in found), *fields]
    for key in chosen:
        if len(found[key]) > 1:
            one, other = (column.name for column in found[key][:2])
            raise ModelError(
                f"the columns {one!r} and {other!r} hold the same thing. Keep one, "
                "and give each port its own rows or its own file"
            )
    columns = {key: found[key][0] for key in chosen}
    sizes = [column for key, column in columns.items() if key.endswith("mag")]
    text = " ".join(names).lower()
    # In CST's export, only the name of the total's column tells a gain from a field.
    gains = "abs(grlz" in text or any("realized" in column.name.lower() for column in sizes)
    relative = re.search(r"abs\((dir|gain)", text) or any(c.unit == "dbi" for c in sizes)
    if sizes and relative and not gains:
        raise ModelError(
            "a directivity or gain does not say how strongly each port radiates. Export the "
            "electric field, or the realized gain"
        )
    return Header(columns, len(names), gains and bool(sizes))


def _field_columns(keys: set[str]) -> list[str]:
    """A pair for each component that has one."""
    chosen: list[str] = []
    for component in ("theta", "phi", ANY):
        pairs = ([f"{component} {part}" for part in pair] for pair in _PAIRS)
        if component or not chosen:
            chosen += next((pair for pair in pairs if set(pair) <= keys), [])
    return chosen


def _meaning(name: str) -> tuple[str, str]:
    """A column's key, or "" if it has no use, and its unit."""
    name = name.lower().translate(_LETTERS).strip()
    match = _UNIT.search(name)
    unit = re.sub(r"[\s.]|/[ma]\s*$", "", match[1] or match[2] or "") if match else ""
    words = re.findall("[a-z]+", _UNIT.sub("", name))
    letters = "".join(words)
    for key, pattern in _PLACES.items():
        if re.fullmatch(pattern, letters):
            return key, unit
    if words in (["retheta"], ["rephi"]):  # This is r E, and not a real part.
        return "", unit
    for part, pattern in _PARTS.items():
        for form in (f"(?P<part>{pattern}){_FIELD}", f"{_FIELD}(?P<part>{pattern})"):
            if found := re.fullmatch(form, letters):
                implied = re.search("(db|rad)?$", found["part"])
                assert implied
                return f"{found['component']} {part}", unit or implied[0]
    return "", unit


def _degrees(columns: list[Column], numbers: Numbers) -> list[Real]:
    """Angles are in degrees, unless their unit says otherwise."""
    largest = max(abs(numbers[column.place]).max() for column in columns)
    if 0 < largest < 6.3 and not any(column.unit for column in columns):
        name = columns[-1].name
        raise ModelError(
            f"the column {name!r} stays below 2 pi, so its unit is unclear. Name it "
            f"'{name} [rad]' or '{name} [deg]'"
        )
    return [numbers[column.place] * column.factor(_DEGREES) for column in columns]


def _rounding(values: Real) -> Real:
    """The standard errors of a column that was written with so many decimals or digits."""
    sample = np.unique(abs(values[:: 1 + len(values) // 5000]))
    # A few values that repeat, such as 0 and 90, were not rounded.
    if len(sample) <= min(4, len(values) // 2):
        return np.zeros(len(values))

    def powers(numbers: Real) -> Real:
        return 10 ** np.floor(np.log10(np.maximum(abs(numbers), 1e-200)))

    def last_place(numbers: Real) -> float:
        for digits in range(12):
            # A smaller difference is floating-point noise, as in 0.30000000000000004.
            if abs(numbers - numbers.round(digits)).max() <= 1e-14 * numbers.max():
                return 10.0**-digits
        return 0.0

    step = np.maximum(last_place(sample), last_place(sample / powers(sample)) * powers(values))
    return step / math.sqrt(12)
