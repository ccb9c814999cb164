"""The network for one link, described for a person and written to a file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ris_engine.methods import Settings, Status, solve
from ris_engine.methods._internal import Method, built_in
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
    write_file,
)
from ris_engine.sweep._network.files import (
    NetworkFile,
    check_destinations,
    is_netlist,
    is_touchstone,
    rows,
    write_network_file,
)
from ris_engine.sweep._network.parts import parts_csv, with_parts

KINDS = ("decoupling", "fully_connected", "tree_connected", "group_connected", "plain")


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
    method: str | Method = "element_wise",
    settings: Settings | None = None,
    parts: Path | None = None,
) -> str:
    """Design a network of one of ``KINDS``, write it to ``path``, and describe it.

    Parameters
    ----------
    link : Link
        Without any network.
    kind : str
    path : str, Path or None
        Ends in ``.sNp`` for N ports, ``.csv``, ``.npz`` or ``.cir``. With None, the text holds
        the matrix.
    group_size : int, optional
        Of a decoupling network or of connected loads. By default one serves all elements.
    frequency : float, optional
        In Hz. The one sample of a Touchstone file, and what gives the parts their values.
    method, settings
        Choose plain loads, and those behind a partial decoupling network. Without a
        ``group_size``, the loads behind the network are those of ``decoupled``.
    parts : Path, optional
        Where to write the list of parts, as CSV.

    Returns
    -------
    str
        The description. Its gain is that of the matrix as it is written.
    """
    if kind not in KINDS:
        raise ModelError(f"unknown kind of network {kind!r}; choose from {', '.join(KINDS)}")
    if kind not in ("decoupling", "group_connected") and group_size is not None:
        raise NotApplicable(f"{kind} has no group size")
    path, n = None if path is None else Path(path), link.n_elements
    check_destinations(path, parts, n * (1 + (kind == "decoupling")), frequency)

    settings = settings or Settings()
    if kind == "decoupling":
        design = _decoupling(link, group_size, method, settings)
    elif kind == "plain":
        design = _solved(link, method, settings, [f"Plain loads, {n} ports", _all_tunable(n)])
    elif kind == "group_connected":
        design = _grouped(link, replace(settings, group_size=min(group_size or n, n)))
    else:
        design = _connected(link, kind)
    content = _content(link, design, touchstone=path is not None and is_touchstone(path))
    listing = ["With --frequency, the parts are listed in pF and nH."]
    if frequency is not None:
        needed = bool(parts or (path and is_netlist(path)))
        content, listing = with_parts(content, link, design.hardware, frequency, needed=needed)
    if path:
        write_network_file(content, path, frequency)
    if parts:
        write_file(parts, parts_csv(content.parts).encode())
    written = [f"Written to {each}" for each in (path, parts) if each]
    matrix = [] if written else ["Reactance matrix (ohm):", *_table(content.reactance)]
    return "\n".join([*content.summary, *listing, *matrix, *written])


def _decoupling(
    link: Link, group_size: int | None, method: str | Method, settings: Settings
) -> _Design:
    n = link.n_elements
    if group_size == 1:
        raise NotApplicable("group size 1 is the plain RIS, whose loads have no network")
    if group_size is None or (group_size >= n and method == "decoupled"):
        method, title, count = "decoupled", "Decoupling network", component_count(n, "decoupled")
    elif isinstance(method, str) and not built_in(method).coupled:
        raise NotApplicable(f"{method} cannot choose the loads behind a partial network")
    else:
        title = f"Decoupling networks on groups of {group_size}"
        link, count = behind_network(link, group_size), component_count(n, group_size)
    lines = [
        f"{title}, {2 * n} ports: loads at {_ports(1, n)}, elements at {_ports(n + 1, n)}",
        f"Components: {count}, of which {n} tunable",
    ]
    return _solved(link, method, settings, lines)


def _grouped(link: Link, settings: Settings) -> _Design:
    n, size = link.n_elements, settings.group_size
    lines = [
        f"Group-connected load in groups of {size}, {n} ports: one for each element",
        _all_tunable(component_count(n, "group_connected", size)),
    ]
    return _solved(link, "group_connected", settings, lines)


def _solved(link: Link, method: str | Method, settings: Settings, lines: list[str]) -> _Design:
    """The design that a method finds. Single loads are added to the ``lines``."""
    name, chosen = (method, built_in(method)) if isinstance(method, str) else (method.label, method)
    if objection := chosen.objection(link.z_ds.shape, link.loads, link.objective_function):
        raise NotApplicable(f"{name} {objection}")
    solution = chosen.with_hardware(link, chosen.solve(link, settings))
    if (loads := solution.hardware.reactance).ndim == 1:
        lines = [*lines, f"Loads by {name} (ohm, inf is open): {_line(loads)}"]
    notes = [solution.reason] if solution.reason else []
    if solution.status is Status.NOT_CONVERGED:
        notes.append(f"{name} did not converge in {solution.iterations} iterations")
    return _Design(solution.hardware, solution.array_gain, lines, notes)


def _all_tunable(count: int) -> str:
    return f"Components: {count}, all tunable"


def _connected(link: Link, kind: str) -> _Design:
    n, hardware = link.n_elements, build_hardware(link, kind, None)
    title = "Tree-connected" if kind == "tree_connected" else "Fully connected"
    lines = [
        f"{title} load, {n} ports: one for each element",
        _all_tunable(component_count(n, kind)),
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
        x, loads = hardware.reactance, np.empty(0)
        matrix = np.diag(x) if x.ndim == 1 else x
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
        # S cannot tell this reactance from an open port.
        matrix = np.where(np.isinf(matrix), 1e20 * link.resistance, matrix)
        array = link if hardware.coupled else link.without_coupling()
        gain = gain_through_scattering(array, scattering_matrix(matrix, link.resistance), loads)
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
