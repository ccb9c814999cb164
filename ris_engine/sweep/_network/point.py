"""One point of a sweep, chosen by its labels."""

from collections.abc import Sequence
from typing import NamedTuple

from ris_engine.figures import FigureError
from ris_engine.figures._internal import METHOD, config_name, dataset_name, positions
from ris_engine.model import Link
from ris_engine.model._internal import DECOUPLING, NETWORKS, NetworkKind
from ris_engine.sweep._base.errors import UsageError, suggest
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.grid import Block, Grid
from ris_engine.sweep._grid.links.build import links_of, network_in
from ris_engine.sweep._grid.links.inputs import Reader
from ris_engine.sweep._grid.scenario import Scenario


class Point(NamedTuple):
    """A scenario, its link without any network, and the network to design for it."""

    scenario: Scenario
    link: Link
    kind: NetworkKind
    group_size: int | None


def chosen_point(
    grids: list[Grid], sweep: str | None, labels: Sequence[str], kind: str | None
) -> Point:
    """The point at ``KEY=LABEL`` for each axis with several labels.

    Without a ``kind``, a point with groups keeps its own, and any other gets a decoupling network.
    If no method is named, it is the first that has this kind of network.
    """
    grid, wanted = _sweep(grids, sweep), NETWORKS[kind] if kind else DECOUPLING
    index = _positions(grid, labels)
    blocks = [b for b in grid.blocks if all(index.get(k, i) == i for k, i in b.place.items())]

    def misfit(block: Block) -> tuple[bool, ...]:
        own, size = network_in(block.scenario)
        return bool(block.objection), own is not wanted, size is None

    block = min(blocks, key=misfit)
    scenario = block.scenario
    own, size = network_in(scenario)
    if kind is None and size:
        wanted = own
    named = {METHOD, "group_size"} & {dataset_name(given.partition("=")[0]) for given in labels}
    # A closed form needs only the link. But it must not pass for the groups of a named point.
    if own is not wanted and (not wanted.closed_form or (named and wanted.grouped)):
        advice = f"Use --kind {own.name} for its loads, or choose another method or group_size."
        if wanted.closed_form:
            advice += " For the network on all elements, name neither of the two."
        raise UsageError(f"{scenario.method} has no {wanted.title.lower()} at this point. {advice}")
    fixed = {*block.place, *block.constant}
    box = grid.box(block).take([[0 if name in fixed else index[name]] for name in Box._fields])
    link = links_of(scenario, Reader().inputs(scenario, box), box)[0]
    return Point(scenario, link, wanted, size if own is wanted else None)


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
