"""The semidefinite relaxation in CVXPY with Clarabel (R = 1): the baseline of ``certified``."""

import cvxpy as cp
import numpy as np


def relaxation(z_r, u, v, z_ds=0.0):
    """The relaxed optimum of the gain, or NaN where Clarabel fails.

    The unknown stands for ``s s^H`` with ``s = (Re(z_r)^(1/2) i, 1)``, for the currents ``i``.
    Without that whitening Clarabel fails at wider spacings already.
    """
    n = len(u)
    values, vectors = np.linalg.eigh(z_r.real)
    root = vectors / np.sqrt(values) @ vectors.T
    currents = np.column_stack([root, np.zeros(n)])
    voltages = np.column_stack([-z_r @ root, v])
    channel = np.append(-u @ root, z_ds)

    gram = cp.Variable((n + 1, n + 1), hermitian=True)
    lossless = cp.real(cp.diag(voltages @ gram @ currents.T)) == 0
    problem = cp.Problem(
        cp.Maximize(cp.real(channel @ gram @ channel.conj())),
        [gram >> 0, cp.real(gram[n, n]) == 1, lossless],
    )
    try:
        problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return np.nan
    return problem.value
