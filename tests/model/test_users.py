"""The links to several users, and the precoder of a given channel."""

import json

import numpy as np
import pytest

from ris_engine.model import (
    ModelError,
    NotApplicable,
    Propagation,
    SumRate,
    channel,
    dipole_array,
    far_field_link,
    isotropic_array,
    users_link,
)
from tests.methods.rate_cases import gaussian
from tests.reference.plain_sum_rate import rates, wmmse
from tests.shared_files import shared_file

USERS = [110, (35, 20), 180, 110]


@pytest.mark.parametrize("array", [isotropic_array(6, 0.01), dipole_array(4, 0.2, rows=1)])
def test_each_user_has_the_link_of_a_receiver_in_its_direction(array):
    path = Propagation(tx_antennas=2, direct=0.5)
    link = users_link(array, 20, USERS, propagation=path)
    # At the spacing 0.01 these loads need the formulas, and more digits than a double has.
    x = -link.z_r.imag.diagonal()
    for k, user in enumerate(USERS):
        alone = far_field_link(array, 20, user, propagation=path)
        np.testing.assert_array_equal(link.z_dr[k], alone.z_dr[0])
        np.testing.assert_allclose(link.whitened().u[k], alone.whitened().u[0], rtol=1e-9)
        np.testing.assert_allclose(channel(link, x)[k], channel(alone, x)[0], rtol=1e-8)
    with pytest.raises(NotApplicable, match="no common direction"):
        link.towards([(0, 0)])


def test_users_fade_like_the_antennas_of_one_receiver():
    array, fading = isotropic_array(5, 0.3), {"k_factor": 3.0, "seed": 4}
    link = users_link(array, 20, USERS, propagation=Propagation(**fading), realization=2)
    path = Propagation(k_factor=0, seed=4, rx_antennas=4)
    scattered = far_field_link(array, 20, 0, propagation=path, realization=2).z_dr
    steady = users_link(array, 20, USERS).z_dr
    np.testing.assert_allclose(link.z_dr, np.sqrt(3 / 4) * steady + scattered / 2, atol=1e-12)
    values, vectors = np.linalg.eigh(link.z_r.real / 50)
    whitened = link.z_dr / 50 @ (vectors / np.sqrt(values)) @ vectors.T
    np.testing.assert_allclose(link.whitened().u, whitened, atol=1e-10)


@pytest.mark.parametrize("users", [[], 30, [np.nan], [(1, 2, 3)], [(30, 120)], ["east"]])
def test_users_must_be_directions(users):
    with pytest.raises(ModelError, match="user"):
        users_link(isotropic_array(2, 0.3), 0, users)


@pytest.mark.parametrize(("k", "m"), [(2, 2), (4, 2), (3, 5), (4, 1), (9, 3)])
@pytest.mark.parametrize("snr", [0.05, 2, 100])
def test_the_precoder_is_a_fixed_point_of_the_wmmse_and_beats_its_random_starts(k, m, snr):
    rng = np.random.default_rng([k, m])
    h, objective = gaussian(rng, k, m), SumRate(snr)
    precoder, value = objective.precoder(h), objective.value(h)
    assert np.linalg.norm(precoder) == pytest.approx(1, abs=1e-14)
    np.testing.assert_allclose(objective.rates(h), rates(h, precoder, snr), rtol=1e-12)
    starts = [precoder, *(w / np.linalg.norm(w) for w in gaussian(rng, 3, m, k))]
    assert max(rates(h, wmmse(h, w, snr, 60), snr).sum() for w in starts) <= value * (1 + 1e-11)


@pytest.mark.parametrize(("snr", "powers"), [(1e-20, [1, 0, 0]), (1.25, [0.8, 0.2, 0])])
def test_orthogonal_users_get_water_filling(snr, powers):
    gains = np.array([4, 1, 0.01])
    h = np.sqrt(gains)[:, None] * np.fft.fft(np.eye(3)) / np.sqrt(3)
    expected = np.log1p(snr * gains * powers) / np.log(2)
    np.testing.assert_allclose(SumRate(snr).rates(h), expected, rtol=1e-7)


@pytest.mark.parametrize("snr", [1e-3, 1e12])
@pytest.mark.parametrize("k", [3, 8])
def test_a_channel_of_rank_one_serves_its_strongest_user_alone(snr, k):
    h = np.outer(np.arange(k), [1, 1j])
    expected = np.log2(1 + 2 * (k - 1) ** 2 * snr) * np.eye(k)[-1]
    np.testing.assert_allclose(SumRate(snr).rates(h), expected, rtol=1e-10)


def test_without_a_channel_the_rate_is_zero_and_the_precoder_has_its_norm():
    assert SumRate(1.0).value(np.zeros((2, 3))) == 0
    assert np.linalg.norm(SumRate(1.0).precoder(np.zeros((2, 3)))) == 1


def test_the_precoder_reaches_the_public_code_on_channels_from_nec():
    for case in json.loads(shared_file("peers/users_nec_mu8.json").read_text())["fixed_loads"][
        "cases"
    ]:
        h, w = (np.array(case[name]["re"]) + 1j * np.array(case[name]["im"]) for name in "hw")
        snr = 10 ** (case["snr_db"] / 10)
        assert SumRate(snr).rates(h, w).sum() == pytest.approx(case["sum_rate_fp"], rel=1e-9)
        # Their precoder may have a little too much power.
        assert SumRate(snr).value(h) >= rates(h, w / np.linalg.norm(w), snr).sum() * (1 - 1e-12)
