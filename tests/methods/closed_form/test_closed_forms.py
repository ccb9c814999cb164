import itertools
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from flint import acb, arb, ctx
from numpy.testing import assert_allclose, assert_array_equal

from ris_engine.methods import Status, solve
from ris_engine.methods._registry import built_in
from ris_engine.model import Link, Loads, Propagation, far_field_link, isotropic_array
from ris_engine.model._propagation.far_field import far_field_links
from tests.reference import oracle, plain
from tests.reference.peer_cases import peer_links

TABLE = np.loadtxt(
    Path(__file__).parents[2] / "reference/closed_form.csv", delimiter=",", skiprows=1
)
WHITENED = ("decoupled", "fully_connected")


def gains(link):
    solutions = [solve(link, method) for method in WHITENED]
    assert [solution.status for solution in solutions] == [Status.OK] * 2
    return [solution.array_gain for solution in solutions]


def closed_forms(u, v):
    fixed = abs(u @ v)
    spans = abs(u) @ abs(v), np.linalg.norm(u) * np.linalg.norm(v)
    return [(fixed + span) ** 2 / 4 for span in spans]


def test_every_row_of_the_reference_table_is_met():
    links = (
        far_field_link(isotropic_array(int(n), spacing), tx, rx, gamma=gamma)
        for n, spacing, tx, rx, gamma in TABLE[:, :5]
    )
    assert len(TABLE) == 576
    assert_allclose([gains(link) for link in links], TABLE[:, 5:], rtol=1e-11)


def test_plain_eigh_fails_on_a_fifth_of_the_lossless_rows():
    lossless = TABLE[TABLE[:, 4] == 0]
    with np.errstate(all="ignore"):
        naive = [plain.decoupled(*plain.link(int(n), *rest)) for n, *rest in lossless[:, :5]]
    # The exact count, 40 with OpenBLAS on x86, depends on how the noise falls.
    assert len(lossless) == 192
    assert 35 <= np.sum(~(abs(naive / lossless[:, 5] - 1) <= 0.01)) <= 45


@pytest.mark.parametrize(
    "spacing", [1e-9, 0.003, 0.11, 0.25, 0.37, 0.49, 0.499, 0.5 - 1e-9, 0.5 - 2**-54, 0.501, 7.3]
)
def test_a_line_is_exact_at_any_spacing(spacing):
    rng = np.random.default_rng(int(1e6 * spacing))
    for n, gamma in [(2, 0), (7, 1e-30), (9, 1e-12), (14, 0)]:
        tx, rx = rng.uniform(0, 180, 2)
        with mp.workdps(40 + int(2 * n * max(0, -np.log10(spacing)))):
            expected = oracle.whitened_gains(*oracle.isotropic(n, spacing, tx, rx, gamma))
        link = far_field_link(isotropic_array(n, spacing), tx, rx, gamma=gamma)
        assert gains(link) == pytest.approx(list(expected.values()), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("spacing", "gamma"), [(1e-6, 0.1), (0.25, 0.01), (0.4995, 0), (0.5 - 1e-12, 0), (0.73, 0)]
)
def test_1024_elements_agree_with_eigh_where_that_is_well_conditioned(spacing, gamma):
    z_r, u, v = plain.link(1024, spacing, 3, 111, gamma)
    values, vectors = np.linalg.eigh(z_r.real)
    expected = closed_forms(*(vectors @ (a @ vectors / np.sqrt(values)) for a in (u, v)))
    link = far_field_link(isotropic_array(1024, spacing), 3, 111, gamma=gamma)
    assert gains(link) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("angles", [(20, 125), (90, 0)])
def test_1024_elements_in_one_spot_radiate_legendre_polynomials(angles):
    # As d goes to 0, mode k is a Gram polynomial, with the pattern (-j)^k sqrt(2k + 1) P_k.
    n, k = 1024, np.arange(1024)
    steps = k[1:] / 2 * np.sqrt((n**2 - k[1:] ** 2) / (4 * k[1:] ** 2 - 1))
    # Their values at the elements are the eigenvectors of their three-term recurrence.
    modes = np.linalg.eigh(np.diag(steps, -1)).eigenvectors
    cosines = np.cos(np.radians(angles))
    patterns = np.polynomial.legendre.legvander(cosines, n - 1) * np.sqrt(2 * k + 1) * (-1j) ** k
    link = far_field_link(isotropic_array(n, 1e-12), *angles)
    assert gains(link) == pytest.approx(closed_forms(*patterns @ modes), rel=1e-9)


def levinson_whitened(n, spacing, cosines):
    """``L^-1 a`` for ``C = L L^T``, by Levinson's recursion at flint's working precision."""
    c = np.array([(2 * k * arb(spacing)).sinc_pi().mid() for k in range(n)])
    predictor, power, reflections = np.array([arb(1)]), arb(1), []
    for k in range(1, n):
        reflection = (predictor @ c[k:0:-1] / power).mid()
        predictor = np.append(predictor, arb(0))
        predictor = np.array([x.mid() for x in predictor - predictor[::-1] * reflection])
        power = (power * (1 - reflection**2)).mid()
        reflections.append((reflection, power.rsqrt()))
    for cosine in cosines:
        z = acb(-2 * arb(spacing) * cosine).exp_pi_i()
        ahead, behind, entries = 1, 1, [1]
        for reflection, scale in reflections:
            ahead, behind = z * ahead - reflection * behind, behind - reflection * z * ahead
            entries.append(complex(ahead * scale))
        yield np.array(entries)


def test_1024_lossless_elements_agree_with_levinson_in_high_precision():
    # The condition number is about 1e140.
    with ctx.workprec(768):
        u, v = levinson_whitened(1024, 0.45, [1, -0.5])
    link = far_field_link(isotropic_array(1024, 0.45), 0, 120)
    assert gains(link)[1] == pytest.approx(closed_forms(u, v)[1], rel=1e-9)


@pytest.mark.parametrize(
    ("rows", "columns", "spacing", "row_spacing", "gamma"),
    [
        (2, 2, 1e-6, None, 0),
        (3, 4, 0.01, 0.02, 0),
        (4, 4, 0.05, None, 1e-14),
        (5, 5, 0.25, None, 0),
        (2, 8, 0.1, 0.6, 0),
        (3, 3, 0.5, None, 0.01),
        (6, 1, 0.7, 0.01, 0),
    ],
)
def test_planar_arrays_are_exact(rows, columns, spacing, row_spacing, gamma):
    n, tx, rx = rows * columns, (25, 10), (140, -35)
    with mp.workdps(60):
        model = oracle.isotropic(n, spacing, tx, rx, gamma, rows, row_spacing)
        expected = oracle.whitened_gains(*model)
    array = isotropic_array(n, spacing, rows=rows, row_spacing=row_spacing)
    link = far_field_link(array, tx, rx, gamma=gamma)
    assert gains(link) == pytest.approx(list(expected.values()), rel=1e-9)


@pytest.mark.parametrize("method", WHITENED)
def test_a_dense_plane_too_large_for_higher_precision_is_flagged_unless_lossy(method):
    array = isotropic_array(441, 0.1, rows=21)
    lossless, lossy = (solve(far_field_link(array, 0, 180, gamma=g), method) for g in (0, 0.01))
    assert (lossless.status, lossy.status) == (Status.INACCURATE, Status.OK)
    assert "ill-conditioned" in lossless.reason


@pytest.mark.parametrize("method", WHITENED)
def test_rounded_matrices_give_the_right_gain_or_a_flag(method):
    statuses = set()
    for n, spacing, tx, rx, gamma, *expected in TABLE:
        solution = solve(Link(*plain.link(int(n), spacing, tx, rx, gamma), resistance=1), method)
        statuses.add(solution.status)
        if solution.status is Status.OK:
            assert solution.array_gain == pytest.approx(expected[WHITENED.index(method)], rel=1e-8)
    assert statuses == {Status.OK, Status.INACCURATE}


@pytest.mark.parametrize("phase", [0, 70, 180])
def test_a_direct_path_enters_the_fixed_part(phase):
    with mp.workdps(60):
        direct = 3 * mp.expjpi(mp.mpf(phase) / 180)
        expected = oracle.whitened_gains(*oracle.isotropic(6, 0.02, 40, 100), direct)
    path = Propagation(direct=3, direct_phase=phase)
    link = far_field_link(isotropic_array(6, 0.02), 40, 100, propagation=path)
    assert gains(link) == pytest.approx(list(expected.values()), rel=1e-12)


def test_the_fully_connected_gain_is_that_of_nerini_et_al():
    for link, case in peer_links():
        for network in ("fully_connected", "tree_connected"):
            assert 50**2 * gains(link)[1] == pytest.approx(case[network], rel=1e-10)


@pytest.mark.parametrize("method", [*WHITENED, "no_coupling"])
@pytest.mark.parametrize(
    ("n", "rows", "spacing", "k_factor"),
    [(1, 1, 0.1, np.inf), (5, 1, 0.1, np.inf), (33, 1, 0.2, 2), (70, 1, 0.6, 0), (9, 3, 0.03, 1)],
)
def test_a_point_has_the_same_bits_alone_and_in_a_batch(method, n, rows, spacing, k_factor):
    array, path = isotropic_array(n, spacing, rows=rows), Propagation(0.5, 30, k_factor)
    tx, rx = np.random.default_rng(n).uniform(-90, 90, (2, 7, 2))
    losses, draws = [0, 1e-9, 0.1], [0, 5]

    def solved(*axes):
        return built_in(method).many(far_field_links(array, *axes, path, Loads(), None))

    batch = solved(tx, rx, losses, draws)
    for index, (k, gamma, draw) in enumerate(itertools.product(range(7), losses, draws)):
        alone = solved([tx[k]], [rx[k]], [gamma], [draw])
        link = far_field_link(array, tx[k], rx[k], gamma=gamma, propagation=path, realization=draw)
        assert alone.array_gain[0] == batch.array_gain[index]
        assert solve(link, method).array_gain == pytest.approx(alone.array_gain[0], rel=1e-13)
        if method != "fully_connected":
            assert_array_equal(alone.reactance[0], batch.reactance[index])
