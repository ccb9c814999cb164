"""The relaxations by Clarabel (R = 1): the baselines of ``certified`` and ``branch_and_bound``."""

import clarabel
import cvxpy as cp
import numpy as np
from scipy.sparse import csc_matrix

from ris_engine.methods._global.branching.box_bound import Relaxed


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


def relax_boxes(programme, boxes, goal):
    """The engine's function of this name, by Clarabel's own interface, without CVXPY's overhead."""
    found = [_relax_box(programme, box) for box in boxes]
    return Relaxed._make(map(np.array, zip(*found, strict=True)))


def _relax_box(programme, box):
    currents, voltages, size = programme.currents, programme.voltages, len(programme.y)
    n, angles = size - 2, np.arctan(box)[..., None]
    lower, upper = np.cos(angles) * voltages[:n] + 1j * np.sin(angles) * currents[:n]
    left, right = (np.vstack([a[:n], b, a[n:]]) for a, b in ((currents, lower), (voltages, upper)))
    rows, columns = np.tril_indices(2 * size)
    weights = np.where(rows == columns, 1, np.sqrt(2))

    def packed(matrix):
        h = (matrix + matrix.conj().mT) / 2
        return np.block([[h.real, -h.imag], [h.imag, h.real]])[..., rows, columns] * weights

    # The dual, with a little room, so that the multipliers pass the engine's check.
    forms = packed(left.conj()[:, :, None] * right[:, None])
    floor = packed(programme.objective + 1e-7 * np.eye(size))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solution = clarabel.DefaultSolver(
        csc_matrix((2 * n + 2, 2 * n + 2)),
        np.append(np.zeros(2 * n), [1, 1]),
        csc_matrix(-np.vstack([np.eye(n, 2 * n + 2, n), forms.T])),
        np.append(np.full(n, -1e-8), -floor),
        [clarabel.NonnegativeConeT(n), clarabel.PSDTriangleConeT(2 * size)],
        settings,
    ).solve()
    real = np.empty((2 * size, 2 * size))
    real[rows, columns] = real[columns, rows] = solution.z[n:] / weights
    (a, b), (c, d) = real.reshape(2, size, 2, size).swapaxes(1, 2)
    values, vectors = np.linalg.eigh(a + d + 1j * (c - b))
    root = vectors * np.sqrt(abs(values))
    return np.array(solution.x), currents[:n] @ root, -voltages[:n] @ root
