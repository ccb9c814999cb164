"""Design a network of any kind for one link, and describe it for a person."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ris_engine.methods import Settings, Status
from ris_engine.methods._internal import Method, built_in
from ris_engine.model import Hardware, Link, NotApplicable, behind_network
from ris_engine.model._internal import PLAIN, NetworkKind, Real
from ris_engine.sweep._network.files import rows


class Described(NamedTuple):
    """Hardware with its gain in exact arithmetic, the lines that describe it, and warnings."""

    hardware: Hardware
    ideal_gain: float
    lines: list[str]
    notes: list[str]


def design_network(
    link: Link, kind: NetworkKind, group_size: int | None, method: str | Method, settings: Settings
) -> Described:
    """The arguments are those of ``write_network``."""
    if group_size is not None and not kind.grouped:
        raise NotApplicable(f"{kind.name} has no group size")
    n, size = link.n_elements, min(group_size or link.n_elements, link.n_elements)
    name, chosen = (method, built_in(method)) if isinstance(method, str) else (method.label, method)
    if kind.closed_form and (group_size is None or (size == n and method == kind.closed_form)):
        name, chosen = kind.closed_form, replace(built_in(kind.closed_form), network=kind.name)
    elif kind.before_loads:
        if size == 1:
            raise NotApplicable("group size 1 is the plain RIS, whose loads have no network")
        if not chosen.coupled:
            raise NotApplicable(f"{name} cannot choose the loads behind a partial network")
        link = behind_network(link, size)
    elif (chosen.network or PLAIN.name) != kind.name:
        raise NotApplicable(f"{name} builds no network of the kind {kind.name}")
    if objection := chosen.objection(link.z_ds.shape, link.loads, link.objective_function):
        raise NotApplicable(f"{name} {objection}")
    if "group_size" in chosen.settings:
        settings = replace(settings, group_size=size)

    solution = chosen.with_hardware(link, chosen.solve(link, settings))
    notes = [solution.reason] if solution.reason else []
    if solution.status is Status.NOT_CONVERGED:
        notes.append(f"{name} did not converge in {solution.iterations} iterations")
    lines = [*_heading(kind, n, group_size and size), *_values(solution.hardware, name)]
    return Described(solution.hardware, solution.array_gain, lines, notes)


def _heading(kind: NetworkKind, n: int, group_size: int | None) -> list[str]:
    """What the ports are, and how many parts there are."""
    title = f"{kind.title} on each group of {group_size}" if group_size else kind.title
    ports, tunable = f"{n} ports: one for each element", "all"
    if kind.before_loads:
        ports = f"{2 * n} ports: loads at {_ports(1, n)}, elements at {_ports(n + 1, n)}"
        tunable = f"of which {n}"
    return [f"{title}, {ports}", f"Components: {kind.count(n, group_size)}, {tunable} tunable"]


def _values(hardware: Hardware, method: str) -> list[str]:
    """Single loads, or the branches of a tree. A full matrix is too long for a line."""
    if hardware.reactance.ndim == 1:
        return [f"Loads by {method} (ohm, inf is open): {_line(hardware.reactance)}"]
    if (b := hardware.susceptance) is None:
        return []
    lines = [f"Susceptance from each port to ground (S): {_line(b.sum(axis=1))}"]
    if len(b) > 1:
        lines.append(f"Susceptance between neighbours (S): {_line(-np.diag(b, 1))}")
    return lines


def _ports(first: int, count: int) -> str:
    return f"{first} to {first + count - 1}" if count > 1 else str(first)


def _line(values: Real) -> str:
    return rows(values, ", ")[0]
