"""Every change of stored results since the first release, the oldest first.

To change numbers, add a ``Correction`` to the end of the list. Then run ``make revisions``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# What a scenario states beyond the defaults, as ``Scenario.identity`` gives it.
Stated = Mapping[str, Any]
# The labels on each axis of a box, and a mask that broadcasts to its shape.
Axes = Mapping[str, NDArray[Any]]
Mask = NDArray[np.bool_]


class Correction(NamedTuple):
    """A change of stored results. All that it does not concern stays in the cache.

    Attributes
    ----------
    text : how ``plan`` names it.
    concerns : whether it can change a scenario. If so, it raises that scenario's revision.
    points : if given, the revision stays, and just these points of older batches are dropped.
    """

    text: str
    methods: tuple[str, ...]
    concerns: Callable[[Stated], bool] = lambda _: True
    points: Callable[[Stated, Axes], Mask] | None = None


_ASCENTS = (
    "element_wise",
    "element_wise_naive",
    "gradient",
    "z_opt",
    "s_uni",
    "s_opt",
    "certified",
)
# These climb only for the spectral efficiency.
_UNCOUPLED = ("decoupled", "no_coupling", "ignore_mc")
_STOPPED_EARLY = "an ascent could stop early at a narrow resonance or a strong direct path"


def _climbs(stated: Stated) -> bool:
    return stated["method"] not in _UNCOUPLED or "snr_db" in stated


def _has(trait: str, stated: Stated) -> bool:
    return trait in stated.get("traits", ())


def _hard_to_climb(stated: Stated, axes: Axes) -> Mask:
    """Very dense arrays, dipoles far from resonance, and direct paths far above the array's."""
    modelled = stated.get("element", "isotropic") in ("isotropic", "dipole")
    closest = np.minimum(axes["spacing"], stated.get("row_spacing", 1))
    narrow = modelled & ((closest < 0.05) | (abs(stated.get("length", 0.5) - 0.5) > 0.1))
    loss = axes["gamma"] + stated.get("series_resistance", 0) / stated.get("resistance", 50)
    strong = stated.get("direct", 0) * (1 + loss) > 10 * stated["n_elements"]
    return np.asarray(narrow[:, None, None, None] | strong[:, None])


CORRECTIONS = [
    Correction(
        "a variable r in the channel file was taken for the reference resistance",
        (*_ASCENTS, *_UNCOUPLED, "fully_connected"),
        lambda stated: _has("small_r", stated),
    ),
    Correction(
        "no_coupling ignored the uncertainty of the file",
        ("no_coupling",),
        lambda stated: _has("uncertain", stated),
    ),
    Correction(
        _STOPPED_EARLY,
        (*_ASCENTS, *_UNCOUPLED),
        lambda stated: _climbs(stated) and _has("hard_to_climb", stated),
    ),
    Correction(_STOPPED_EARLY, (*_ASCENTS, *_UNCOUPLED), _climbs, _hard_to_climb),
]
