"""``branch_and_bound`` beside the same search with Clarabel, and on the largest arrays."""

from functools import partial
from unittest import mock

import numpy as np

from ris_engine.methods import solve, verify_proof
from ris_engine.methods._global.branching import search
from ris_engine.model import far_field_link, isotropic_array
from tests.benchmarks.measure import Row, best_time, faster
from tests.benchmarks.relaxation import relax_boxes

_MINUTE = 60.0


def rows():
    for spacing in (0.15, 0.25, 0.3):
        prove = partial(solve, _end_fire(8, spacing), "branch_and_bound")
        ours, found = best_time(prove, 5)
        with mock.patch.object(search, "relax_boxes", relax_boxes):
            theirs, rival = best_time(prove, 2)
        assert found.converged
        assert rival.converged
        np.testing.assert_allclose(found.array_gain, rival.array_gain, rtol=1e-8)
        work = f"`branch_and_bound` at N = 8, d = {spacing}, against Clarabel at each node"
        yield faster(work, ours, theirs, 5)

    for n in (10, 12, 14, 15):
        link = _end_fire(n, 0.25)
        ours, found = best_time(partial(solve, link, "branch_and_bound"), 1)
        assert verify_proof(link, found.proof) == found.upper_bound
        work = f"`branch_and_bound` at N = {n}, d = 0.25, against a minute"
        result = f"{found.iterations} nodes, {'closed' if found.converged else 'open'}"
        yield Row(work, ours, _MINUTE, result, *(("closes", found.converged) if n <= 12 else ()))


def _end_fire(n, spacing):
    return far_field_link(isotropic_array(n, spacing), 0, 180, gamma=0.01)
