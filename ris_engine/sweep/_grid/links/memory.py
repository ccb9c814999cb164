"""Which points need a matrix of N x N entries, and how much memory they take."""

import math

from ris_engine.model._internal import LEAST_LOSS, MATRIX_AFFORDABLE, products_suffice
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._grid.links.build import method_of
from ris_engine.sweep._grid.links.scenes import is_placed
from ris_engine.sweep._grid.scenario import Scenario

# A method holds up to so many complex matrices at once, or else so many complex vectors.
_MATRICES, _VECTORS = 8, 150


def why_a_matrix(scenario: Scenario, gamma: float) -> str:
    """What keeps a large array of this scenario from working by products alone, or ""."""
    method = method_of(scenario)
    if not method.matrix_free:
        return "for this method"
    if scenario.element is None or scenario.array_file or scenario.positions or scenario.tx_ports:
        return "for an array from a file"
    if scenario.segments:
        return "for the model nec"
    if is_placed(scenario):
        return "for terminals that have positions"
    if scenario.group_size > 1:
        return "behind a partial network"
    if (scenario.rx_antennas, scenario.tx_antennas) != (1, 1):
        return "for several antennas or users"
    if (method.coupled or method.network) and _loss(scenario, gamma) < LEAST_LOSS:
        return f"for a gamma below {LEAST_LOSS:g}"
    return ""


def by_products(scenario: Scenario, gamma: float) -> bool:
    """Whether points with this loss or more are solved and evaluated without any matrix."""
    n, fades = scenario.n_elements, scenario.k_factor < math.inf and scenario.correlated
    loss = _loss(scenario, gamma) if n <= MATRIX_AFFORDABLE else 1.0
    return products_suffice(n, loss, correlated_fading=fades) and not why_a_matrix(scenario, gamma)


def bytes_needed(scenario: Scenario, gamma: float) -> int:
    """About how much memory one point takes."""
    n = scenario.n_elements
    return 16 * n * (_VECTORS if by_products(scenario, gamma) else _MATRICES * n)


def check_memory(scenario: Scenario, gamma: float) -> None:
    """Raise ``BadKey`` if the points with this loss need too large a matrix."""
    n = scenario.n_elements
    if n > MATRIX_AFFORDABLE and (cause := why_a_matrix(scenario, gamma)):
        raise BadKey(
            "n_elements",
            f"{scenario.method} would need about {bytes_needed(scenario, gamma) / 1e9:,.0f} GB of "
            f"memory for {n:,} elements: the whole impedance matrix is needed {cause}. The limit "
            f"is then {MATRIX_AFFORDABLE:,} elements. Larger lines and grids with loss work with "
            "augmented_lagrangian, decoupled, fully_connected, no_coupling and ignore_mc.",
        )


def _loss(scenario: Scenario, gamma: float) -> float:
    """A network is matched to the array alone, so the loss in its loads does not count."""
    in_loads = 0.0 if method_of(scenario).network else scenario.series_resistance
    return float(gamma + in_loads / scenario.resistance)
