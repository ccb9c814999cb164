"""The parts of a design as a SPICE subcircuit."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from ris_engine.model._design.parts import Part


def netlist(parts: Sequence[Part], n_elements: int, series_resistance: float) -> str:
    """The subcircuit ``ris``, whose pins go to the elements. Port k is the node ``pk``.

    The ``series_resistance`` in ohms lies before each load behind a network, or else at each pin.
    """
    load_ports = n_elements * any(not part.tunable for part in parts)
    pins = " ".join(f"p{load_ports + k}" for k in range(1, n_elements + 1))
    lines = [
        "* One pin for each element, in their order. Node 0 is ground. Values are in F, H and ohm.",
        "* Ideal inductors may form loops, which have no operating point. In ngspice, skip it",
        "* with .options noopac",
        *textwrap.wrap(f".subckt ris {pins}", 80, subsequent_indent="+ "),
    ]
    if series_resistance:
        lines += [f"R{k} p{k} q{k} {series_resistance!r}" for k in range(1, n_elements + 1)]
    for kind, value, (i, k), tunable in parts:
        node = "q" if series_resistance and tunable else "p"
        name = f"{'load' if tunable else 'net'}{i}_{k} {node}{i} {f'{node}{k}' if k else 0}"
        if kind == "open":
            lines.append(f"* The load at port {i} is an open circuit.")
        elif kind == "short":
            lines.append(f"V{name} 0")
        else:
            lines.append(f"{'C' if kind == 'capacitor' else 'L'}{name} {value!r}")
    return "\n".join([*lines, ".ends ris", ""])
