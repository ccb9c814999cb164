"""The paper's spectral efficiency sweep (section III-D) in plain NumPy, with R = 1."""

import numpy as np


def element_wise(z_r, u, v, sweeps, snr, z_ds=0.0, start=0.0):
    """Bit/s/Hz with equal power after ``sweeps``; ``u`` is (K, N) and ``v`` is (N, M)."""
    (receive, n_elements), transmit = u.shape, v.shape[1]
    v, z_ds = v * np.sqrt(snr / transmit), z_ds * np.sqrt(snr / transmit)
    x = np.zeros(n_elements) + start
    for _ in range(sweeps):
        inverse = np.linalg.inv(z_r + 1j * np.diag(x))
        z = z_ds - u @ inverse @ v
        for n in range(n_elements):
            g = inverse[n, n]
            a, b = u @ inverse[:, n], (inverse[n] @ v).conj() / (2 * g.real)
            z_0 = z + np.outer(a, b.conj())
            norm = np.linalg.norm(b)
            f = np.stack([a * norm, z_0 @ b / norm], axis=1)
            rest = np.eye(receive) + z_0 @ z_0.conj().T - np.outer(f[:, 1], f[:, 1].conj())
            c = f.conj().T @ np.linalg.solve(rest, f)
            theta = c[0, 1] / abs(c[0, 1])
            k = (1 + theta) / (2 * g.real)
            inverse -= np.outer(k * inverse[:, n], inverse[n])
            x[n] += (k / (1 - g * k)).imag
            z = z_0 + theta * np.outer(a, b.conj())
    return np.linalg.slogdet(np.eye(receive) + z @ z.conj().T)[1] / np.log(2)
