"""The four baselines in plain NumPy (R = 1): an oracle for their steps, and their speed baseline.

Each is called like ``plain.element_wise``: it starts from x = 0 and returns the gain after so many
iterations. A step starts at twice the size of the last, at most 0.1, and is halved until it pays.
"""

import math

import numpy as np


def _sizes(last):
    size = min(2 * last, 0.1)
    while size >= 1e-16:
        yield size
        size /= 2
    yield size


def z_opt(z_r, u, v, iterations):
    x, size = np.zeros(len(u)), 0.1
    g = np.linalg.inv(z_r)
    z = -u @ g @ v
    for _ in range(iterations):
        direction = np.sin(np.angle(z) - np.angle((u @ g) * (g @ v))) / np.linalg.norm(g, 2)
        for size in _sizes(size):  # noqa: B020
            trial = x + size * direction
            g_trial = np.linalg.inv(z_r + 1j * np.diag(trial))
            z_trial = -u @ g_trial @ v
            if abs(z_trial) > abs(z):
                x, g, z = trial, g_trial, z_trial
                break
    return abs(z) ** 2


def _on_phases(z_r, u, v, iterations, rule):
    """``rule(z, c, Q)`` gives the step as a function of its size, and the rise due per size."""
    y = np.linalg.inv(z_r + np.eye(len(u)))
    s, a, b, z_open = np.eye(len(u)) - 2 * y, u @ y, y @ v, -u @ y @ v

    def channel(phases):
        q = np.linalg.inv(np.diag(np.exp(-1j * phases)) - s)
        return z_open + 2 * a @ q @ b, q

    phases, size = np.full(len(u), np.pi), 0.1
    z, q = channel(phases)
    for _ in range(iterations):
        step, due = rule(z, 2j * np.exp(-1j * phases) * (a @ q) * (q @ b), q)
        for size in _sizes(size):  # noqa: B020
            trial = phases + step(size)
            z_trial, q_trial = channel(trial)
            if abs(z_trial) ** 2 - abs(z) ** 2 > size * due:
                phases, z, q = trial, z_trial, q_trial
                break
    return abs(z) ** 2


def gradient(z_r, u, v, iterations):
    def rule(z, c, q):
        slope = 2 * (z.conjugate() * c).real
        direction = slope / (abs(slope).max() or 1)
        return lambda size: size * direction, 1e-4 * slope @ direction

    return _on_phases(z_r, u, v, iterations, rule)


def s_uni(z_r, u, v, iterations):
    def rule(z, c, q):
        direction = np.sign((z.conjugate() * c).real) / np.linalg.norm(q, 2)
        return lambda size: size * direction, 0.0

    return _on_phases(z_r, u, v, iterations, rule)


def s_opt(z_r, u, v, iterations):
    def rule(z, c, q):
        weights = np.linalg.norm(q, axis=0)
        left, values, right = np.linalg.svd(np.array([c.real, c.imag]) / weights, False)
        b1, b2 = (values * ([z.real, z.imag] @ left)).tolist()
        gap = float(values[0] ** 2 - values[1] ** 2)

        def step(size):
            # Bisect on the multiplier, less the largest eigenvalue.
            low, high = abs(b1) / size + 1e-100, math.hypot(b1, b2) / size + 1e-100
            for _ in range(44):
                mu = math.sqrt(low * high)
                outside = math.hypot(b1 / mu, b2 / (mu + gap)) > size
                low, high = (mu, high) if outside else (low, mu)
            return [b1 / high, b2 / (high + gap)] @ right / weights

        return step, 0.0

    return _on_phases(z_r, u, v, iterations, rule)
