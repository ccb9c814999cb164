"""The compiled parts of a step that lowers the augmented Lagrangian

    F(i) = -|h| + sum_n (multiplier_n c_n + penalty_n c_n^2 / 2).

``problem.py`` has the notation. ``y = multiplier + penalty c`` is the slope of F in ``c``.
"""

from typing import NamedTuple

from ris_engine.methods._kernels.compilation import inlined, kernel
from ris_engine.model._internal import Complex, Real


class State(NamedTuple):
    """Vectors (N,) that change in place.

    The gradient of F is ``y w + conj(image) + conj(u) h / |h|``, where ``image = z source`` and
    ``source = y conj(i)``.
    """

    i: Complex
    w: Complex
    multiplier: Real
    penalty: Real
    source: Complex
    image: Complex
    gradient: Complex


class Memory(NamedTuple):
    """The last M steps (M, N) of L-BFGS and their changes of the gradient, in a ring.

    ``weight`` (M,) is 1 over the product of each pair, or 0 for none. ``share`` (M,) is scratch.
    """

    steps: Complex
    changes: Complex
    weight: Real
    share: Real


@inlined
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inlined
def _inner(a: Complex, b: Complex) -> float:
    even = odd = 0.0
    for n in range(len(a) // 2):  # Two sums, so that neither waits for the other.
        even += _dot(a[2 * n], b[2 * n])
        odd += _dot(a[2 * n + 1], b[2 * n + 1])
    return even + odd + len(a) % 2 * _dot(a[-1], b[-1])


@inlined
def _add(total: Complex, factor: float, term: Complex) -> None:
    for n in range(len(total)):
        total[n] += complex(factor * term[n].real, factor * term[n].imag)


@kernel
def first_loop(q: Complex, memory: Memory, oldest: int) -> None:
    """The half of L-BFGS before the preconditioner (Nocedal and Wright, algorithm 7.4)."""
    size = len(memory.weight)
    for age in range(size - 1, -1, -1):
        k = (oldest + age) % size
        memory.share[k] = memory.weight[k] * _inner(memory.steps[k], q)
        _add(q, -memory.share[k], memory.changes[k])


@kernel
def second_loop(d: Complex, memory: Memory, oldest: int) -> None:
    """The half after it."""
    size = len(memory.weight)
    for age in range(size):
        k = (oldest + age) % size
        _add(d, memory.share[k] - memory.weight[k] * _inner(memory.changes[k], d), memory.steps[k])


@kernel
def move(
    state: State, u: Complex, h: complex, d: Complex, zd: Complex, step: Complex
) -> tuple[float, complex]:
    """Go to the minimum of F along ``d``: how far F fell, and the new ``h``.

    Along a line, each ``c`` is a parabola. So the search needs no further product, and the fall
    is no difference of large numbers. The move goes into ``step``, and the change of ``source``
    into ``d``.
    """
    i, w, multiplier, penalty, source, _, gradient = state
    p1 = p2 = p3 = p4 = 0.0
    dh = 0j
    for n in range(len(i)):
        c1, c2 = _dot(d[n], w[n]) + _dot(i[n], zd[n]), _dot(d[n], zd[n])
        p1 += _dot(gradient[n], d[n])
        p2 += (multiplier[n] + penalty[n] * _dot(i[n], w[n])) * c2 + penalty[n] * c1 * c1 / 2
        p3 += penalty[n] * c1 * c2
        p4 += penalty[n] * c2 * c2 / 2
        dh -= u[n] * d[n]
    t, fall = _line_minimum(p1, p2, p3, p4, abs(h), dh * h.conjugate() * (1 / abs(h)))
    for n in range(len(i)):
        step[n] = complex(t * d[n].real, t * d[n].imag)
        i[n] += step[n]
        w[n] += complex(t * zd[n].real, t * zd[n].imag)
        y = multiplier[n] + penalty[n] * _dot(i[n], w[n])
        fresh = complex(y * i[n].real, -y * i[n].imag)
        d[n], source[n] = fresh - source[n], fresh
    return fall, h + t * dh


@kernel
def _line_minimum(
    p1: float, p2: float, p3: float, p4: float, h: float, dh: complex
) -> tuple[float, float]:
    """A minimum of ``sum_k p_k t^k - (|h + t dh| - h - t Re dh)``: its ``t`` and its depth."""
    if p1 == 0 or p2 == 0:
        return 0.0, 0.0
    near, far, t = 0.0, 0.0, -p1 / (2 * abs(p2))
    for _ in range(200):
        along, across = h + t * dh.real, t * dh.imag
        size = (along**2 + across**2) ** 0.5
        excess = across**2 / (size + along) if along > 0 else size - along
        slope = p1 + t * (2 * p2 + t * (3 * p3 + t * 4 * p4))
        slope -= (across * dh.imag - excess * dh.real) / size
        if abs(slope) <= 1e-6 * abs(p1):
            break
        if slope * p1 > 0:
            near = t
        else:
            far = t
        t = (near + far) / 2 if far else 2 * t
    fall = excess - t * (p1 + t * (p2 + t * (p3 + t * p4)))
    return (t, fall) if fall > 0 else (0.0, 0.0)


@kernel
def renew_gradient(
    state: State, u: Complex, h: complex, added: Complex, step: Complex, change: Complex
) -> float:
    """Add to ``image``, and write the gradient and its ``change``; return ``step . change``."""
    i, w, multiplier, penalty, _, image, gradient = state
    phase, product = h * (1 / abs(h)), 0.0
    for n in range(len(i)):
        image[n] += added[n]
        y = multiplier[n] + penalty[n] * _dot(i[n], w[n])
        fresh = complex(y * w[n].real, y * w[n].imag) + image[n].conjugate()
        fresh += u[n].conjugate() * phase
        change[n], gradient[n] = fresh - gradient[n], fresh
        product += _dot(step[n], change[n])
    return product
