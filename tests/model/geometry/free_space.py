"""Antennas at any positions in mpmath, at its working precision. Impedances are divided by R."""

import mpmath as mp
import numpy as np

from tests.reference.dipole_oracle import induced_emf


def points(positions):
    return [mp.matrix(place) for place in np.asarray(positions, dtype=float).tolist()]


def unit_vector(azimuth, elevation):
    azimuth, elevation = mp.radians(azimuth), mp.radians(elevation)
    level = mp.cos(elevation)
    return mp.matrix([level * mp.cos(azimuth), level * mp.sin(azimuth), mp.sin(elevation)])


def isotropic_mutual(offset):
    s = 2 * mp.pi * mp.norm(offset)
    return 1j * mp.expj(-s) / s if s else mp.mpc(1)


def dipole_mutual(offset, length):
    """In ohms."""
    return induced_emf(mp.hypot(offset[0], offset[1]), offset[2], length)


def dipole_pattern(elevation, length):
    kh, angle = mp.pi * length, mp.radians(elevation)
    return (mp.cos(kh * mp.sin(angle)) - mp.cos(kh)) / (1 - mp.cos(kh)) / mp.cos(angle)


def matrix_of(mutual, first, second):
    return mp.matrix([[mutual(p - q) for q in second] for p in first])


def distant_channel(mutual, places, direction, antennas=1):
    """The mutual impedances (N, antennas) to a real terminal, over those at the horizon.

    No steering vector enters: the terminal stands 1e14 wavelengths away.
    """
    distance = mp.mpf(10) ** 14
    first = distance * unit_vector(*direction)
    terminal = [first + mp.matrix([-m / 2, 0, 0]) for m in range(antennas)]
    return matrix_of(mutual, places, terminal) / mutual(distance * unit_vector(0, 0))


def plane_wave(places, direction):
    return mp.matrix([mp.expjpi(2 * mp.fdot(unit_vector(*direction), p)) for p in places])


def doubles(matrix):
    return np.array(matrix.tolist(), dtype=complex)
