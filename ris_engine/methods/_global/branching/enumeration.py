"""The gain of every combination of load states, by rank-one updates, with bounds on rounding.

Loading the first port with ``j x`` turns the matrix ``A = [[Z, v], [u, z_DS]]`` into the smaller
``A[1:, 1:] - A[1:, 0] A[0, 1:] / (A[0, 0] + j x)``. After N such steps the channel is left.
Combinations share the steps of their first ports, so each costs a few operations, whatever N is.
"""

import numpy as np

from ris_engine.model import Link
from ris_engine.model._internal import (
    EPSILON,
    NULL_DEPTH,
    ROUNDING_LIMIT,
    Complex,
    Real,
    loaded_channel,
)

# A box with at most this many combinations is tried in about the time that its relaxation takes.
FEW_COMBINATIONS = 2**14

_ROUNDING = 4 * EPSILON
# The error of a fresh solve is known to first order, which holds only while it is small.
_FIRST_ORDER = 0.01


def best_combination(
    link: Link, states: list[Real], *, uncertain: bool = False
) -> tuple[Real, float]:
    """The best loads (N,) among each port's ``states``, in ohms, and a bound on the gain of all.

    The bound allows for rounding, and if ``uncertain`` also for the uncertainty of measured data.
    """
    z, u, v, direct = link.normalised()
    # Ports with few states come first, while the matrices are large.
    order = np.argsort([len(choices) for choices in states], kind="stable")
    matrix = np.block([[z[order][:, order], v[order]], [u[:, order], direct]])
    errors = _ROUNDING * abs(matrix)
    errors[:-1, :-1] += uncertain * link.data_uncertainty.entry / link.resistance
    magnitude, error = _channels(matrix, errors, [states[k] / link.resistance for k in order])
    most = np.nan_to_num(magnitude + error, nan=np.inf, posinf=np.inf)
    null = NULL_DEPTH * np.linalg.norm(u) * np.linalg.norm(v)
    settled = error <= ROUNDING_LIMIT / 8 * np.maximum(magnitude, null)
    while True:
        top, loads = most.argmax(), np.empty(len(z))
        digits = np.unravel_index(top, [len(states[port]) for port in order[::-1]])
        loads[order] = [states[port][k] for port, k in zip(order, digits[::-1], strict=True)]
        if settled[top]:
            return loads, float(most[top] ** 2 * (1 + _ROUNDING))
        # Near a resonance of a dense array the errors pile up, so solve afresh.
        loaded = loaded_channel(link, loads)
        fresh, settled[top] = abs(loaded.h)[0, 0], True
        of_gain = loaded.rounding + (loaded.data_error if uncertain else 0.0)
        if of_gain < _FIRST_ORDER:
            most[top] = min(most[top], fresh + max(fresh, null) * (of_gain + _ROUNDING))


def _channels(matrix: Complex, errors: Real, states: list[Real]) -> tuple[Real, Real]:
    """``|z|`` of each combination and its largest error. The last port's state varies slowest."""
    values, errors = matrix[..., None], errors[..., None]
    with np.errstate(all="ignore"):
        for choices in states:
            values, errors = _load_first_port(values, errors, choices)
        return np.abs(values.ravel()), errors.ravel()


def _load_first_port(values: Complex, errors: Real, states: Real) -> tuple[Complex, Real]:
    """From (n, n, P) to (n - 1, n - 1, K P), for K states. Each true value is within its error."""
    x, size = states[np.isfinite(states), None], abs(values)
    pivot = values[0, 0] + 1j * x
    pivot_size, pivot_error = abs(pivot), errors[0, 0] + _ROUNDING * (size[0, 0] + abs(x))
    largest_inverse = 1 / np.maximum(pivot_size - pivot_error, 0)
    inverse_error = largest_inverse * (pivot_error / pivot_size + 2 * _ROUNDING)

    column, row = np.s_[1:, :1, None], np.s_[:1, 1:, None]
    product = values[column] * values[row]
    product_size = size[column] * size[row]
    product_error = errors[column] * (size[row] + errors[row]) + size[column] * errors[row]

    # An open port, which is the last of the states, leaves the rest as it is.
    rest, closed = np.s_[1:, 1:, None], np.s_[:, :, : len(x)]
    new_values = values[rest].repeat(len(states), axis=2)
    new_errors = (errors[rest] + EPSILON * size[rest]).repeat(len(states), axis=2)
    new_values[closed] -= product * (pivot.conj() * pivot_size**-2)
    new_errors[closed] += product_error * largest_inverse + product_size * inverse_error
    shape = (len(product), len(product), -1)
    return new_values.reshape(shape), new_errors.reshape(shape)
