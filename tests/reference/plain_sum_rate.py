"""The sum rate in plain NumPy, with R = 1: its definition, the textbook WMMSE, and our sweep."""

import numpy as np


def rates(h, precoder, snr):
    """Bit/s/Hz of each user, for ``h`` (K, M) and a precoder (M, K)."""
    received = snr * abs(h @ precoder) ** 2
    others = (received * (1 - np.eye(len(h)))).sum(axis=1)
    return np.log1p(received.diagonal() / (1 + others)) / np.log(2)


def wmmse(h, precoder, snr, steps):
    """The downlink iteration of Christensen et al. (2008), from ``precoder``."""
    h = h * np.sqrt(snr)
    for _ in range(steps):
        received = h @ precoder
        filters = received.diagonal() / (1 + (abs(received) ** 2).sum(axis=1))
        weights = 1 / (1 - (filters.conj() * received.diagonal()).real)
        powers = weights * abs(filters) ** 2
        matrix = h.conj().T * powers @ h + powers.sum() * np.eye(h.shape[1])
        precoder = np.linalg.solve(matrix, h.conj().T * (weights * filters))
        precoder /= np.linalg.norm(precoder)
    return precoder


def element_wise(z_r, u, v, sweeps, snr):
    """Bit/s/Hz after ``sweeps`` from short circuits, for a link on which all users are served."""
    u, x = u * np.sqrt(snr), np.zeros(len(z_r))
    inverse = np.linalg.inv(z_r)
    h = -u @ inverse @ v
    powers, nats = _fit_powers(h, np.full(len(u), 1 / len(u)))
    for _ in range(sweeps):
        sent = np.sqrt(powers)[:, None] * u
        a = -sent @ inverse @ v
        for n in range(len(x)):
            # The channel becomes a + k p q, with k = (1 + theta) / (2 Re g) and |theta| = 1.
            g, p, q = inverse[n, n], sent @ inverse[:, n], inverse[n] @ v
            e = np.linalg.inv(np.eye(len(a)) + a @ a.conj().T)
            errors, seen = e.diagonal().real, a @ q.conj()
            ep, b = e @ p, e @ seen
            inside, outside = np.vdot(p, ep).real, (np.vdot(q, q) - np.vdot(seen, b)).real
            alpha = (b.conj() * ep / errors).sum()
            beta = 2 * (np.vdot(p, b) * alpha).real
            beta += ((outside * abs(ep) ** 2 - inside * abs(b) ** 2) / errors).sum()
            pull = alpha + beta / (2 * g.real)
            k = (1 + pull.conjugate() / abs(pull)) / (2 * g.real)
            inverse -= np.outer(k * inverse[:, n], inverse[n])
            x[n] += (k / (1 - g * k)).imag
            a += k * np.outer(p, q)
        inverse = np.linalg.inv(z_r + 1j * np.diag(x))
        powers, nats = _fit_powers(-u @ inverse @ v, powers)
    return nats / np.log(2)


def _fit_powers(h, powers):
    """Newton's steps on the powers of the dual uplink, with each user's own curvature."""
    while True:
        heard = h @ np.linalg.solve(np.eye(h.shape[1]) + h.conj().T * powers @ h, h.conj().T)
        own = heard.diagonal().real
        errors = 1 - powers * own
        slopes = own - (abs(heard) ** 2 - np.diag(own**2)) @ (powers / errors)
        step = (slopes - np.average(slopes, weights=own**-2)) / own**2
        if slopes @ step <= 1e-14 * (nats := -np.log(errors).sum()):
            return powers, nats
        powers = powers + step
