"""Noticing a NumPy that draws other random numbers from the same seed.

NumPy does not promise stable streams, and a cache outlives an upgrade. Without this check, old and
new realisations of one number would stand side by side in a dataset.
"""

import hashlib
from functools import cache

import numpy as np

from ris_engine.methods import METHODS
from ris_engine.methods._internal import built_in
from ris_engine.sweep._code.corrections import Stated

_PINNED = "c94138a6ee14af85"


@cache
def changed_streams() -> str:
    """Empty if NumPy draws the pinned numbers, and otherwise a digest of what it draws."""
    fading = np.random.Generator(np.random.PCG64(np.random.SeedSequence(1, spawn_key=(2, 1))))
    restarts = np.random.default_rng([1, 4])
    # So many that the tails of the normal distribution occur. Their last digit varies by system.
    draws = np.hstack([fading.standard_normal(20_000), restarts.random(100)]).astype("<f4")
    found = hashlib.sha256(draws.tobytes()).hexdigest()[:16]
    return "" if found == _PINNED else found


def streams_key(stated: Stated) -> str:
    """``changed_streams`` for a scenario with fading or random loads, and empty for any other."""
    method, restarts = stated["method"], stated.get("settings", {}).get("restarts")
    random = "k_factor" in stated or restarts or (method in METHODS and built_in(method).random)
    return changed_streams() if random else ""
