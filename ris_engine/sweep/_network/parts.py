"""A list of parts, as text for a person and as CSV."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace

from ris_engine.model import FixedDesign, Hardware, Link, NotApplicable, Part
from ris_engine.sweep._network.files import NetworkFile

# A longer list is not printed.
_MOST_PRINTED = 1000

# The unit of each kind of part, and its size in farad or henry.
_UNITS = {"capacitor": ("pF", 1e-12), "inductor": ("nH", 1e-9)}
_COLUMNS = ("part", "value", "unit", "from_port", "to_port", "role")


def with_parts(
    content: NetworkFile, link: Link, hardware: Hardware, frequency: float, *, needed: bool
) -> tuple[NetworkFile, list[str]]:
    """The content with the parts for a frequency in Hz, and the lines that list them.

    If parts cannot form the network, that is an error only where they are ``needed`` for a file.
    """
    design = FixedDesign(link, hardware)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            parts, netlist = design.parts(frequency), design.netlist(frequency)
        except NotApplicable as error:
            if needed:
                raise
            return content, [f"No list of parts: {error}"]
    summary = [*content.summary, f"Design frequency: {frequency / 1e9:.12g} GHz"]
    summary += dict.fromkeys(f"Warning: {warning.message}" for warning in caught)
    lines = [f"There are {len(parts):,} parts: --parts FILE.csv writes them."]
    if len(parts) <= _MOST_PRINTED:
        lines = ["Parts (port 0 is ground):", *_table(parts)]
    if resistance := link.loads.resistance:
        lines.append(f"Each load has {resistance:g} ohm in series.")
    return replace(content, summary=summary, parts=tuple(parts), netlist=netlist), lines


def _table(parts: Sequence[Part]) -> list[str]:
    """Aligned lines, with ten digits of each value."""
    rows = [_COLUMNS, *(_cells(part, "{:.10g}") for part in parts)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def parts_csv(parts: Sequence[Part]) -> str:
    """The same with every digit."""
    rows = [_COLUMNS, *(_cells(part, "{!r}") for part in parts)]
    return "".join(f"{','.join(row)}\n" for row in rows)


def _cells(part: Part, number: str) -> tuple[str, ...]:
    unit, size = _UNITS.get(part.kind, ("", 0.0))
    value = number.format(part.value / size) if size else ""
    return part.kind, value, unit, *map(str, part.ports), "tunable" if part.tunable else "fixed"
