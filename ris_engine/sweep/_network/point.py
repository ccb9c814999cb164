"""One point of a sweep, chosen by its labels."""

from collections.abc import Sequence

from ris_engine.figures import FigureError
from ris_engine.figures._internal import METHOD, config_name, dataset_name, positions
from ris_engine.model import Link
from ris_engine.sweep._base.errors import UsageError, suggest
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.build import links_of, method_of
from ris_engine.sweep._grid.grid import Block, Grid
from ris_engine.sweep._grid.inputs import Reader
from ris_engine.sweep._grid.scenario import Scenario


def chosen_point(
    grids: list[Grid], sweep: str | None, labels: Sequence[str], kind: str | None
) -> tuple[Scenario, Link]:
    """The scenario at ``KEY=LABEL`` for each axis with several, and its link without any network.

    If no method is named, it is the first that has this kind of network: by default a decoupling
    one, and then the first that works behind the sweep's networks.
    """
    grid, wanted = _sweep(grids, sweep), kind or "decoupling"
    index = _positions(grid, labels)
    blocks = [b for b in grid.blocks if all(index.get(k, i) == i for k, i in b.place.items())]

    def misfit(block: Block) -> tuple[bool, ...]:
        own, size = kind_of(block.scenario), block.scenario.group_size
        return bool(block.objection), own != wanted, size == 1, own != "group_connected"

    block = min(blocks, key=misfit)
    own, method = kind_of(block.scenario), block.scenario.method
    named = {METHOD, "group_size"} & {dataset_name(given.partition("=")[0]) for given in labels}
    if wanted == "decoupling" and named and own not in (wanted, kind or "group_connected"):
        raise UsageError(
            f"{method} has no decoupling network at this point. Add --kind {own} for its loads, "
            "choose a larger group_size, or name neither it nor a method for the network on all "
            "elements."
        )
    if wanted in ("plain", "group_connected") and own != wanted:
        advice = f"Use --kind {own}, or choose another method or group_size."
        raise UsageError(f"{method} has no {wanted.replace('_', '-')} loads here. {advice}")
    fixed = {*block.place, *block.constant}
    box = grid.box(block).take([[0 if name in fixed else index[name]] for name in Box._fields])
    return block.scenario, links_of(block.scenario, Reader().inputs(block.scenario, box), box)[0]


def kind_of(scenario: Scenario) -> str:
    """The kind of network that the scenario's method tunes."""
    network = method_of(scenario).network
    return "decoupling" if network == "decoupled" or scenario.group_size > 1 else network or "plain"


def _sweep(grids: list[Grid], name: str | None) -> Grid:
    known = {grid.name: grid for grid in grids}
    if name is None and len(grids) > 1:
        raise UsageError(f"--sweep is missing. Choose from: {', '.join(known)}.")
    if name is not None and name not in known:
        raise UsageError(f'--sweep: no sweep is called "{name}". {suggest(name, known)}')
    return grids[0] if name is None else known[name]


def _positions(grid: Grid, labels: Sequence[str]) -> dict[str, int]:
    index = {name: 0 for name, axis in grid.labels.items() if len(axis) == 1}
    for given in labels:
        key, _, label = given.partition("=")
        if (name := dataset_name(key)) not in grid.labels:
            advice = suggest(key, map(config_name, grid.labels))
            raise UsageError(f'--at {given}: the sweep has no axis "{key}". {advice}')
        try:
            index[name] = positions(name, grid.labels[name], [label])[0]
        except FigureError as error:
            raise UsageError(f"--at {given}: {error}") from None
    if missing := [name for name in grid.labels if name not in (*index, METHOD)]:
        example = " ".join(f"--at {name}={grid.labels[name][0]}" for name in missing)
        raise UsageError(f"{grid.name} has several points. Choose one, such as {example}")
    return index
