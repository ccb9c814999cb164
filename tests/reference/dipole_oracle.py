"""Dipole impedances by quadrature in mpmath, at its working precision. Lengths in wavelengths."""

import mpmath as mp

ETA = "376.730313412"


def induced_emf(dx, dy, length):
    """Z in ohms: one dipole's field, integrated along the current of the other."""
    k, h = 2 * mp.pi, mp.mpf(length) / 2

    def wave(s):
        r = mp.hypot(dx, s)
        return mp.expj(-k * r) / r if r else 0

    def integrand(y):
        field = wave(y + dy - h) + wave(y + dy + h) - 2 * mp.cos(k * h) * wave(y + dy)
        return field * mp.sin(k * (h - abs(y)))

    return 1j * mp.mpf(ETA) / (4 * mp.pi * mp.sin(k * h) ** 2) * mp.quad(integrand, [-h, 0, h])


def radiated(dx, dy, length):
    """Re Z in ohms, from the power in the far field."""
    k, h = 2 * mp.pi, mp.mpf(length) / 2

    def integrand(t):
        pattern = (mp.cos(k * h * t) - mp.cos(k * h)) ** 2 / (1 - t * t)
        return pattern * mp.besselj(0, k * dx * mp.sqrt(1 - t * t)) * mp.cos(k * dy * t)

    integral = mp.quad(integrand, [0, 1], method="gauss-legendre")
    return mp.mpf(ETA) / (mp.pi * mp.sin(k * h) ** 2) * integral


def self_reactance(kh, ka):
    """The textbook's closed form for a thin wire of radius a, in ohms at the feed."""
    si, ci = mp.si, mp.ci
    cosine_part = mp.cos(2 * kh) * (2 * si(2 * kh) - si(4 * kh))
    near = mp.euler + mp.log(ka * ka / kh)  # Ci of a small argument
    sine_part = mp.sin(2 * kh) * (2 * ci(2 * kh) - ci(4 * kh) - near)
    return mp.mpf(ETA) / (4 * mp.pi * mp.sin(kh) ** 2) * (2 * si(2 * kh) + cosine_part - sine_part)
