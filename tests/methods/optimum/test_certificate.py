"""Checking a certificate."""

import subprocess
import sys

import numpy as np
import pytest

from ris_engine.methods import verify_certificate
from ris_engine.model import Link, ModelError, NotApplicable
from tests.methods.optimum.certificate_oracle import exact_bound, gains, line, random_link


@pytest.mark.parametrize(("n", "spacing"), [(4, 0.25), (4, 0.05), (8, 0.05), (12, 0.01)])
def test_the_bound_is_the_formula_rounded_upwards(n, spacing):
    case, ones = (n, spacing, 20, 110, 0), np.ones(n)
    exact = exact_bound(*case, ones)
    assert exact <= verify_certificate(line(*case), ones) <= exact * (1 + 1e-10)


def test_the_edge_of_the_admissible_set_is_found_where_double_precision_is_blind():
    case, verdicts = (8, 0.05, 0, 180, 0), set()
    for offset in np.logspace(-14, -9, 11):
        multipliers = 1 + offset * np.eye(8)[3]
        try:
            exact = exact_bound(*case, multipliers)
        except ValueError:
            verdicts.add("refused")
            with pytest.raises(ModelError, match="not positive definite"):
                verify_certificate(line(*case), multipliers)
        else:
            verdicts.add("accepted")
            assert verify_certificate(line(*case), multipliers) == pytest.approx(exact, rel=1e-10)
    assert verdicts == {"accepted", "refused"}


@pytest.mark.parametrize("seed", range(10))
def test_any_admissible_multipliers_bound_all_loads(seed):
    link, generator = random_link(seed), np.random.default_rng(seed)
    room = np.linalg.eigvalsh(link.z_r.real)[0] / np.linalg.norm(link.z_r, 2)
    bound = verify_certificate(link, 1 + room * generator.uniform(-1, 1, link.n_elements))
    assert gains(link, np.pi * generator.random((2000, link.n_elements))).max() <= bound


@pytest.mark.parametrize("scale", [1e-300, 3, 1e300])
def test_the_scale_of_the_multipliers_is_free(scale):
    assert verify_certificate(line(4, 0.25, 0, 180), [scale] * 4) == pytest.approx(163.08229)


@pytest.mark.parametrize(
    ("multipliers", "cause"),
    [
        ([1, 1, 1], "4 real numbers"),
        ([1, 1, 1, 1j], "4 real numbers"),
        ([1, 1, [1, 1]], "4 real numbers"),
        (None, "4 real numbers"),
        ([1, 1, 1, np.nan], "NaN"),
        ([1, 1, 1, 5], "not admissible"),
        ([-1, -1, -1, -1], "not admissible"),
        ([0, 0, 0, 0], "not admissible"),
    ],
)
def test_multipliers_that_prove_nothing_are_refused(multipliers, cause):
    with pytest.raises(ModelError, match=cause):
        verify_certificate(line(4, 0.25, 0, 180), multipliers)


def test_a_singular_form_is_refused():
    with pytest.raises(ModelError, match="not admissible"):
        verify_certificate(Link(np.full((2, 2), 50), [50, 50], [50, -50]), [1, 1])


def test_a_mimo_link_is_refused():
    with pytest.raises(NotApplicable, match="SISO"):
        verify_certificate(Link(np.eye(2), np.eye(2), np.eye(2)), [1, 1])


def test_checking_needs_no_compiler():
    script = (
        "import sys; from ris_engine.methods import verify_certificate;"
        "from ris_engine.model import Link; verify_certificate(Link([[50]], [50], [50]), [1]);"
        "assert not {'numba', 'flint', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
