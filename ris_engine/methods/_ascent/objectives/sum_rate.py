"""The steps of the sum rate. Its loads and its users' powers rise in turn.

A user without power has no say in the loads, and so may never come back. So the start and the
restarts give a set of users equal powers for their first iterations.
"""

import math
from dataclasses import replace

import numpy as np

from ris_engine.methods._ascent.beams import strongest_beam_loads
from ris_engine.methods._ascent.convergence import both_phases
from ris_engine.methods._ascent.objectives.diagonal import sweep_diagonal
from ris_engine.methods._ascent.objectives.rate_convergence import Derivatives, at_peak
from ris_engine.methods._ascent.objectives.steps import Steps
from ris_engine.methods._kernels import sum_rate
from ris_engine.methods._kernels.response import unit_scaled
from ris_engine.methods._kernels.state_change import NOISE
from ris_engine.methods._solution import Settings
from ris_engine.model import Link, SumRate
from ris_engine.model._internal import Complex, Real, mmse, starting_powers

_HELD = 20
_TRIAL = Settings(max_iterations=2 * _HELD, tolerance=0)
# The start tries so many of the strongest users alone.
_ALONE = 6
# Among more load states, only so many are tried with new powers. The sweeps find the near ones.
_STATES = 32


class SumRateSteps(Steps):
    """Its state is the ``Uplink``. The objective's ``guess`` is held at first, if it has one."""

    value, refill = sum_rate.fit_powers, sum_rate.refill
    step, gradient = sum_rate.load_step, sum_rate.find_gradient

    def __init__(self, link: Link) -> None:
        objective, (blocks, scale) = _objective(link), unit_scaled(link.normalised())
        state = sum_rate.uplink(scale * objective.snr, *blocks.z_ds.shape)
        if objective.guess:
            state.start[:], state.held[0] = objective.guess, _HELD
        super().__init__(link, blocks, state)

    @staticmethod
    def start(link: Link) -> Real:
        """The best of a few short ascents: for all users, and for each strong one alone."""
        users, x = len(link.z_dr), strongest_beam_loads(link)
        if users == 1:  # The same start as for water-filling, whose rate this is.
            return sweep_diagonal(SumRateSteps(link), x, Settings()).x
        trials = [(np.ones(users), x)]
        # In single precision, so that rounding does not rank users who are equally strong.
        strengths = np.linalg.norm(link.z_dr / (abs(link.z_dr).max() or 1), axis=1).astype(
            np.float32
        )
        for k in np.argsort(-strengths, kind="stable")[:_ALONE]:
            trials.append((np.eye(users)[k], strongest_beam_loads(link, slice(k, k + 1))))
        ends = [sweep_diagonal(SumRateSteps(_holding(link, on)), x, _TRIAL) for on, x in trials]
        best = max(end.value for end in ends)
        return next((end.x for end in ends if end.value >= best * (1 - NOISE)), x)

    @staticmethod
    def restarted(link: Link, turn: int) -> Link:
        """A random set of users, at most one for each antenna. Every third restart takes all."""
        users, antennas = link.z_ds.shape
        order = np.random.default_rng([turn, users]).random(users + 1)
        count = 1 + int(order[-1] * min(users, antennas)) if turn % 3 else users
        return _holding(link, order[:-1].argsort() < count)

    def begin(self, w: Complex) -> float:
        if not self.state.held[0]:
            self._try_other_users(w)
        return sum_rate.fit_powers(self.state, w)

    def escape(self, x: Real, columns: Complex, w: Complex) -> float:
        """Serve another set of users, or else give one load another state."""
        before, states = float(self.state.bits[0]), self.loads.states
        self.state.held[0] = 0
        rise = max(self._try_other_users(w) - before, 0.0)
        if rise > NOISE * before or not len(states):
            return rise
        few = states[:: math.ceil(len(states) / _STATES)].copy()
        return rise + self.change_one_state(few, x, columns, w)

    def _try_other_users(self, w: Complex) -> float:
        """Put the best powers into ``start``, and return their bit/s/Hz."""
        state = self.state
        state.start[:] = state.powers
        bits, best = sum_rate.fit_powers(state, w), state.powers.copy()
        for powers in starting_powers(state.channel) if math.isfinite(bits) else ():
            state.start[:] = powers
            if (found := sum_rate.fit_powers(state, w)) > bits * (1 + NOISE):
                bits, best = found, state.powers.copy()
        state.start[:] = best
        return bits

    def at_peak(self, x: Real, t: Complex, m: Complex, rows: Complex, slack: float) -> bool:
        state = self.state
        served, (q, p) = state.powers > 0, np.split(rows, [state.channel.shape[1]])
        h, powers, p = state.channel[served], state.powers[served], state.amplitude * p[served]
        # The powers follow the loads among the variables. NaN is at no limit of a range.
        x = np.pad(x, (0, len(powers) - 1), constant_values=np.nan)
        for phases in both_phases(t, m):
            model = derivatives(h, powers, phases.radius, phases.m, q, p)
            model = model._replace(gradient=phases.sign * model.gradient)
            if not at_peak(model, x, self.loads, phases.margin * slack):
                return False
        return True

    @property
    def objective(self) -> SumRate:
        return replace(_objective(self.link), guess=tuple(self.state.powers.tolist()))


def derivatives(
    h: Complex, powers: Real, radius: Complex, m: Complex, q: Complex, p: Complex
) -> Derivatives:
    """Of the nats, in the N phases and in K - 1 changes of the users' amplitudes.

    ``h`` (K, M) and ``p`` (K, N) hold the served users, times the root of the SNR. ``radius`` and
    ``m`` are those of ``Phases``, and ``q`` is (M, N).
    """
    n, amplitudes = len(radius), np.sqrt(powers)
    a = amplitudes[:, None] * h
    e, filters, root = mmse(a)
    weights = 1 / e.diagonal().real
    by_a = 2 * (e * weights @ filters).conj()  # The rate changes by Re sum(by_a dA).
    # These changes of the amplitudes keep the total power, to first order.
    shifts = np.linalg.svd(amplitudes[None]).Vh[1:]
    turned = 1j * radius * p
    moves = np.concatenate(
        [(amplitudes[:, None] * turned).T[..., None] * q.T[:, None], shifts[..., None] * h]
    )

    # The second derivatives of A itself: between two loads, and from the limit on the power.
    left, right = radius * amplitudes[:, None] * p, by_a @ (radius * q)
    own = (amplitudes[:, None] * p * right).sum(axis=0)
    limit = np.full(len(shifts), (by_a * a).real.sum())
    if m.ndim == 1:
        bend = np.concatenate([2 * (m * radius * own).real - own.real, limit])
    else:
        mixed = (m * (left.T @ right)).real
        bend = np.diag(np.concatenate([-own.real, limit]))
        bend[:n, :n] += mixed + mixed.T
    # That between a load and an amplitude is a product, which is a difference of two squares.
    of_loads = np.pad((turned * (by_a @ q)).real.T, ((0, len(shifts)), (0, 0)))
    of_shifts = np.pad(shifts, ((n, 0), (0, 0)))

    # The second derivative of -sum log E_kk by A, likewise as squares.
    filtered = moves @ filters.conj().T
    weighted = weights[:, None] * e @ filtered
    values, right_vectors = np.linalg.svd(a, full_matrices=False)[1:]
    shrunk = moves @ right_vectors.conj().T * (1 - 1 / np.sqrt(1 + values**2)) @ right_vectors
    terms = [
        (np.sqrt(weights)[:, None] * e @ (moves - shrunk), 2.0),
        (root.conj().T @ filtered * np.sqrt(weights), -2.0),
        (weighted + filtered.conj().mT, -1.0),
        (weighted - filtered.conj().mT, 1.0),
        (np.diagonal(weighted, axis1=1, axis2=2).real, 4.0),
        (of_loads + of_shifts, 0.5),
        (of_loads - of_shifts, -0.5),
    ]
    squares = [
        np.ascontiguousarray(term).reshape(len(moves), -1).view(float).T for term, _ in terms
    ]
    factors = np.repeat([factor for _, factor in terms], [len(each) for each in squares])
    gradient = (moves * by_a).real.sum(axis=(1, 2))
    return Derivatives(gradient, bend, np.concatenate(squares), factors)


def _objective(link: Link) -> SumRate:
    assert isinstance(link.objective_function, SumRate)
    return link.objective_function


def _holding(link: Link, users: Real) -> Link:
    """The link on which an ascent begins with equal powers for these users."""
    return link.with_objective(
        replace(_objective(link), guess=tuple((users / users.sum()).tolist()))
    )
