"""A design as a plain script builds it: parts from ``B = -X^-1``, and one nodal matrix."""

import numpy as np


def scaled(susceptance, factor):
    """A capacitor's grows with its value or the frequency, and an inductor's shrinks."""
    return susceptance * factor if susceptance > 0 else susceptance / factor


def nodal_gain(link, hardware, factor=1.0, quality=np.inf):
    """With all parts scaled by ``factor``. No load may be a short circuit."""
    n, x, series = link.n_elements, hardware.reactance, link.loads.resistance
    matrix = x if x.ndim == 2 else hardware.network
    ports = n if matrix is None else len(matrix)
    y = np.zeros((ports, ports), complex)
    if matrix is not None:
        b = -np.linalg.inv(matrix)
        for i, k in zip(*np.triu_indices(ports), strict=True):
            part = scaled(b[i].sum() if i == k else -b[i, k], factor)
            ends = np.eye(ports)[i] - (i != k) * np.eye(ports)[k]
            y += (1j * part + abs(part) / quality) * np.outer(ends, ends)
    for port, load in enumerate(x if x.ndim == 1 else ()):
        if np.isfinite(load):
            y[port, port] += 1 / (series - 1j / scaled(-1 / load, factor))
    # The array is a source of current with its admittance in parallel.
    array = np.linalg.inv(link.z_r if hardware.coupled else np.diag(link.z_r.diagonal()))
    y[-n:, -n:] += array
    voltages = np.linalg.solve(y, np.pad(array @ link.z_rs, ((ports - n, 0), (0, 0))))
    currents = array @ (link.z_rs - voltages[-n:])
    return np.mean(abs((link.z_ds - link.z_dr @ currents) / link.resistance) ** 2)
