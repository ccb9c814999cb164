"""The network for one link, described for a person and written to a file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._internal import built_in
from ris_engine.model import (
    Link,
    ModelError,
    NotApplicable,
    behind_network,
    channel_through,
    component_count,
    decoupling_network,
    fully_connected_loads,
    tree_connected_loads,
)
from ris_engine.model._internal import ROUNDING_LIMIT, Real
from ris_engine.sweep._network.files import Hardware, check_destination, rows, write_hardware

KINDS = ("decoupling", "fully_connected", "tree_connected")


def write_network(
    link: Link,
    kind: str,
    path: str | Path | None,
    *,
    group_size: int | None = None,
    frequency: float | None = None,
    method: str = "element_wise",
    settings: Settings | None = None,
) -> str:
    """Design a network of one of ``KINDS``, write it to ``path``, and describe it.

    Parameters
    ----------
    path : ends in ``.sNp`` for N ports, ``.csv`` or ``.npz``. With None, the text holds the matrix.
    group_size : of a decoupling network; by default one network serves all elements.
    frequency : Hz. The one sample of a Touchstone file.
    method, settings : choose the loads behind a partial decoupling network. Behind a whole one,
        the loads are those of ``decoupled``.
    """
    if kind not in KINDS:
        raise ModelError(f"unknown kind of network {kind!r}; choose from {', '.join(KINDS)}")
    if kind != "decoupling" and group_size is not None:
        raise NotApplicable(f"only a decoupling network has a group size, {kind} has none")
    if path is not None:
        check_destination(Path(path), link.n_elements * (1 + (kind == "decoupling")), frequency)

    if kind == "decoupling":
        hardware = _decoupling(link, group_size, method, settings)
    else:
        hardware = _connected(link, kind)

    if path is None:
        return "\n".join(
            [*hardware.summary, "Reactance matrix (ohm):", *_table(hardware.reactance)]
        )
    write_hardware(hardware, Path(path), frequency)
    return "\n".join([*hardware.summary, f"Written to {path}"])


def _decoupling(
    link: Link, group_size: int | None, method: str, settings: Settings | None
) -> Hardware:
    n, r = link.n_elements, link.resistance
    network = decoupling_network(link, group_size)
    if group_size is None or group_size >= n:
        method, title, solution = (
            "decoupled",
            "Decoupling network",
            solve(link, "decoupled", settings),
        )
    elif not built_in(method).coupled:
        raise NotApplicable(f"{method} cannot choose the loads behind a partial network")
    else:
        title = f"Decoupling networks on groups of {group_size}"
        solution = solve(behind_network(link, group_size), method, settings)
    loads, ideal = solution.reactance, solution.array_gain
    assert loads is not None
    gain = float(np.mean(abs(channel_through(link, network, loads) / r) ** 2))

    notes = []
    if solution.status is Status.NOT_CONVERGED:
        notes.append(f"{method} did not converge in {solution.iterations} iterations")
    elif solution.status is not Status.OK:
        notes.append(solution.reason)
    if abs(gain - ideal) > ROUNDING_LIMIT * ideal:
        notes.append(
            "the array is so super-directive that entries in double precision miss the ideal gain"
        )
    summary = [
        f"{title}, {2 * n} ports: loads at {_ports(1, n)}, elements at {_ports(n + 1, n)}",
        f"Components: {component_count(n, group_size or max(n, 2))}, of which {n} tunable",
        f"Loads by {method} (ohm, inf is open): {_line(loads)}",
        *_verdict(gain, ideal, notes),
    ]
    values: dict[str, Real | float] = {"loads": loads, "array_gain": gain, "ideal_gain": ideal}
    return Hardware(reactance=network, resistance=r, values=values, summary=summary)


def _connected(link: Link, kind: str) -> Hardware:
    n, tree = link.n_elements, kind == "tree_connected"
    loads = tree_connected_loads(link) if tree else fully_connected_loads(link)
    values: dict[str, Real | float] = {
        "array_gain": loads.array_gain,
        "ideal_gain": loads.ideal_gain,
    }
    summary = [
        f"{'Tree-connected' if tree else 'Fully connected'} load, {n} ports: one for each element",
        f"Components: {component_count(n, kind)}, all tunable",
    ]
    if (b := loads.susceptance) is not None:
        values["susceptance"] = b
        summary.append(f"Susceptance from each port to ground (S): {_line(b.sum(axis=1))}")
        if n > 1:
            summary.append(f"Susceptance between neighbours (S): {_line(-np.diag(b, 1))}")
    summary += _verdict(loads.array_gain, loads.ideal_gain, list(loads.notes))
    return Hardware(
        reactance=loads.reactance, resistance=link.resistance, values=values, summary=summary
    )


def _verdict(gain: float, ideal: float, notes: list[str]) -> list[str]:
    return [
        f"Array gain: {gain:.10g} with these values, {ideal:.10g} ideally",
        *(f"Warning: {note}" for note in notes),
    ]


def _ports(first: int, count: int) -> str:
    return f"{first} to {first + count - 1}" if count > 1 else str(first)


def _line(values: Real) -> str:
    return rows(values, ", ")[0]


def _table(matrix: Real) -> list[str]:
    cells = [row.split() for row in rows(matrix, " ")]
    width = max(len(cell) for row in cells for cell in row)
    return [" ".join(cell.rjust(width) for cell in row) for row in cells]
