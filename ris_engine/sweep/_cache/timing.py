"""Estimates of computing time, corrected by the times that the cache holds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from ris_engine.methods import Settings, Status
from ris_engine.sweep._cache.batch import Batch
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._grid.scenario import Family
from ris_engine.sweep._grid.work import WorkItem

# Of one method's families, so many are looked at, and so many batches of each.
_MOST_FAMILIES, _MOST_BATCHES = 200, 50


def timed(items: Iterable[WorkItem], store: Cache, least: float = 0.0) -> list[WorkItem]:
    """The items, each with the ``pace`` of the most similar cached points, and at least this."""
    sample = cache(lambda method: _sample(store, method))
    measured = cache(lambda family: _point_seconds(store.batches(family)))

    def pace(item: WorkItem) -> float:
        family, n = item.family, item.scenario.n_elements
        if measured(family):
            return measured(family) / _estimate(item, n, item.scenario.settings)
        if not (known := sample(family.method)):
            return 1.0
        other = min(known, key=lambda f: (f.model != family.model, abs(math.log(known[f][0] / n))))
        return measured(other) / _estimate(item, *known[other]) if measured(other) else 1.0

    return [item if item.solved else replace(item, pace=max(pace(item), least)) for item in items]


def _sample(store: Cache, method: str) -> dict[Family, tuple[int, Settings]]:
    """Some families of solutions, each with its N and its settings."""
    families, found = list(store.families(method)), {}
    for family in families[:: 1 + len(families) // _MOST_FAMILIES]:
        if (batches := store.batches(family)) and not batches[0].of_metric:
            stated = batches[0].scenario
            known = {k: v for k, v in stated["settings"].items() if hasattr(Settings, k)}
            found[family] = stated["n_elements"], replace(Settings(), **known)
    return found


def _point_seconds(batches: list[Batch]) -> float:
    """The mean over the solved points; 0 if there is none."""
    chosen = batches[:: 1 + len(batches) // _MOST_BATCHES]
    times = [b["seconds"][b.status < Status.NOT_APPLICABLE] for b in chosen if "seconds" in b]
    count = sum(map(len, times))
    return sum(float(np.nansum(each)) for each in times) / count if count else 0.0


def _estimate(item: WorkItem, n: int, settings: Settings) -> float:
    """The seconds of one of the item's points, had it this N and these settings."""
    scenario = item.scenario.replace(n_elements=n, settings=settings)
    return replace(item, scenario=scenario, metrics=()).seconds / item.box.size
