"""Numbers as users of MATLAB and NumPy type them: their value, or advice on what to write."""

import math
import re
from decimal import Decimal, DecimalException
from typing import Any

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.text import decimal_comma

_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = f"[-+]?{_UNSIGNED}"
# Sums are left out, because 1-5 may mean a range.
_FACTOR = rf" ?([*/]) ?([-+]?)({_UNSIGNED})(?: ?\^ ?(?:({_NUMBER})|\(({_NUMBER})\)))?"
_CALL = re.compile(r"(?:np\.|numpy\.)?(linspace|logspace|geomspace|arange|range)\((.*)\)")
_UNITS = {"ghz": "1e9", "mhz": "1e6", "khz": "1e3", "ns": "1e-9", "ps": "1e-12", "%": "0.01"}
_LONGEST = 200


def parse_number(given: Any, *, in_axis: bool = False) -> float:
    """The value of a number, or of text such as ``1/3`` or ``3.5*10^9``.

    Parameters
    ----------
    given : object
        What the config holds.
    in_axis : bool
        Whether the key also takes lists and ranges, so that an error may advise them.

    Returns
    -------
    float
        Never NaN. Anything that is no number raises ``BadKey``.
    """
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        found = "nothing" if given is None else str(given)[:60]
        raise BadKey("", f"expected a number and found {found}. Write one, such as 1.")
    text = " ".join(str(given).replace("\N{MINUS SIGN}", "-").split())
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
        raise decimal_comma("", text)
    value = _value(text)
    if value is None:
        advice = _advice(text[:_LONGEST], in_axis)
        raise BadKey("", f'"{text[:_LONGEST]}" is not a number. {advice}')
    if math.isnan(value):
        raise BadKey("", "NaN is not a value. Give a number.")
    return value


def numbers_in(text: str) -> list[str]:
    """The items of a list such as ``0.1 0.2``, ``0.1; 0.2`` or ``(0.1, 0.2)``; else nothing."""
    items = re.split(r"[\s,;]+", re.sub(r"^(np|numpy)\.array", "", text).strip("()[] ;'"))
    return items if all(_value(item) is not None for item in items) else []


def range_for(text: str) -> str | None:
    """A config's range for ``0:0.1:1``, ``linspace(0, 1, 11)`` and the like, if ``text`` is one."""
    call = _CALL.fullmatch(text.rstrip(";"))
    kind, words = (call[1], call[2].split(",")) if call else (":", text.strip("();").split(":"))
    values = [_value(word.strip().removeprefix("num=").removeprefix("step=")) for word in words]
    x = [Decimal(repr(v)) for v in values if v is not None and abs(v) < 1e100]
    if len(x) < len(values) or not 1 <= len(x) <= 3 or (len(x) == 1 and "range" not in kind):
        return None
    if kind.endswith("space"):
        if kind == "logspace" and max(map(abs, x[:2])) > 300:
            return None
        start, stop = sorted(10**end if kind == "logspace" else end for end in x[:2])
        # Without a count, MATLAB's linspace has 100 values; the others have 50.
        count = x[2] if len(x) == 3 else 100 if text.startswith("linspace") else 50
        scale = "" if kind == "linspace" else ", scale: log"
        return f"{{start: {_shown(start)}, stop: {_shown(stop)}, num: {_shown(count)}{scale}}}"

    start, stop, step = (Decimal(0), x[0], Decimal(1)) if len(x) == 1 else (*x, Decimal(1))[:3]
    # MATLAB's start:step:stop includes the stop, and Python's start:stop:step does not.
    matlab = kind == ":" and (len(x) == 2 or (step - start) * stop >= stop**2 > 0)
    if matlab and len(x) == 3:
        stop, step = step, stop
    if (stop - start) * step <= 0:
        return None
    steps = math.floor((stop - start) / step) if matlab else math.ceil((stop - start) / step) - 1
    low, high = sorted([start, start + steps * step])
    return f"{{start: {_shown(low)}, stop: {_shown(high)}, step: {_shown(abs(step))}}}"


def _value(text: str) -> float | None:
    """A plain number, or products, quotients and powers of them."""
    try:
        return float(re.sub(r"^([-+]?)(np|numpy|math)\.(?=inf$)", r"\1", text))
    except ValueError:
        chain = "*" + text.replace("**", "^")
    if len(chain) > _LONGEST or not re.fullmatch(f"(?:{_FACTOR})+", chain):
        return None
    # Decimal arithmetic gives 0.1 for 0.3/3, the label that a person would type.
    value = Decimal(1)
    try:
        for operator, sign, base, power, bracketed in re.findall(_FACTOR, chain):
            factor = Decimal(base) ** Decimal(power or bracketed or 1) * Decimal(f"{sign}1")
            value = value * factor if operator == "*" else value / factor
    except DecimalException:
        return None
    return float(value) if math.isfinite(value) else None


def _advice(text: str, in_axis: bool) -> str:
    if span := range_for(text):
        return f"Write the range as {span}." if in_axis else "This key takes a single number."
    if len(items := numbers_in(text)) > 1:
        advice = f"Write a list as [{', '.join(items)}]."
        return advice if in_axis else "This key takes a single number."
    if items:
        return f"Write {items[0]}."
    lower = re.sub(r"\b(np|numpy|math)\.|\\", "", text.lower())
    if (turns := _multiple_of("pi|π", lower)) is not None:
        return f"Angles are in degrees: write {_shown(180 * turns)}."
    if (length := _multiple_of("lambda|λ", lower)) is not None:
        return f"Lengths are in wavelengths: write {_shown(length)}."
    if quantity := re.fullmatch(rf"({_NUMBER}) ?([^\W\d]+|[%°])", lower):
        value, unit = float(quantity[1]), quantity[2]
        if unit in ("mm", "cm", "m"):
            return "Write digits, without a unit. See whether the key is in wavelengths or metres."
        if unit in ("i", "j"):
            return "Give a real number. A reactance is written without j."
        if unit == "db":
            return f"Write {quantity[1]} if the key ends in _db. Otherwise convert it to a ratio."
        if unit == "rad":
            return f"Angles are in degrees: write {_shown(round(math.degrees(value), 1))}."
        if unit in (*_UNITS, "hz", "s", "ohm", "ohms", "ω", "°", "deg", "degrees"):
            return f"Write {_shown(value * float(_UNITS.get(unit, 1)))}, without a unit."
    if re.match(rf"{_NUMBER};? ?%", text):
        return "Start a comment with #."
    if re.search(r":|\.\.|\d ?(-|to) ?\d|space|range", lower) and in_axis:
        return "Write a range as {start: 0.1, stop: 0.5, step: 0.05}, or with num in place of step."
    return "Write digits without a unit. Of arithmetic, only *, / and ^ are read."


def _multiple_of(names: str, text: str) -> float | None:
    """The factor in text such as ``pi/2``, ``2*pi`` or ``0.25 lambda``."""
    product, found = re.subn(names, "1", re.sub(rf"(?<=\d) ?(?={names})", "*", text))
    return _value(product) if found == 1 else None


def _shown(value: Decimal | float) -> str:
    """``0.25``, ``1e-12`` or ``3.5e9``."""
    if 1e6 <= abs(float(value)) < math.inf:
        return re.sub(r"\.?0*e\+0*", "e", f"{float(value):.11e}")
    return f"{float(value):.12g}"
