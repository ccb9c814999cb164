"""Checking a proof: whatever is done to it, the answer is an error or a true bound."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ris_engine.methods import Settings, solve, verify_proof
from ris_engine.methods._global.branching.box_bound import checked_bounds, rounded_programme
from ris_engine.model import Link, Loads, ModelError, NotApplicable
from tests.methods.optimum.certificate_oracle import exact_box_bound, line

LINKS = {
    "continuous": (line(4, 0.25, 90, 0), 6.043663112),
    "range": (line(4, 0.25, 90, 0).with_loads(Loads(-30, 60)), 6.043663112),
    "states": (line(4, 0.25, 0, 180).with_loads(Loads.from_bits(4)), 81.98797648),
}


@cache
def solved(kind="continuous"):
    link, optimum = LINKS[kind]
    return link, solve(link, "branch_and_bound").proof, optimum * (1 - 1e-9)


def changed(proof, name, index, value):
    values = getattr(proof, name).copy()
    values[index] = value
    return replace(proof, **{name: values})


def boxes_of(proof, n):
    boxes = [np.outer([-np.inf, np.inf], np.ones(n))]
    for parent, port, reactance in zip(proof.boxes, proof.ports, proof.reactances, strict=True):
        boxes += [boxes[parent].copy(), boxes[parent].copy()]
        boxes[-2][1, port] = boxes[-1][0, port] = reactance
    return np.array(boxes)


@pytest.mark.parametrize("case", [(4, 0.25, 90, 0, 0), (4, 0.01, 143, 154, 0)])
def test_the_multipliers_hold_at_80_digits(case):
    found = solve(line(*case), "branch_and_bound")
    boxes, multipliers = boxes_of(found.proof, 4), found.proof.multipliers
    leaves = np.setdiff1d(np.arange(len(boxes)), found.proof.boxes)
    holds = ((boxes[:, 0] <= found.reactance) & (found.reactance <= boxes[:, 1])).all(axis=1)
    leaves = [*leaves[holds[leaves]], *leaves[-9:]]
    bounds = [exact_box_bound(case, boxes[k], multipliers[k]) for k in leaves]
    assert found.array_gain <= max(bounds) <= found.upper_bound


@pytest.mark.parametrize("case", [(4, 0.25, 90, 0, 0), (4, 0.01, 143, 154, 0), (6, 0.05, 90, 0, 0)])
def test_the_lowest_bound_that_passes_the_check_holds_at_80_digits(case):
    link = line(*case)
    proof = solve(link, "branch_and_bound", Settings(max_nodes=21)).proof
    programme, boxes = rounded_programme(link), boxes_of(proof, case[0])[-3:]
    good, bad = proof.multipliers[-3:].copy(), proof.multipliers[-3:].copy()
    bad[:, -1] = 0
    for _ in range(60):
        middle = (good + bad) / 2
        passes = np.isfinite(checked_bounds(programme, boxes / 50, middle))[:, None]
        good, bad = np.where(passes, middle, good), np.where(passes, bad, middle)
    bounds = checked_bounds(programme, boxes / 50, good)
    for box, multipliers, bound in zip(boxes, good, bounds, strict=True):
        assert exact_box_bound(case, box, multipliers) == pytest.approx(bound, rel=1e-13)


@pytest.mark.parametrize("kind", LINKS)
def test_no_random_change_proves_less_than_the_optimum(kind):
    (link, proof, optimum), generator = solved(kind), np.random.default_rng(1)
    verdicts = set()
    for trial in range(60):
        split, box = (generator.integers(len(a)) for a in (proof.boxes, proof.multipliers))
        noise = generator.normal(size=10) * 10.0 ** generator.uniform(-7, 0)
        name, index, value = [
            ("boxes", split, generator.integers(-1, 2 * split + 2)),
            ("ports", split, generator.integers(-1, 5)),
            ("reactances", split, proof.reactances[split] + 100 * noise[0]),
            ("multipliers", box, proof.multipliers[box] * (1 + noise)),
            ("multipliers", box, generator.permutation(proof.multipliers)[0]),
            ("multipliers", box, np.nan),
        ][trial % 6]
        try:
            verdicts.add(verify_proof(link, changed(proof, name, index, value)) >= optimum)
        except ModelError:
            verdicts.add("refused")
    assert verdicts == {True, "refused"}


@pytest.mark.parametrize("kind", LINKS)
def test_a_proof_that_claims_a_lower_bound_is_refused(kind):
    link, proof, _ = solved(kind)
    last_two = np.s_[:, -2:]
    forged = changed(proof, "multipliers", last_two, proof.multipliers[last_two] * 0.9)
    with pytest.raises(ModelError, match="not admissible"):
        verify_proof(link, forged)


def test_a_negative_weight_on_a_range_is_refused_though_its_matrix_is_definite():
    link, proof, _ = solved()
    with pytest.raises(ModelError, match="box 0 are not admissible"):
        verify_proof(link, changed(proof, "multipliers", (0, 4), -1e-30))


def test_leaving_out_the_boxes_that_hold_the_optimum_hides_nothing():
    link, proof, _ = solved()
    boxes, best = boxes_of(proof, 4), solve(link, "certified").reactance
    holds = ((boxes[:, 0] <= best) & (best <= boxes[:, 1])).all(axis=1)
    forged = changed(proof, "multipliers", holds, np.nan)
    assert verify_proof(link, forged) == pytest.approx(6.304661209)
    with pytest.raises(ModelError, match="no bound for the loads in box"):
        verify_proof(link, replace(forged, certificate=None))


def test_a_proof_cut_short_proves_a_higher_bound():
    link, proof, _ = solved()
    first = {name: getattr(proof, name)[:2] for name in ("boxes", "ports", "reactances")}
    short = replace(proof, **first, multipliers=proof.multipliers[:5])
    assert verify_proof(link, short) > 1.001 * verify_proof(link, proof)


def test_a_proof_for_some_loads_does_not_pass_for_more_loads_or_another_link():
    narrow = line(4, 0.25, 0, 180).with_loads(Loads(-20, 20))
    proof = replace(solve(narrow, "branch_and_bound").proof, certificate=None)
    assert verify_proof(narrow, proof) < 90
    for other in (narrow.with_loads(Loads()), line(4, 0.3, 0, 180).with_loads(narrow.loads)):
        with pytest.raises(ModelError):
            verify_proof(other, proof)


@pytest.mark.parametrize(
    ("name", "index", "value", "cause"),
    [
        ("boxes", 1, 0, "cut already"),
        ("boxes", 0, 1, "not there"),
        ("boxes", 1, -1, "not there"),
        ("ports", 0, 4, "misses its box"),
        ("ports", 0, -1, "misses its box"),
        ("reactances", 0, np.nan, "misses its box"),
        ("reactances", 0, np.inf, "misses its box"),
        ("multipliers", (3, 0), np.nan, "box 3 are not admissible"),
        ("multipliers", (3, -1), np.inf, "box 3 are not admissible"),
        ("multipliers", 3, 0, "box 3 are not admissible"),
        ("multipliers", 3, 1e308, "box 3 are not admissible"),
        ("certificate", 0, 50, "not admissible"),
    ],
)
def test_a_damaged_proof_is_refused_by_cause(name, index, value, cause):
    link, proof, _ = solved()
    with pytest.raises(ModelError, match=cause):
        verify_proof(link, changed(proof, name, index, value))


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("boxes", lambda a: a + 0.5),
        ("ports", lambda a: a[1:]),
        ("reactances", lambda a: a + 0j),
        ("multipliers", lambda a: a[:-1]),
        ("multipliers", lambda a: [a[0], a[1, 1:]]),
        ("multipliers", lambda a: None),
    ],
)
def test_arrays_of_the_wrong_kind_are_refused(name, change):
    link, proof, _ = solved()
    with pytest.raises(ModelError, match=f"the proof's {name}"):
        verify_proof(link, replace(proof, **{name: change(getattr(proof, name))}))


def test_only_a_proof_for_a_siso_link_is_taken():
    link, proof, _ = solved()
    with pytest.raises(ModelError, match="that of branch_and_bound"):
        verify_proof(link, solve(link, "certified").proof)
    with pytest.raises(NotApplicable, match="SISO"):
        verify_proof(Link(np.eye(2), np.eye(2), np.eye(2)), proof)
