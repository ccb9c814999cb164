"""Fading between an array and placed terminals."""

import flint
import mpmath as mp
import numpy as np
import pytest

from ris_engine.methods import solve
from ris_engine.model import (
    ModelError,
    NotApplicable,
    Propagation,
    array_gain,
    dipole_array,
    far_field_link,
    isotropic_array,
    placed_link,
)
from tests.model.scenes.circuits import C, isotropic, row
from tests.model.scenes.test_placed import towards
from tests.model.scenes.test_sweeps import distant, placed, result

F = 3.5e9
TX, RX = (20, 30), (110, -10)


def precise_blocks(link):
    """With ``Re z`` in place of ``z``."""
    with flint.ctx.workprec(300), mp.workdps(60):
        z, *others = (
            mp.matrix(
                [[mp.mpc(x.real.mid(), x.imag.mid()) for x in line] for line in block.tolist()]
            )
            for block in link.precise()
        )
        return z.apply(mp.re), *others


@pytest.mark.parametrize("correlated", [True, False])
@pytest.mark.parametrize("k_factor", [0, 2])
@pytest.mark.parametrize("build", [isotropic_array, dipole_array])
def test_far_away_each_draw_has_the_gain_of_the_far_field_link(build, k_factor, correlated):
    array, keys = build(4, 0.2), {"k_factor": k_factor, "seed": 7, "correlated": correlated}
    common = {"gamma": 0.01, "realization": 3}
    far = far_field_link(array, TX, RX, propagation=Propagation(**keys), **common)
    link = placed_link(array, F, 1e5 * towards(*TX), 2e5 * towards(*RX), **keys, **common)
    loads = [10, -40, 0, 25]
    assert array_gain(link, loads) == pytest.approx(array_gain(far, loads), rel=1e-4)
    assert solve(link, "decoupled").array_gain == pytest.approx(
        solve(far, "decoupled").array_gain, rel=1e-4
    )


@pytest.mark.parametrize("correlated", [True, False])
def test_the_limit_holds_where_doubles_do_not_suffice(correlated):
    array, keys = isotropic_array(6, 0.02), {"k_factor": 1, "correlated": correlated}
    far = far_field_link(array, 0, 120, propagation=Propagation(**keys))
    link = placed_link(array, F, (1e7, 0, 0), 1e7 * towards(120, 0), **keys)
    best = solve(link, "decoupled")
    assert best.status == 0
    assert best.array_gain == pytest.approx(solve(far, "decoupled").array_gain, rel=1e-4)
    # The stored gain comes from the whitened channels, and this one from those in high precision.
    z, u, v, _ = precise_blocks(link)
    with mp.workdps(60):
        a, b, c = ((left * z**-1 * right)[0] for left, right in ((u, v), (u, u.H), (v.H, v)))
        gain = (abs(a) + mp.sqrt(abs(b * c))) ** 2 / 4
    assert solve(link, "fully_connected").array_gain == pytest.approx(float(gain), rel=1e-8)


def test_near_users_scatter_their_own_mean_power_and_close_ones_fade_together():
    array, users = isotropic_array(40, 0.5), [(0.2, 0.15, 0), (0, 3, 0), (0.01, 3, 0)]
    steady = placed_link(array, F, (0, -2, 0), users)
    drawn = np.array(
        [
            placed_link(array, F, (0, -2, 0), users, k_factor=3, realization=k).z_dr
            for k in range(30)
        ]
    )
    scattered = (drawn - np.sqrt(3 / 4) * steady.z_dr) * np.sqrt(steady.reference_gain)
    found = np.einsum("zkn,zln->kl", scattered, scattered.conj()) / (30 * 40)

    # The same from the circuit of the users, whose open-circuit voltages have the correlation Re Z.
    z = isotropic([*users, *row(40, 0.5, F)], F)
    sizes = np.sqrt(np.mean(abs(z[:3, 3:]) ** 2, axis=1))
    sizes = sizes * np.exp(
        -2j * np.pi * F / C * np.linalg.norm(np.subtract(users, row(40, 0.5, F)[0]), axis=1)
    )
    mixing = np.linalg.inv(z[:3, :3] + 50 * np.eye(3)) * sizes
    expected = mixing @ z[:3, :3].real @ mixing.conj().T
    scale = np.mean(abs(steady.z_dr[0]) ** 2) * steady.reference_gain / 4 / expected[0, 0]
    levels = np.sqrt(expected.diagonal().real)
    assert abs((found / scale - expected) / np.outer(levels, levels)).max() < 0.1
    assert abs(expected[1, 2]) > 0.5 * levels[1] * levels[2]


def test_the_direct_path_and_the_back_scatter_do_not_fade():
    steady, faded = (
        placed_link(isotropic_array(4, 0.25), F, (1, 1, 0), (0, 2, 0), direct=True, k_factor=k)
        for k in (np.inf, 0)
    )
    assert (steady.z_ds == faded.z_ds).all()
    assert (steady.z_r == faded.z_r).all()


def test_fading_that_cannot_exist_is_refused():
    array = isotropic_array(16, 0.01)
    with pytest.raises(NotApplicable, match=r"receiver is so close .* create power"):
        placed_link(array, F, (1, 1, 0), (0, 0.01, 0), direct=True, k_factor=0)
    with pytest.raises(ModelError, match="realization must be a whole number"):
        placed_link(array, F, (1, 1, 0), (0, 1, 0), k_factor=0, realization=-1)


def test_a_sweep_far_away_stores_the_gains_of_the_far_field_sweep(quick):
    link = {"fading": ["none", "rayleigh", "rician"], "k_factor": 2, "realizations": 3, "seed": 5}
    more = {"method": "decoupled", "gamma": [0, 0.1], "angle": ["end_fire", "corner"]}
    near = result(quick, distant(link | {"distance": 1e5}, **more)).array_gain.load()
    far = result(quick, placed(**more) | {"link": link}).array_gain
    np.testing.assert_allclose(near, far, rtol=1e-4)
    assert len(np.unique(near.sel(fading="rician"))) == 12


def test_users_at_positions_fade(quick):
    users = [(1, 2, 0), (-1, 1.5, 0.2)]
    link = {"rx_position": None, "users": [dict(zip("xyz", u, strict=True)) for u in users]}
    link |= {"objective": "sum_rate", "snr_db": 0, "fading": "rayleigh", "realizations": 2}
    point = result(quick, placed(link)).sel(realization=1)
    built = placed_link(isotropic_array(4, 0.25), F, (0.4, 2, 0), users, k_factor=0, realization=1)
    h = built.z_ds - built.z_dr @ np.linalg.solve(
        built.z_r + 1j * np.diag(point.reactance), built.z_rs
    )
    # One transmit antenna serves only the best user.
    assert point.sum_rate == pytest.approx(np.log2(1 + abs(h / 50).max() ** 2))
