"""PyNEC driven as a user would, with the loads inside it. Lengths are in wavelengths."""

import numpy as np
import pytest

# At this frequency in MHz, the solver's wavelength is one metre.
MHZ = 1e-6 / np.sqrt(8.854e-12 * 4e-7 * np.pi)
SEGMENTS, FEED = 21, 11


def wires(centres, loads, length=0.5, radius=1e-3, ratio=1.0):
    context = pytest.importorskip("PyNEC").nec_context()
    for tag, (x, y, z) in enumerate(np.array(centres, float), 1):
        ends = x, y, z - length / 2, x, y, z + length / 2
        context.get_geometry().wire(tag, SEGMENTS, *ends, radius, 1, 1)
    context.geometry_complete(0)
    context.kh_card(1e9)
    for tag, load in enumerate(np.array(loads, complex), 1):
        context.ld_card(4, tag, FEED, FEED, load.real, load.imag, 0)
    context.fr_card(0, 1, ratio * MHZ, 0)
    return context


def port_currents(centres, loads, driven, **shape):
    """For one volt in series with the load of one port."""
    context = wires(centres, loads, **shape)
    context.ex_card(0, driven + 1, FEED, 0, 1, 0, 0, 0, 0, 0)
    context.xq_card(0)
    return np.array(context.get_structure_currents(0).get_current())[FEED - 1 :: SEGMENTS]


def far_field(centres, loads, driven, step, **shape):
    """r E_theta (theta, phi) for that volt, on the whole sphere, with phi 360 too."""
    context = wires(centres, loads, **shape)
    context.ex_card(0, driven + 1, FEED, 0, 1, 0, 0, 0, 0, 0)
    counts = 180 // step + 1, 360 // step + 1
    context.rp_card(0, *counts, 0, 0, 0, 0, 0, 0, step, step, 0, 0)
    return np.array(context.get_radiation_pattern(0).get_e_theta()).reshape(counts[::-1]).T


def scattered(centres, loads, tx, rx, **shape):
    """r E_theta towards rx for a plane wave from tx; each is (azimuth, elevation)."""
    context = wires(centres, loads, **shape)
    context.ex_card(1, 1, 1, 0, 90 - tx[1], tx[0], 0, 0, 0, 0)
    context.rp_card(0, 1, 1, 0, 0, 0, 0, 90 - rx[1], rx[0], 0, 0, 0, 0)
    return complex(np.ravel(context.get_radiation_pattern(0).get_e_theta())[0])


def gain(centres, loads, tx, rx, **shape):
    """The field that the loads add to that of open wires, over that of one tuned dipole."""

    def added(centres, loads, tx, rx):
        both = (scattered(centres, each, tx, rx, **shape) for each in (loads, [1e12] * len(loads)))
        return next(both) - next(both)

    origin = [(0, 0, 0)]
    own = 1 / port_currents(origin, [0], 0, **shape)
    return abs(added(centres, loads, tx, rx) / added(origin, -1j * own.imag, (0, 0), (0, 0))) ** 2


def line(n, spacing):
    return np.array([(-k * spacing, 0, 0) for k in range(n)])
