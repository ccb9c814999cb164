"""How far errors in the entries of Z_R can move a bound that holds for all admissible loads."""

import math

import numpy as np

from ris_engine.methods._global.branching.boxes import LoadSpace
from ris_engine.methods._global.branching.enumeration import FEW_COMBINATIONS, best_combination
from ris_engine.methods._global.certificate import has_formulas
from ris_engine.model import Link
from ris_engine.model._internal import EPSILON, ROUNDING_LIMIT, doubt


def doubt_of_entries(link: Link, bound: float, *, relaxed: bool) -> str:
    """Why ``bound``, though right for the link's matrices, may not be so for its array, or "".

    With ``W = Re(Z)^(-1/2)``, an error E of Z moves the channel of any passive loads by at most
    ``|W u| |W v| e / (1 - e)``, where ``e = |W E W|``. That covers the rounding of the entries if
    the bound is ``relaxed``. An enumeration has allowed for it already.
    """
    if bound == math.inf:
        return "no bound was proven, because Re(Z_R) is not surely positive definite"
    z, u, v, _ = link.normalised()
    values, vectors = np.linalg.eigh(z.real)
    values = values.clip(EPSILON**2)
    paths = np.linalg.norm(np.vstack([u, v.T]) @ vectors / np.sqrt(values), axis=1).prod()

    def change(error: float) -> float:
        if not (error and paths):
            return 0.0
        return 2 * paths * error / (1 - error) / math.sqrt(bound) if error < 1 and bound else 1.0

    entry, relative = link.data_uncertainty
    data_error = change(min(relative, len(z) * entry / link.resistance / values[0]))
    space = LoadSpace(link)
    if doubt(0.0, data_error) and space.combinations(space.whole[None]) <= FEW_COMBINATIONS:
        # A few load states may all keep clear of the resonances that errors move most.
        most = best_combination(link, space.states_in(space.whole), uncertain=True)[1]
        data_error = min(data_error, most / bound - 1 if bound else most)
    rounding = change(EPSILON * np.linalg.norm(z) / values[0]) if relaxed else 0.0
    return doubt(0.0 if rounding > ROUNDING_LIMIT and has_formulas(link) else rounding, data_error)
