"""The forms in which a config gives the values of an axis."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

from ris_engine.sweep._base.errors import BadKey, suggest
from ris_engine.sweep._config.number_text import parse_number

MAX_LABELS = 1_000_000
_RANGE_KEYS = ("start", "stop", "step", "num", "scale")


@dataclass(frozen=True)
class Axis:
    """Values whose number is known before they are made, so that a huge grid costs no memory.

    Attributes
    ----------
    size : int
        The number of values, before repeats are removed.
    listed : bool
        False for a single value, which adds no optional dimension.
    make : callable
        Returns the values.
    """

    size: int
    listed: bool
    make: Callable[[], Iterable[Any]]

    @cached_property
    def values(self) -> tuple[Any, ...]:
        """Distinct, and ascending if they are numbers."""
        distinct = tuple(dict.fromkeys(self.make()))
        return tuple(sorted(distinct)) if isinstance(distinct[0], int | float) else distinct

    @classmethod
    def single(cls, value: Any) -> "Axis":
        """One value."""
        return cls(1, False, lambda: (value,))


def parse_axis(given: Any, parse_item: Callable[[Any], Axis]) -> Axis:
    """One item, or a list of items joined."""
    if not isinstance(given, list):
        return parse_item(given)
    if not given:
        raise BadKey("", "is empty. Give at least one value.")
    parts = [at(f"[{index}]", parse_item, item) for index, item in enumerate(given)]
    size = within_limit(sum(part.size for part in parts))
    return Axis(size, True, lambda: chain.from_iterable(part.make() for part in parts))


def at(key: str, parse: Callable[[Any], Any], given: Any) -> Any:
    """``parse(given)``, with its faults placed under ``key``."""
    try:
        return parse(given)
    except BadKey as fault:
        raise fault.under(key) from None


def within_limit(size: int) -> int:
    """The size of an axis, if it is allowed."""
    if size > MAX_LABELS:
        count = f"{size:,}" if size < 10**15 else "far too many"
        raise BadKey("", f"has {count} values; the limit is {MAX_LABELS:,}. Use fewer.")
    return size


def check_keys(given: dict[str, Any], known: Sequence[str], required: Sequence[str]) -> None:
    """Refuse a mapping with unknown or missing keys."""
    for key in given:
        if key not in known:
            name, mark, value = (*re.split("([:=])", key, maxsplit=1), "", "")[:3]
            if mark and name.strip() in known:
                advice = f"{name.strip()}: {value.strip()}"
                raise BadKey(key, f"unknown key. Write a colon and a space, as in `{advice}`.")
            raise BadKey(key, f"unknown key. {suggest(key, known)}")
    for key in required:
        if key not in given:
            raise BadKey(key, f"is missing. Give {' and '.join(required)}.")


@dataclass(frozen=True)
class Numbers:
    """The numbers that one key accepts: from ``low`` to ``high``, and ``inf`` if ``infinite``."""

    low: float = -1e15
    high: float = 1e15
    whole: bool = False
    infinite: bool = False

    def one(self, given: Any, *, in_axis: bool = False) -> Any:
        """A single number. ``in_axis`` says that errors may advise a list or a range."""
        value = parse_number(given, in_axis=in_axis)
        if self.infinite and math.isinf(value) and (value > 0 or self.low < 0):
            return value
        if not self.low <= value <= self.high:
            hint = "Remove the minus sign, or use" if value < 0 <= self.low else "Use"
            limits = f"a value from {self.low:g} to {self.high:g}"
            raise BadKey("", f"{given} is outside the limits. {hint} {limits}.")
        if self.whole and value != int(value):
            raise BadKey("", f"{given} is not a whole number. Did you mean {round(value)}?")
        return int(value) if self.whole else value + 0.0

    def axis(self, given: Any) -> Axis:
        """A number, a range, or a list of these."""
        return parse_axis(given, self._item)

    def _item(self, given: Any) -> Axis:
        if not isinstance(given, dict):
            return Axis.single(self.one(given, in_axis=True))
        check_keys(given, _RANGE_KEYS, ("start", "stop"))
        if ("step" in given) == ("num" in given):
            raise BadKey("", "a range needs either step or num. Give exactly one of them.")
        finite = Numbers(self.low, self.high, self.whole)
        start, stop = (at(key, finite.one, given[key]) for key in ("start", "stop"))
        if stop < start:
            raise BadKey("", f"is empty: stop {stop} is below start {start}. Swap them.")
        scale = at("scale", Words(("linear", "log"), "scale").one, given.get("scale", "linear"))
        if "num" in given:
            return self._counted(start, stop, at("num", _COUNT.one, given["num"]), scale == "log")
        if scale == "log":
            raise BadKey("scale", "a log range has no fixed step. Give num instead.")
        step = at("step", Numbers(1e-300, whole=self.whole).one, given["step"])
        # Exact arithmetic gives 0.3 where floats give 0.30000000000000004.
        typed = zip((start, stop, step), ("start", "stop", "step"), strict=True)
        first, last, stride = (_exact(value, given[key]) for value, key in typed)
        size = within_limit(int((last - first) / stride) + 1)
        kind = int if self.whole else float
        return Axis(size, True, lambda: (kind(first + k * stride) for k in range(size)))

    def _counted(self, start: float, stop: float, size: int, log: bool) -> Axis:
        if log and start <= 0:
            raise BadKey("start", "a log range cannot reach 0. Write [0, {start: 1e-6, ...}].")
        if size == 1 and start != stop:
            raise BadKey("num", "one value cannot be both start and stop. Use 2 or more.")
        first, last = Decimal(repr(start)), Decimal(repr(stop))

        def value(k: int) -> float:
            if k in (0, size - 1):
                return stop if k else start
            if log:
                exact = float(first * (last / first) ** Decimal(k / (size - 1)))
            else:
                exact = float(first + (last - first) * k / (size - 1))
            return round(exact) if self.whole else float(f"{exact:.12g}")

        return Axis(size, True, lambda: map(value, range(size)))


_COUNT = Numbers(1, MAX_LABELS, whole=True)


def _exact(value: float, typed: Any) -> Fraction:
    """The decimal that was typed, or the fraction: six steps of 1/6 must reach 1."""
    simple = Fraction(value).limit_denominator(10**6)
    return simple if "/" in str(typed) and float(simple) == value else Fraction(repr(value))


@dataclass(frozen=True)
class Words:
    """The names that one key accepts, in any case and with any punctuation."""

    choices: Sequence[str]
    noun: str

    def one(self, given: Any) -> str:
        """A single name."""
        text = "none" if given is None else str(given)[:100]
        for choice in self.choices:
            if _letters(choice) == _letters(text) and not isinstance(given, list | dict):
                return choice
        raise BadKey("", f'unknown {self.noun} "{text}". {suggest(text, self.choices)}')

    def axis(self, given: Any) -> Axis:
        """A name or a list of names."""
        return parse_axis(given, lambda item: Axis.single(self.one(item)))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())
