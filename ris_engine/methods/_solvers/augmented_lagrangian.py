"""The loads of a large coupled surface, found by optimising its currents.

A step needs two products with Z_R and no solve. On a line or grid of equal elements a product is
an FFT, so time and memory grow about as N.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ris_engine.methods._ascent.currents.problem import Problem, build_problem
from ris_engine.methods._ascent.currents.search import Search
from ris_engine.methods._evaluation import evaluated
from ris_engine.methods._method import method
from ris_engine.methods._solution import Settings, Solution, Status
from ris_engine.model import Link, NotApplicable
from ris_engine.model._internal import LEAST_LOSS, MATRIX_PREFERRED, Complex, grid_blocks

# The peaks of a small array differ by some per cent, so it gets several starts. On a large one,
# good and bad regions average out.
_MOST_STARTS, _ELEMENTS_IN_ALL_STARTS = 12, 2000


@method("Augmented Lagrangian", cost=(2e-2, 4e-6, 1.15), iterations=50, matrix_free=True)
def augmented_lagrangian(link: Link, settings: Settings) -> Solution:
    """Lower an augmented Lagrangian in the currents, until they belong to lossless loads.

    Parameters
    ----------
    link : Link
        SISO. A line or grid of more than 2048 elements must have loss.
    settings : Settings
        An iteration is ten updates of the multipliers, with 8 to 40 steps of L-BFGS after each.

    Returns
    -------
    Solution
        Its history holds the gain of the loads that come nearest to each iteration's currents.
        That gain may fall at times.
    """
    n, grid = link.n_elements, grid_blocks(link)
    if grid is not None and n > MATRIX_PREFERRED and grid.floor < LEAST_LOSS:
        raise NotApplicable(
            f"augmented_lagrangian needs loss on more than {MATRIX_PREFERRED:,} elements. "
            f"Set gamma to {LEAST_LOSS:g} or more"
        )
    if not (link.z_dr.any() and link.z_rs.any()):
        direct = abs(link.z_ds[0] / link.resistance) ** 2
        return evaluated(link, np.zeros(n), history=direct if settings.history else None)

    problem = build_problem(link)
    count = min(max(_ELEMENTS_IN_ALL_STARTS // n, 1), _MOST_STARTS)
    # The usual starts ignore the seed, so restarts never give a lower result.
    starts = islice(_starts(problem, np.random.default_rng(0), turn_first=False), count)
    searches = (Search(link, problem, start, settings) for start in starts)
    best = max(searches, key=Search.settle).finish()
    generator = np.random.default_rng([settings.seed, n])
    for start in islice(_starts(problem, generator, turn_first=True), settings.restarts):
        rival = Search(link, problem, start, settings).finish()
        as_accurate = rival.status <= max(best.status, Status.NOT_CONVERGED)
        if as_accurate and rival.array_gain > best.array_gain:
            best = rival
    return best


def _starts(
    problem: Problem, generator: np.random.Generator, *, turn_first: bool
) -> Iterator[Complex]:
    """The currents of the fully connected optimum, with random phases of what the loads reflect.

    Noise breaks any symmetry, which would hold the search at a saddle point.
    """
    turn = turn_first
    while True:
        noise = generator.standard_normal(2 * len(problem.v)).view(complex)
        phase = np.exp(2j * np.pi * generator.random()) if turn else 1.0
        yield problem.centre + phase * problem.swing + 0.02 * noise
        turn = True
