"""Finding the dimensions and labels that a figure names."""

import math
import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

METHOD = "method_name"
SWEEP = "sweep"
ANGLES = ("alpha_tx", "alpha_rx", "elevation_tx", "elevation_rx")


class FigureError(ValueError):
    """A figure does not fit its sweep. ``key`` is the field of ``FigureSpec`` to change."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key = key

    def __str__(self) -> str:
        return str(self.args[1])


def config_name(name: str) -> str:
    """What a config calls a dimension of the dataset."""
    return "method" if name == METHOD else name


def dataset_name(name: str) -> str:
    """What the dataset calls a dimension of a config."""
    return METHOD if name == "method" else name


def suggestion(word: str, choices: Collection[str]) -> str:
    """A sentence that offers the nearest choice, or else the first few."""
    if close := get_close_matches(word.lower(), list(choices), n=1):
        return f'Did you mean "{close[0]}"?'
    return f"Choose from {', '.join(list(choices)[:12])}{', ...' if len(choices) > 12 else ''}."


def is_text(labels: Sequence[Any]) -> bool:
    """Whether an axis has names for labels, not numbers."""
    return isinstance(labels[0], str)


def positions(
    name: str, labels: Sequence[Any], wanted: Sequence[Any], required: bool = True
) -> list[int]:
    """Where the wanted labels are: names in the order asked for, numbers in that of the axis.

    A label that is not there raises ``FigureError`` if ``required``, and is skipped if not.
    """
    numbers = None if is_text(labels) else np.asarray(labels, dtype=float)
    found: list[int] = []
    for label in wanted:
        try:
            if numbers is None:
                found.append(_find_name(name, labels, str(label)))
            else:
                found += _find_number(name, numbers, label)
        except FigureError:
            if required:
                raise
    return list(dict.fromkeys(found)) if numbers is None else sorted(set(found))


def _plain(label: str) -> str:
    """``Element-Wise``, ``ElementWise`` and ``element_wise`` alike. A minus sign stays."""
    return re.sub(r"[\s_]|-(?![\d.])", "", label).casefold()


def _find_name(name: str, labels: Sequence[str], label: str) -> int:
    for spell in (str, _plain):
        if spell(label) in (spelt := [spell(known) for known in labels]):
            return spelt.index(spell(label))
    raise FigureError(
        "select", f'the sweep has no {config_name(name)} "{label}". {suggestion(label, labels)}'
    )


def _find_number(name: str, numbers: np.ndarray, label: Any) -> list[int]:
    try:
        number = float(label)
    except (ValueError, OverflowError):
        raise FigureError("select", f'{name} takes numbers, not "{label}".') from None
    hits = np.flatnonzero(numbers == number)
    if not hits.size:
        hits = np.flatnonzero(np.isclose(numbers, number, rtol=1e-9, atol=0, equal_nan=True))
    if hits.size:
        return list(hits.tolist())
    distance = np.abs(numbers - number) if math.isfinite(number) else -numbers
    nearest = numbers[np.argmin(distance)]
    raise FigureError(
        "select", f"the sweep has no {name} {number:.12g}. The nearest is {nearest:.12g}."
    )
