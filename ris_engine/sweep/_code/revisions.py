"""The revisions of the methods. A revision rises only when a method's numbers change.

To change numbers, add a ``Correction`` to the end of the list. Then run ``make revisions``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

# What a scenario states beyond the defaults, as ``Scenario.identity`` gives it.
Stated = Mapping[str, Any]
# In place of a method's name: all that the engine computes for users' functions.
OWN = "own functions"
# Likewise: all that the section ``evaluate`` computes.
DESIGN = "fixed designs"


class Correction(NamedTuple):
    """A change of stored results, which raises the revision of its ``methods``.

    Attributes
    ----------
    text : how ``plan`` names it.
    concerns : whether it can change the points of a scenario. All others stay in the cache.
    """

    text: str
    methods: tuple[str, ...]
    concerns: Callable[[Stated], bool] = lambda _: True


CORRECTIONS: list[Correction] = []


def corrections(method: str, stated: Stated | None = None) -> dict[int, str]:
    """A method's corrections by the revision that brought them: all, or those of one scenario."""
    own = (correction for correction in CORRECTIONS if method in correction.methods)
    return {
        number: correction.text
        for number, correction in enumerate(own, start=2)
        if stated is None or correction.concerns(stated)
    }


def revision(method: str, stated: Stated | None = None) -> int:
    """The latest revision of a method, or the latest that changed one scenario."""
    return max(corrections(method, stated), default=1)


def revision_key(number: int) -> str:
    """How a batch's name states a revision."""
    return f"{number:016d}"


def revision_of(key: str) -> int | None:
    """The revision that a batch's name states; None for code that was never released."""
    if key in _first_keys():
        return 1
    return int(key) if key.startswith("0" * 12) and key.isdigit() else None


@cache
def _first_keys() -> frozenset[str]:
    _, *lines = Path(__file__).with_name("revision_1.txt").read_text("ascii").splitlines()
    return frozenset(" ".join(lines).split())
