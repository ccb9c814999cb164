"""Finding a method. Method ``name`` is the function ``name`` in ``_solvers/name.py``."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ris_engine.methods._method import Method
from ris_engine.methods._own import own_method
from ris_engine.methods._solution import Settings, Solution
from ris_engine.model import Hardware, Link, ModelError, NotApplicable
from ris_engine.model._internal import Real

# These come first, in this order. Any further file in the folder follows.
_FIRST = (
    "decoupled",
    "element_wise",
    "element_wise_naive",
    "gradient",
    "z_opt",
    "s_uni",
    "s_opt",
    "no_coupling",
    "ignore_mc",
    "fully_connected",
    "certified",
)
_FILES = sorted(path.stem for path in Path(__file__).with_name("_solvers").glob("[!._]*.py"))

METHODS = tuple(dict.fromkeys([*_FIRST, *_FILES]))


def module_name(name: str) -> str:
    """The module of a built-in method."""
    return f"ris_engine.methods._solvers.{name}"


@cache
def built_in(name: str) -> Method:
    """One of ``METHODS``, imported on first use."""
    if name not in METHODS:
        raise ModelError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    found: Method = getattr(import_module(module_name(name)), name)
    return found


def solve(
    link: Link, method: str | Callable[..., Any], settings: Settings | None = None
) -> Solution:
    """Choose the loads of a link.

    Parameters
    ----------
    link : Link
    method : str or function
        One of ``METHODS``, or your own ``function(link)`` or ``function(link, settings)``. That
        returns N reactances in ohms, or yields them at the start and after each iteration.
    settings : Settings, optional

    Returns
    -------
    Solution
        For your function, the gain is computed here from the loads that it gave.

    Raises
    ------
    NotApplicable
        If the method has no meaning for the link.
    ModelError
        If your function gives loads that ``link.loads`` does not admit.
    """
    chosen = own_method(method) if callable(method) else built_in(method)
    receive, transmit = link.z_ds.shape
    if objection := chosen.objection((receive, transmit), link.loads, link.objective_function):
        raise NotApplicable(f"{getattr(method, '__name__', method)} {objection}")
    return chosen.with_hardware(link, chosen.solve(link, settings or Settings()))


def hardware_of(link: Link, method: str, reactance: Real | None = None) -> Hardware:
    """The hardware of a stored result, without solving again.

    Parameters
    ----------
    link : Link
        The link that was solved, behind its partial network if it had one.
    method : str
        One of ``METHODS``.
    reactance : (N,) array
        The stored loads in ohms. ``fully_connected`` needs none, and ``group_connected`` takes its
        ``group_reactance``.

    Returns
    -------
    Hardware
        The same as ``Solution.hardware``.
    """
    return built_in(method).hardware(link, reactance)
