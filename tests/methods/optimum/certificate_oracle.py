"""Links to certify, and their gain and bound by other means than the engine's."""

import mpmath as mp
import numpy as np

from ris_engine.model import Link, Loads, far_field_link, isotropic_array
from tests.reference import plain


def line(n, spacing, tx, rx, gamma=0.0):
    """The paper's link."""
    return far_field_link(isotropic_array(n, spacing), tx, rx, gamma=gamma)


def random_link(seed):
    """A small array; some have fading, a direct path or a series resistance."""
    generator = np.random.default_rng(seed)
    n, spacing = generator.integers(2, 7), generator.uniform(0.15, 0.6)
    z, u, v = plain.link(n, spacing, *generator.uniform(0, 180, 2), generator.choice([0, 0.02]))
    if seed % 4 == 1:
        u, v = generator.normal(size=(2, 2 * n)).view(complex)
    direct = generator.normal(size=2).view(complex)[0] * (seed % 3)
    loads = Loads(resistance=2.0 * (seed % 5 == 2))
    return Link(50 * z, 50 * u, 50 * v, 50 * direct, loads=loads)


def gains(link, angles):
    """The gains of the loads ``x = R tan(angles)``, (P, N)."""
    loads = link.loads.resistance + 1j * link.resistance * np.tan(angles)
    currents = np.linalg.solve(link.z_r + loads[:, None] * np.eye(link.n_elements), link.z_rs[None])
    return abs((link.z_ds - link.z_dr @ currents)[:, 0, 0] / link.resistance) ** 2


@mp.workdps(80)
def exact_gain(n, spacing, tx, rx, gamma, x):
    """The gain of the paper's link with the finite loads ``x`` in ohms, for R = 50."""
    z, u, v = _matrices(n, spacing, tx, rx, gamma)
    return float(abs((u.T * mp.lu_solve(z + 1j * mp.diag(x.tolist()) / 50, v))[0]) ** 2)


@mp.workdps(80)
def exact_bound(n, spacing, tx, rx, gamma, multipliers):
    """Its bound. Raises ValueError for multipliers that are not admissible."""
    z, u, v = _matrices(n, spacing, tx, rx, gamma)
    weights = mp.diag(multipliers.tolist())
    inverse = mp.cholesky((weights * z + z.H * weights) / 2) ** -1
    y, w = inverse * weights * v / 2, inverse * u.conjugate()
    return float((abs((w.H * y)[0]) + mp.norm(w) * mp.norm(y)) ** 2)


def _matrices(n, spacing, tx, rx, gamma):
    step = 2 * mp.pi * spacing
    row = [1 + mp.mpf(gamma), *(1j * mp.expj(-step * k) / (step * k) for k in range(1, n))]
    z = mp.matrix([[row[abs(i - k)] for k in range(n)] for i in range(n)])
    phases = (step * mp.cos(mp.radians(angle)) for angle in (rx, tx))
    return z, *(mp.matrix([mp.expj(-phase * k) for k in range(n)]) for phase in phases)


@mp.workdps(80)
def exact_box_bound(case, box, multipliers):
    """The bound of one box (2, N) in ohms. Raises ValueError if the dual's matrix has no factor."""
    (z, u, v), n = _matrices(*case), case[0]
    inverse = z.apply(mp.re) ** -1
    norm_u, norm_v = (mp.sqrt(mp.re((a.H * inverse * a)[0])) for a in (u, v))
    y, identity = multipliers.tolist(), mp.eye(n + 2)
    s, e = identity[n, :], identity[n + 1, :]
    total = y[-2] * s.H * s + y[-1] * e.H * e
    for k in range(n):
        i = identity[k, :]
        w = v[k] / norm_v * s - z[k, :] * identity[:n, :]
        ends = [mp.atan(mp.mpf(x) / 50) for x in box[:, k].tolist()]
        lower, upper = (mp.cos(angle) * w - 1j * mp.sin(angle) * i for angle in ends)
        total += -y[k] * i.H * w + y[n + k] * lower.H * upper + u[k] / norm_u * e.H * i
    mp.cholesky((total + total.H) / 2, tol=mp.mpf(10) ** -70)
    return float((norm_u * norm_v * (y[-2] + y[-1])) ** 2)


def all_combinations(link):
    """The angles (P, N) of every combination of the link's load states, for ``gains``."""
    angles = np.arctan(np.array(link.loads.states) / link.resistance)
    return np.stack(np.meshgrid(*link.n_elements * [angles]), -1).reshape(-1, link.n_elements)
