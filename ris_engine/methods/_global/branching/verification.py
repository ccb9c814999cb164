"""The check of a proof, which takes nothing in it on trust."""

import math

import numpy as np

from ris_engine.methods._global.branching.box_bound import checked_bounds, rounded_programme
from ris_engine.methods._global.branching.boxes import LoadSpace
from ris_engine.methods._global.branching.enumeration import FEW_COMBINATIONS, best_combination
from ris_engine.methods._global.certificate import verify_certificate
from ris_engine.methods._proof import Proof
from ris_engine.model import Link, ModelError, NotApplicable
from ris_engine.model._internal import Real

# So many boxes are checked at once, which bounds the memory.
_BATCH = 128


def verify_proof(link: Link, proof: Proof) -> float:
    """The bound on the array gain of all admissible loads that ``proof`` proves for ``link``.

    The boxes are rebuilt from ``link.loads`` by the proof's splits, so they cover all admissible
    loads. Each box's multipliers are checked by one Cholesky factorisation, with a margin for
    rounding. Boxes of a few load states are enumerated again. No optimiser runs.

    Parameters
    ----------
    link : Link
        A SISO link, with the loads that it was solved for.
    proof : Proof
        ``Solution.proof`` of ``branch_and_bound``.

    Returns
    -------
    float
        The largest bound of any box that is not split. Compare it with the gain that is claimed.

    Raises
    ------
    ModelError
        If the proof is malformed, some of its multipliers prove nothing, or a box has no bound.
    """
    if link.z_ds.shape != (1, 1):
        raise NotApplicable("a proof bounds the gain of a SISO link, not of a MIMO link")
    parents, ports, reactances, multipliers = _arrays(proof, link.n_elements)
    space = LoadSpace(link)
    boxes = _boxes(space, parents, ports, reactances)
    given = np.asarray(~np.isnan(multipliers).all(axis=1))
    bounds = _own_bounds(link, boxes, multipliers, np.flatnonzero(given))
    if proof.certificate is not None:
        bounds[0] = min(bounds[0], verify_certificate(link, proof.certificate))
    for k, parent in enumerate(parents):
        bounds[2 * k + 1 : 2 * k + 3] = bounds[2 * k + 1 : 2 * k + 3].clip(max=bounds[parent])

    leaves = np.setdiff1d(np.arange(len(boxes)), parents)
    for k in leaves[~given[leaves] & (space.combinations(boxes[leaves]) <= FEW_COMBINATIONS)]:
        bounds[k] = min(bounds[k], best_combination(link, space.states_in(boxes[k]))[1])
    worst = leaves[bounds[leaves].argmax()]
    if not bounds[worst] < math.inf:
        raise ModelError(f"the proof gives no bound for the loads in box {worst}")
    return float(bounds[worst])


def _arrays(proof: Proof, n: int) -> tuple[list[int], list[int], list[float], Real]:
    if not isinstance(proof, Proof):
        raise ModelError(f"the proof must be that of branch_and_bound, not {type(proof).__name__}")

    def checked(name: str, kinds: str, shape: tuple[int, ...] | None = None) -> Real:
        try:
            values = np.asarray(getattr(proof, name))
        except ValueError:
            raise ModelError(f"the proof's {name} are not an array") from None
        shape = shape or (values.size,)
        if values.shape != shape or (values.size and values.dtype.kind not in kinds):
            wanted = "real numbers" if "f" in kinds else "integers"
            raise ModelError(
                f"the proof's {name} must be {wanted} of shape {shape}, "
                f"not {values.dtype} of shape {values.shape}"
            )
        return values.astype(float) if "f" in kinds else values

    count = len(parents := checked("boxes", "iu"))
    ports, reactances = checked("ports", "iu", (count,)), checked("reactances", "iuf", (count,))
    multipliers = checked("multipliers", "iuf", (2 * count + 1, 2 * n + 2))
    return parents.tolist(), ports.tolist(), reactances.tolist(), multipliers


def _boxes(space: LoadSpace, parents: list[int], ports: list[int], reactances: list[float]) -> Real:
    """All boxes, (2 S + 1, 2, N). Those that are not split cover the admissible loads."""
    boxes = np.tile(space.whole, (2 * len(parents) + 1, 1, 1))
    whole = {0}
    for k, (parent, port, reactance) in enumerate(zip(parents, ports, reactances, strict=True)):
        if parent not in whole:
            raise ModelError(f"split {k} cuts box {parent}, which is not there or is cut already")
        if not (0 <= port < boxes.shape[2] and space.can_split(boxes[parent], port, reactance)):
            raise ModelError(f"split {k}, at port {port} and {reactance:g} ohm, misses its box")
        boxes[2 * k + 1 : 2 * k + 3] = space.split(boxes[parent], port, reactance)
        whole ^= {parent, 2 * k + 1, 2 * k + 2}
    return boxes


def _own_bounds(link: Link, boxes: Real, multipliers: Real, given: np.ndarray) -> Real:
    """What each box's own multipliers prove; ``inf`` for those that are not ``given``."""
    bounds = np.full(len(boxes), np.inf)
    if len(given) and (programme := rounded_programme(link)):
        for part in np.split(given, range(_BATCH, len(given), _BATCH)):
            bounds[part] = checked_bounds(
                programme, boxes[part] / link.resistance, multipliers[part]
            )
    if len(failed := given[~np.isfinite(bounds[given])]):
        raise ModelError(f"the multipliers of box {failed[0]} are not admissible for this link")
    return bounds
