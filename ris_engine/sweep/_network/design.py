"""The network for one link, described for a person and written to a file."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._internal import built_in
from ris_engine.model import (
    Hardware,
    Link,
    ModelError,
    NotApplicable,
    behind_network,
    component_count,
)
from ris_engine.model._internal import (
    ROUNDING_LIMIT,
    Real,
    build_hardware,
    doubt,
    gain_through_scattering,
    loaded_channel,
    scattering_matrix,
)
from ris_engine.sweep._network.files import (
    NetworkFile,
    check_destination,
    is_touchstone,
    rows,
    write_network_file,
)

KINDS = ("decoupling", "fully_connected", "tree_connected")


class _Design(NamedTuple):
    """Hardware with its gain in exact arithmetic, the lines that describe it, and warnings."""

    hardware: Hardware
    ideal_gain: float
    lines: list[str]
    notes: list[str]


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
    link : Link
        Without any network.
    kind : str
    path : str, Path or None
        Ends in ``.sNp`` for N ports, ``.csv`` or ``.npz``. With None, the text holds the matrix.
    group_size : int, optional
        Of a decoupling network. By default one network serves all elements.
    frequency : float, optional
        In Hz. The one sample of a Touchstone file.
    method, settings
        Choose the loads behind a partial decoupling network. Behind a whole one, the loads are
        those of ``decoupled``.

    Returns
    -------
    str
        The description. Its gain is that of the numbers as they are written.
    """
    if kind not in KINDS:
        raise ModelError(f"unknown kind of network {kind!r}; choose from {', '.join(KINDS)}")
    if kind != "decoupling" and group_size is not None:
        raise NotApplicable(f"only a decoupling network has a group size, {kind} has none")
    if path is not None:
        check_destination(Path(path), link.n_elements * (1 + (kind == "decoupling")), frequency)

    if kind == "decoupling":
        design = _decoupling(link, group_size, method, settings)
    else:
        design = _connected(link, kind)
    content = _content(link, design, touchstone=path is not None and is_touchstone(Path(path)))
    if path is None:
        return "\n".join([*content.summary, "Reactance matrix (ohm):", *_table(content.reactance)])
    write_network_file(content, Path(path), frequency)
    return "\n".join([*content.summary, f"Written to {path}"])


def _decoupling(
    link: Link, group_size: int | None, method: str, settings: Settings | None
) -> _Design:
    n = link.n_elements
    if group_size == 1:
        raise NotApplicable("group size 1 is the plain RIS, whose loads have no network")
    if group_size is None or group_size >= n:
        method, title, count = "decoupled", "Decoupling network", component_count(n, "decoupled")
    elif not built_in(method).coupled:
        raise NotApplicable(f"{method} cannot choose the loads behind a partial network")
    else:
        title = f"Decoupling networks on groups of {group_size}"
        link, count = behind_network(link, group_size), component_count(n, group_size)
    solution = solve(link, method, settings)
    lines = [
        f"{title}, {2 * n} ports: loads at {_ports(1, n)}, elements at {_ports(n + 1, n)}",
        f"Components: {count}, of which {n} tunable",
        f"Loads by {method} (ohm, inf is open): {_line(solution.hardware.reactance)}",
    ]
    notes = [solution.reason] if solution.reason else []
    if solution.status is Status.NOT_CONVERGED:
        notes.append(f"{method} did not converge in {solution.iterations} iterations")
    return _Design(solution.hardware, solution.array_gain, lines, notes)


def _connected(link: Link, kind: str) -> _Design:
    n, hardware = link.n_elements, build_hardware(link, kind, None)
    title = "Tree-connected" if kind == "tree_connected" else "Fully connected"
    lines = [
        f"{title} load, {n} ports: one for each element",
        f"Components: {component_count(n, kind)}, all tunable",
    ]
    if (b := hardware.susceptance) is not None:
        lines.append(f"Susceptance from each port to ground (S): {_line(b.sum(axis=1))}")
        if n > 1:
            lines.append(f"Susceptance between neighbours (S): {_line(-np.diag(b, 1))}")
    return _Design(hardware, solve(link, "fully_connected").array_gain, lines, [])


def _content(link: Link, design: _Design, *, touchstone: bool) -> NetworkFile:
    """The matrix to write, and the summary with the gain of the written numbers."""
    hardware, ideal, lines, notes = design
    values: dict[str, Real | float] = {}
    if hardware.network is None:
        matrix, loads = hardware.reactance, np.empty(0)
    else:
        matrix, loads = hardware.network, hardware.reactance
        values["loads"] = loads
    if hardware.susceptance is not None:
        values["susceptance"] = hardware.susceptance

    built = loaded_channel(*hardware.circuit(link))
    gain, notes = built.gain, [*notes, *hardware.notes]
    if reason := doubt(built.rounding, 0.0):
        notes.append(reason)
    if touchstone:
        gain = gain_through_scattering(link, scattering_matrix(matrix, link.resistance), loads)
        if not abs(gain - built.gain) <= ROUNDING_LIMIT * built.gain:
            notes.append(
                "the gain depends on the last digits of the S-parameters: rounding them changed it "
                f"by {abs(gain - built.gain):.2g}, and a program that reads them may change it as "
                f"much. The reactances in a .csv or .npz file give {built.gain:.10g}"
            )
    summary = [
        *lines,
        f"Array gain: {gain:.10g} with these values, {ideal:.10g} ideally",
        *(f"Warning: {note}" for note in dict.fromkeys(notes)),
    ]
    values |= {"array_gain": gain, "ideal_gain": ideal}
    return NetworkFile(reactance=matrix, resistance=link.resistance, values=values, summary=summary)


def _ports(first: int, count: int) -> str:
    return f"{first} to {first + count - 1}" if count > 1 else str(first)


def _line(values: Real) -> str:
    return rows(values, ", ")[0]


def _table(matrix: Real) -> list[str]:
    cells = [row.split() for row in rows(matrix, " ")]
    width = max(len(cell) for row in cells for cell in row)
    return [" ".join(cell.rjust(width) for cell in row) for row in cells]
