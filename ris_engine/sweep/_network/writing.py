"""Write the network for one link to files, and say what gain the written numbers give."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ris_engine.methods import Settings
from ris_engine.methods._internal import Method
from ris_engine.model import Link
from ris_engine.model._internal import (
    NETWORKS,
    ROUNDING_LIMIT,
    Real,
    doubt,
    gain_through_scattering,
    loaded_channel,
    scattering_matrix,
    write_file,
)
from ris_engine.sweep._network.design import Described, design_network
from ris_engine.sweep._network.files import (
    NetworkFile,
    check_destinations,
    is_netlist,
    is_touchstone,
    rows,
    write_network_file,
)
from ris_engine.sweep._network.parts import parts_csv, with_parts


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
    """Design a network, write it to ``path``, and describe it.

    Parameters
    ----------
    link : Link
        Without any network.
    kind : str
        A name in ``NETWORKS``.
    path : str, Path or None
        Ends in ``.sNp`` for N ports, ``.csv``, ``.npz`` or ``.cir``. With None, the text holds
        the matrix.
    group_size : int, optional
        Of a decoupling network or of connected loads. By default one serves all elements.
    frequency : float, optional
        In Hz. The one sample of a Touchstone file, and what gives the parts their values.
    method, settings
        Choose the loads, unless the kind has a closed form and no ``group_size`` is given.
    parts : Path, optional
        Where to write the list of parts, as CSV.

    Returns
    -------
    str
        The description. Its gain is that of the matrix as it is written.
    """
    path, network = None if path is None else Path(path), NETWORKS[kind]
    check_destinations(path, parts, link.n_elements * (1 + network.before_loads), frequency)
    design = design_network(link, network, group_size, method, settings or Settings())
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


def _content(link: Link, design: Described, *, touchstone: bool) -> NetworkFile:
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
    scale = link.reference_gain
    summary = [
        *lines,
        f"Array gain: {gain:.10g} with these values, {ideal:.10g} ideally",
        *([] if scale is None else [f"Path gain: {scale * gain:.10g} with these values"]),
        *(f"Warning: {note}" for note in dict.fromkeys(notes)),
    ]
    values |= {"array_gain": gain, "ideal_gain": ideal}
    return NetworkFile(reactance=matrix, resistance=link.resistance, values=values, summary=summary)


def _table(matrix: Real) -> list[str]:
    cells = [row.split() for row in rows(matrix, " ")]
    width = max(len(cell) for row in cells for cell in row)
    return [" ".join(cell.rjust(width) for cell in row) for row in cells]
