"""The model in mpmath, at its working precision, straight from the definitions (R = 1)."""

import mpmath as mp
import numpy as np


def grid_matrix(entry, rows, columns, spacing, row_spacing):
    """The matrix of ``entry(dx, dy)`` over a grid that is numbered row by row."""
    places = [(row, column) for row in range(rows) for column in range(columns)]
    table = {(r, c): entry(c * mp.mpf(spacing), r * mp.mpf(row_spacing)) for r, c in places}
    return mp.matrix([[table[abs(r - s), abs(c - d)] for s, d in places] for r, c in places])


def isotropic(n, spacing, tx, rx, gamma=0, rows=1, row_spacing=None):
    """Z_R and the steering vectors to the transmitter and the receiver."""
    row_spacing = row_spacing or spacing

    def entry(dx, dy):
        s = 2 * mp.pi * mp.hypot(dx, dy)
        return mp.mpc(mp.sin(s), mp.cos(s)) / s if s else mp.mpc(1 + mp.mpf(gamma))

    def steering(direction):
        azimuth, elevation = map(mp.radians, direction if np.ndim(direction) else (direction, 0))
        across, up = spacing * mp.cos(elevation) * mp.cos(azimuth), row_spacing * mp.sin(elevation)
        places = (divmod(k, n // rows) for k in range(n))
        return mp.matrix([mp.expjpi(-2 * (column * across + row * up)) for row, column in places])

    return grid_matrix(entry, rows, n // rows, spacing, row_spacing), steering(tx), steering(rx)


def matrix_power(symmetric, exponent):
    values, vectors = mp.eigsy(symmetric)
    return vectors * mp.diag([value**exponent for value in values]) * vectors.T


def whitened_gains(z_r, a_tx, a_rx, direct=0):
    """Of the decoupled and the fully connected RIS."""
    root = matrix_power(z_r.apply(mp.re), -0.5)
    u, v = root * a_rx, root * a_tx
    paths = [p * q for p, q in zip(u, v, strict=True)]
    spans = {"decoupled": sum(map(abs, paths)), "fully_connected": mp.norm(u) * mp.norm(v)}
    fixed = abs(direct - sum(paths) / 2)
    return {name: float((fixed + span / 2) ** 2) for name, span in spans.items()}


def loaded_gain(z_r, a_tx, a_rx, reactance, direct=0):
    """The gain with a reactance matrix or finite loads in ohms, for R = 50 ohm."""
    x = np.diag(reactance) if np.ndim(reactance) == 1 else reactance
    currents = mp.lu_solve(z_r + mp.mpc(0, 1) * mp.matrix(x.tolist()) / 50, a_tx)
    return float(abs(direct - (a_rx.T * currents)[0]) ** 2)


def error_from_asymmetry(z, r):
    """The largest error of an entry of Z if each entry of S is as noisy as its asymmetry shows.

    ``dZ = (Z + R) dS (Z + R) / 2R``, and independent errors add in squares.
    """
    n = len(z)
    total = z + r * np.eye(n)
    s = (z - r * np.eye(n)) @ np.linalg.inv(total)
    noise = np.sqrt(np.mean(abs(s - s.T)[~np.eye(n, dtype=bool)] ** 2)) / 2
    squares = abs(total) ** 2
    return noise * np.sqrt(squares.sum(axis=0).max() * squares.sum(axis=1).max()) / (2 * r)
