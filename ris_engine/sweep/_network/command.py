"""From the options of ``ris-sweep network`` to one design."""

import math
import os
from pathlib import Path

from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.links.build import method_of
from ris_engine.sweep._network.point import chosen_point
from ris_engine.sweep._network.writing import write_network

# A frequency below this was probably meant as MHz or GHz.
_LOWEST_LIKELY_HZ = 1e5


def network(
    grids: list[Grid],
    *,
    sweep: str | None,
    at: tuple[str, ...],
    kind: str | None,
    output: Path | None,
    parts: Path | None,
    frequency: float | None,
    force: bool,
) -> str:
    """Describe the network for one point, and write it."""
    for path in (output, parts):
        if path and os.path.lexists(path) and not force:
            raise UsageError(f"{path} exists. Choose another name, or replace it with --force.")
    scenario, link, network, group_size = chosen_point(grids, sweep, at, kind)
    own = scenario.frequency or scenario.link_frequency
    text = write_network(
        link,
        network.name,
        output,
        group_size=group_size,
        frequency=own if frequency is None else frequency,
        method=method_of(scenario) if scenario.own else scenario.method,
        settings=scenario.settings,
        parts=parts,
    )
    if own and frequency and not math.isclose(own, frequency, rel_tol=1e-9):
        text += (
            f"\nWarning: this point's array is that at {own:.12g} Hz, not at {frequency:.12g} Hz"
        )
    if frequency and frequency < _LOWEST_LIKELY_HZ:
        text += f"\nWarning: --frequency is {frequency:g} Hz. For 3.5 GHz, write 3.5e9"
    return text
