"""The proof that ``branch_and_bound`` returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ris_engine.model._internal import Real


@dataclass(frozen=True, kw_only=True, eq=False)
class Proof:
    """A division of the admissible loads into boxes, with a bound for each. See ``verify_proof``.

    Box 0 holds all admissible loads. Split k cuts one box in two, at one reactance of one port:
    box ``2 k + 1`` is the part up to that reactance, and box ``2 k + 2`` the rest.

    Attributes
    ----------
    boxes, ports : (S,), integers from 0. The box and the port of each split.
    reactances : (S,), ohm. Where each split cuts.
    multipliers : (2 S + 1, M). Each box's multipliers, or NaN. A box without them keeps the bound
        of the box that it was cut from. If it holds few load states, all of them are tried.
    certificate : (N,) or None. Multipliers for ``verify_certificate``, which bound every box.
    """

    boxes: NDArray[np.integer]
    ports: NDArray[np.integer]
    reactances: Real
    multipliers: Real
    certificate: Real | None = None
