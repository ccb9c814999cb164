"""Random MIMO links, and their spectral efficiency straight from the definitions."""

import numpy as np

from ris_engine.model import Link, Loads, SpectralEfficiency
from tests.reference import plain

R = 73.1


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def mimo_link(n, k, m, *, snr=2.0, filling=False, loads=None, coupled=True, direct=1.0, seed=0):
    rng = np.random.default_rng([seed, n, k, m])
    z = plain.link(n, 0.3, 0, 0, 0.05)[0] if coupled else np.diag(np.exp(gaussian(rng, n).real))
    z = z + 1j * np.diag(rng.normal(size=n))
    matrices = (z, gaussian(rng, k, n), gaussian(rng, n, m), direct * gaussian(rng, k, m))
    objective = SpectralEfficiency(snr, filling)
    return Link(*(R * a for a in matrices), resistance=R, loads=loads, objective=objective)


def changed(link, **matrices):
    """The link with some of z_r, z_dr, z_rs and z_ds replaced."""
    given = {name: getattr(link, name) for name in ("z_r", "z_dr", "z_rs", "z_ds")} | matrices
    return Link(**given, resistance=link.resistance, loads=link.loads, objective=link.objective)


def channel(link, x):
    """``H = Z / R`` at the loads ``x`` in ohms."""
    on = np.isfinite(x)
    ports = link.z_r[np.ix_(on, on)] + np.diag(link.loads.resistance + 1j * x[on])
    return (link.z_ds - link.z_dr[:, on] @ np.linalg.solve(ports, link.z_rs[on])) / link.resistance


def precoder(link, h):
    """``P`` with ``P P^H = snr Q``; the weakest mode is dropped until none lies dry."""
    snr, m = link.objective.snr, h.shape[1]
    if not link.objective.water_filling:
        return np.eye(m) * np.sqrt(snr / m)
    _, values, rows = np.linalg.svd(h)
    floors = 1 / values[values > 1e-100] ** 2
    while (powers := (snr + floors.sum()) / len(floors) - floors).min() < 0:
        floors = floors[:-1]
    return rows[: len(floors)].conj().T * np.sqrt(powers)


def rate(link, x, p=None):
    """Bit/s/Hz at the loads ``x`` in ohms, with the precoder ``p`` or the link's own choice."""
    h = channel(link, np.asarray(x))
    values = np.linalg.svd(h @ (precoder(link, h) if p is None else p), compute_uv=False)
    return np.log1p(values**2).sum() / np.log(2)


def candidates(loads: Loads, count):
    """All states, or a scan of the range that is even in the reflection phase; ohms."""
    if loads.states is not None:
        return np.array(loads.states)
    angles = np.linspace(np.arctan(loads.minimum / R), np.arctan(loads.maximum / R), count)
    return np.clip(R * np.tan(angles), loads.minimum, loads.maximum)


def is_admissible(loads: Loads, x, slack=0.0):
    """Whether the loads ``x`` in ohms are allowed, exactly or but for ``slack`` ohms."""
    if loads.states is not None:
        return np.isclose(x[:, None], loads.states, rtol=0, atol=slack).any(axis=1).all()
    inside = (loads.minimum - slack <= x) & (x <= loads.maximum + slack)
    return np.all(inside | (x == np.inf) & np.isinf(loads.maximum - loads.minimum))
