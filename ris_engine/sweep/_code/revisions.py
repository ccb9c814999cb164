"""The revisions of the methods. A revision rises only when a method's numbers change."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from ris_engine.methods import METHODS
from ris_engine.sweep._code.corrections import CORRECTIONS, Axes, Mask, Stated

# In place of a method's name: all that the engine computes for users' functions.
OWN = "own functions"
# Likewise: all that the section ``evaluate`` computes.
DESIGN = "fixed designs"


def corrections(method: str, stated: Stated | None = None) -> dict[int, str]:
    """A method's corrections by the revision that brought them: all, or those of one scenario."""
    own = (each for each in CORRECTIONS if method in each.methods and not each.points)
    return {
        number: correction.text
        for number, correction in enumerate(own, start=2)
        if stated is None or correction.concerns(stated)
    }


def corrected_points(stated: Stated, axes: Axes, known: int) -> Iterator[tuple[str, Mask]]:
    """By cause, the outdated points of a batch whose writer knew so many corrections."""
    for each in CORRECTIONS[known:]:
        # A user's function may have called any method.
        may_use = stated["method"] in each.methods or stated["method"] not in METHODS
        if each.points and may_use and each.concerns(stated):
            yield each.text, each.points(stated, axes)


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
