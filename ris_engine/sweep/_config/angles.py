"""The ``angle`` axis: pairs of directions, with labels."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import (
    Axis,
    Numbers,
    Words,
    at,
    check_keys,
    parse_axis,
    within_limit,
)
from ris_engine.sweep._config.number_text import numbers_in, range_for

NAMED = {"front_fire": (90, 90), "end_fire": (0, 180), "corner": (90, 0), "oblique": (45, 45)}
_AZIMUTH, _ELEVATION = Numbers(-360, 360), Numbers(-90, 90)


@dataclass(frozen=True)
class Angle:
    """The directions of transmitter and receiver in degrees. Equality ignores the label.

    The receiver's are NaN where the config leaves them out, as it may with ``link.users``.
    """

    alpha_tx: float
    elevation_tx: float
    alpha_rx: float
    elevation_rx: float
    label: str = field(compare=False)

    @property
    def degrees(self) -> tuple[float, float, float, float]:
        """Azimuth and elevation of the transmitter, then of the receiver."""
        return self.alpha_tx, self.elevation_tx, self.alpha_rx, self.elevation_rx

    def as_config(self) -> Any:
        """This angle as a config writes it."""
        if self.label in NAMED:
            return self.label
        sides = {"tx": self.degrees[:2], "rx": self.degrees[2:]}
        return {
            side: {"azimuth": azimuth, "elevation": elevation} if elevation else azimuth
            for side, (azimuth, elevation) in sides.items()
            if not math.isnan(azimuth)
        }


def parse_angles(given: Any) -> Axis:
    """Names and ``{tx, rx}`` mappings; lists or ranges within a mapping give every combination."""
    _refuse_bare_numbers(given)
    return parse_axis(given, _item)


def radian_lookalike(angles: Iterable[Angle], others: Iterable[float] = ()) -> float | None:
    """An angle that seems to be in radians, if there is one.

    If all angles are below 2 pi, that is one near a multiple of pi / 12. Otherwise it must have
    several decimals and be near a multiple of pi / 2.
    """
    typed = (x for angle in angles if angle.label not in NAMED for x in angle.degrees)
    values = sorted({x for x in (*typed, *others) if not math.isnan(x)})
    if all(abs(value) < 2 * math.pi + 0.01 for value in values):
        return next((value for value in values if _near_pi(value, 12, 6e-3)), None)
    return next((x for x in values if round(x, 1) != x and _near_pi(x, 2, 2e-3)), None)


def _near_pi(value: float, parts: int, tolerance: float) -> bool:
    multiple = round(abs(value) * parts / math.pi)
    return 0 < multiple <= 2 * parts and abs(abs(value) - multiple * math.pi / parts) < tolerance


def _refuse_bare_numbers(given: Any) -> None:
    if advice := _advice_for_bare_numbers(given):
        raise BadKey("", f"needs two directions. Write {advice}.")


def _advice_for_bare_numbers(given: Any) -> str | None:
    """The mapping for numbers that lack ``tx`` and ``rx``, as in ``[0, 180]`` or ``0/180``."""
    if isinstance(given, dict):
        is_range = "start" in given and not given.keys() & {"tx", "rx"}
        return f"{{tx: 90, rx: {_flow(given)}}} to move the receiver" if is_range else None
    if isinstance(given, str):
        if span := range_for(given):
            return f"{{tx: 90, rx: {span}}} to move the receiver"
        numbers = numbers_in(given.replace("/", " "))
    else:
        numbers = given if isinstance(given, list) else [given]
        if not all(type(number) in (int, float) for number in numbers):
            return None
    if len(numbers) > 2:
        return f"{{tx: 90, rx: {_flow(numbers)}}} to move the receiver"
    if len(numbers) == 2:
        pair = f"{{tx: {numbers[0]}, rx: {numbers[1]}}}"
        return f"{pair} for one link, or {{tx: 90, rx: {_flow(numbers)}}} for two"
    return f"{{tx: {numbers[0]}, rx: {numbers[0]}}}" if numbers else None


def _flow(value: Any) -> str:
    text = str(value).replace("'", "")
    return text if len(text) < 80 else "..."


def _item(given: Any) -> Axis:
    _refuse_bare_numbers(given)
    if not isinstance(given, dict):
        name = Words(tuple(NAMED), "angle").one(given)
        tx, rx = NAMED[name]
        return Axis.single(Angle(float(tx), 0.0, float(rx), 0.0, name))
    check_keys(given, ("tx", "rx"), () if "tx" in given else ("tx", "rx"))
    absent = Axis.single(math.nan), Axis.single(math.nan)
    sides = (at(k, parse_direction, given[k]) if k in given else absent for k in ("tx", "rx"))
    axes = [axis for side in sides for axis in side]
    size = within_limit(math.prod(axis.size for axis in axes))
    return Axis(size, True, lambda: map(_labelled, product(*(axis.values for axis in axes))))


def parse_direction(given: Any) -> tuple[Axis, Axis]:
    """The azimuths and the elevations of one terminal."""
    if not isinstance(given, dict) or not given.keys() & {"azimuth", "elevation"}:
        return _AZIMUTH.axis(given), Axis.single(0.0)
    check_keys(given, ("azimuth", "elevation"), ("azimuth",))
    elevation = at("elevation", _ELEVATION.axis, given.get("elevation", 0))
    return at("azimuth", _AZIMUTH.axis, given["azimuth"]), elevation


def _labelled(degrees: tuple[float, ...]) -> Angle:
    tx, tx_up, rx, rx_up = degrees
    receiver = "users" if math.isnan(rx) else _side(rx, rx_up)
    return Angle(tx, tx_up, rx, rx_up, f"{_side(tx, tx_up)}/{receiver}")


def _side(azimuth: float, elevation: float) -> str:
    across, up = (repr(x).removesuffix(".0") for x in (azimuth, elevation))
    return f"({across}, {up})" if elevation else across
