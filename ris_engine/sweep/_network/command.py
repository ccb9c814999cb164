"""From the options of ``ris-sweep network`` to one design."""

import math
import os
from pathlib import Path

from ris_engine.sweep._base.errors import UsageError
from ris_engine.sweep._grid.build import method_of
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._network.design import write_network
from ris_engine.sweep._network.point import chosen_point, kind_of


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
    scenario, link = chosen_point(grids, sweep, at, kind)
    kind = kind or ("group_connected" if kind_of(scenario) == "group_connected" else "decoupling")
    sizes = {
        "decoupling": scenario.group_size if scenario.group_size > 1 else None,
        "group_connected": scenario.settings.group_size,
    }
    own = scenario.frequency or scenario.link_frequency
    text = write_network(
        link,
        kind,
        output,
        group_size=sizes.get(kind),
        frequency=own if frequency is None else frequency,
        method=method_of(scenario) if scenario.own else scenario.method,
        settings=scenario.settings,
        parts=parts,
    )
    if own and frequency and not math.isclose(own, frequency, rel_tol=1e-9):
        text += (
            f"\nWarning: this point's array is that at {own:.12g} Hz, not at {frequency:.12g} Hz"
        )
    return text
