"""A user's function as a method. It chooses the loads; the engine checks and evaluates them."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from ris_engine.methods._evaluation import evaluated
from ris_engine.methods._method import Method, Solve
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import Link, ModelError
from ris_engine.model._internal import Real

# A load whose phase is this near to that of a state or a limit missed it only by rounding.
_ROUNDING = 1e-9


def takes_settings(signature: inspect.Signature, options: Collection[str] = ()) -> bool:
    """Whether the second parameter is for the settings, and not an option of the function."""
    second = list(signature.parameters.values())[1:2]
    return any(
        parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
        and parameter.name not in options
        and (parameter.name == "settings" or parameter.default is parameter.empty)
        for parameter in second
    )


def own_method(function: Callable[..., Any]) -> Method:
    """The method of ``function(link)`` or ``function(link, settings)``."""
    with_settings = takes_settings(inspect.signature(function))
    return declared(partial(_solve_with, function, with_settings), "", with_settings)


def declared(solve: Solve, label: str, with_settings: bool) -> Method:
    """What is known of every own method: it is given any link, and may read any setting."""
    every = tuple(field.name for field in fields(Settings) if field.name != "group_size")
    read = every if with_settings else ("max_iterations", "history")
    return Method(solve, label, settings=read, rate=True, restricted=True, random=with_settings)


def _solve_with(
    function: Callable[..., Any], with_settings: bool, link: Link, settings: Settings
) -> Solution:
    """Call the function, and evaluate the loads that it returns or yields."""
    with lent(link) as theirs:
        answer = function(theirs, settings) if with_settings else function(theirs)
        return _solution(link, settings, answer)


@contextmanager
def lent(link: Link) -> Iterator[Link]:
    """A copy of the link for a user's function, so that it cannot change the engine's matrices.

    They are read-only, but SciPy's ``overwrite_a`` and ``np.add.at`` write to them nonetheless.
    """
    theirs = copy.copy(link)
    vars(theirs).update({name: _copied(value) for name, value in vars(link).items()})
    # The links of a sweep may share this one.
    direct, saved = link.z_ds, link.z_ds.copy()
    try:
        yield theirs
    finally:
        changed = not np.array_equal(direct, saved)
        if changed:
            direct.flags.writeable = True
            direct[...], direct.flags.writeable = saved, False
    if changed:
        raise ModelError("the function changed link.z_ds. Work on a copy")


def _copied(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.copy(order="K")
        value.flags.writeable = False
    return tuple(map(_copied, value)) if type(value) is tuple else value


def _solution(link: Link, settings: Settings, answer: Any) -> Solution:
    if not isinstance(answer, Iterator):
        return evaluated(link, _admissible(link, answer))
    history, x, converged, iterations = [], None, True, -1
    for loads in _with_returned(answer):
        if iterations == settings.max_iterations:
            converged = False
            break
        x, iterations = _admissible(link, loads), iterations + 1
        if settings.history:
            history.append(evaluated(link, x).variables[link.objective_function.name])
    if x is None:
        raise ModelError("the method yielded no loads")
    recorded = np.array(history) if settings.history else None
    return evaluated(link, x, converged=converged, iterations=iterations, history=recorded)


def _with_returned(steps: Any) -> Iterator[Any]:
    """What a generator yields, and then what it returns, unless that only repeats the last."""
    last: Any = None
    while True:
        try:
            loads = next(steps)
        except StopIteration as end:
            if end.value is not None and not np.array_equal(end.value, last):
                yield end.value
            return
        yield loads
        last = np.array(loads)  # The generator may go on to change its array in place.


def _admissible(link: Link, answer: Any) -> Real:
    """The reactances divided by R. Raises ``ModelError`` unless the loads can be set to them."""
    x = _reactances(answer, link.n_elements)
    nearest, loads = link.loads.nearest(x, link.resistance), link.loads
    # By the phase of the reflection, so that R / tan(pi) counts as an open port.
    missed = abs(np.sin(np.arctan(nearest / link.resistance) - np.arctan(x / link.resistance)))
    if missed.max() > _ROUNDING:
        n = int(missed.argmax())
        allowed = f"in the range {loads.minimum:g} to {loads.maximum:g} ohm"
        raise ModelError(
            f"the loads are not admissible: x[{n}] = {x[n]:.10g} ohm is not "
            f"{'one of link.loads.states' if loads.states else allowed}. "
            "link.loads.nearest(x) gives the nearest that are"
        )
    return nearest / link.resistance


def _reactances(answer: Any, n: int) -> Real:
    wanted = f"a method must give {n} real reactances in ohms"
    try:
        x = np.asarray(answer)
    except ValueError:  # Its parts have unlike shapes, as in (loads, gain).
        x = np.asarray(None)
    if x.dtype.kind not in "iufc":
        advice = ". Return its reactance" if isinstance(answer, Solution) else ""
        kind = x.dtype if isinstance(answer, np.ndarray) else type(answer).__name__
        raise ModelError(f"{wanted}, but gave {kind}{advice}")
    if np.ma.is_masked(answer):
        raise ModelError(f"{wanted}, but some are masked. For an open port, give inf")
    if x.size != n or x.squeeze().ndim > 1:
        raise ModelError(f"{wanted}, but gave the shape {x.shape}")
    if x.imag.any():
        raise ModelError(f"{wanted}, but gave complex numbers. For the load j x, give x")
    x = x.real.astype(float).ravel()
    if np.isnan(x).any():
        raise ModelError(f"{wanted}, but x[{np.isnan(x).argmax()}] is NaN")
    return np.where(np.isinf(x), np.inf, x)
