"""The metrics that the section ``evaluate`` asks for, and the checks before a run."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ris_engine.model import Link, ModelError, NotApplicable
from ris_engine.model._internal import OBJECTIVES, PLAIN
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.evaluate import EvaluateSection
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.evaluate import (
    Bandwidth,
    DesignMetric,
    FrequencyResponse,
    LossyGain,
    Pattern,
    PerturbedGain,
)
from ris_engine.sweep._grid.grid import Block, Grid
from ris_engine.sweep._grid.links.build import links_of, network_in
from ris_engine.sweep._grid.links.inputs import Reader
from ris_engine.sweep._grid.scenario import Scenario

# The most values of one variable in one sweep. They take 8 GB.
MAX_SWEEP_VALUES = 10**9
# The circuit is a dense matrix, of N rows for plain loads and of up to 3 N with a network.
MAX_PLAIN_ELEMENTS, MAX_NETWORK_ELEMENTS = 4096, 1024


def design_metrics(section: EvaluateSection) -> Iterator[DesignMetric]:
    """One metric for each variable that the section asks for."""
    if rx := section.rx:
        up = rx.elevation
        elevation = None if up is None else up.values if up.listed else up.values[0]
        yield Pattern(rx.azimuth.values, elevation)
    if section.frequency_ratio:
        yield FrequencyResponse(section.frequency_ratio.values)
    if section.bandwidth or (section.bandwidth is None and section.frequency_ratio):
        yield Bandwidth()
    if section.tolerance:
        yield PerturbedGain(section.tolerance.values, section.trials, section.seed)
    if section.quality_factor:
        yield LossyGain(section.quality_factor.values)


def check_evaluation(grid: Grid, metrics: list[DesignMetric], reader: Reader) -> None:
    """Raises ``BadKey`` for a variable that is too large, or has no meaning at some point."""
    if not metrics:
        return
    blocks = [block for block in grid.blocks if not block.objection]
    if OBJECTIVES[grid.objective].arrays:
        raise BadKey(
            "evaluate",
            f"gives the gain of the loads alone, but the {grid.objective.replace('_', ' ')} "
            "depends on the precoder too. Remove this section, or write a metric of your own.",
        )
    points = math.prod(map(len, grid.labels.values()))
    for metric in metrics:
        if (size := points * metric.size) > MAX_SWEEP_VALUES:
            cause = f"gives {size:,} values in all; the limit is {MAX_SWEEP_VALUES:,}."
            raise BadKey(f"evaluate.{metric.key}", f"{cause} Use fewer, or split the sweep.")
        if isinstance(metric, LossyGain) and not any(map(_has_network, blocks)):
            raise BadKey(
                "evaluate.quality_factor",
                "no method of this sweep has a network. For loss in single loads, use "
                "loads.series_resistance.",
            )
    # One link stands for all that differ from it only in N, the method and the loads.
    kinds: dict[object, Block] = {}
    for block in blocks:
        _check_size(block)
        scenario = block.scenario
        kinds.setdefault((*scenario.values_in("array"), *scenario.values_in("link")), block)
    for block in kinds.values():
        if link := _sample_link(grid, block, reader):
            _check_meaning(metrics, link, block.scenario)


def _has_network(block: Block) -> bool:
    return network_in(block.scenario)[0] is not PLAIN


def _check_size(block: Block) -> None:
    n, limit = block.scenario.n_elements, MAX_PLAIN_ELEMENTS
    if _has_network(block):
        limit = MAX_NETWORK_ELEMENTS
    if n > limit:
        cause = f"takes up to {limit} elements for {block.scenario.method}, not {n}."
        raise BadKey("evaluate", f"{cause} Give larger arrays a sweep without it.")


def _sample_link(grid: Grid, block: Block, reader: Reader) -> Link | None:
    """A link at the block's last spacing. None if it cannot be built, which the run reports."""
    box = grid.box(block)
    box = box.take([[len(box.spacing) - 1], *[[0]] * (len(Box._fields) - 1)])
    try:
        return links_of(block.scenario, reader.inputs(block.scenario, box), box)[0]
    except ModelError:
        return None


def _check_meaning(metrics: list[DesignMetric], link: Link, scenario: Scenario) -> None:
    for metric in metrics:
        try:
            metric.check(link, scenario)
        except NotApplicable as error:
            advice = f"{metric.remedy}, or give such points a sweep without it."
            cause = f"{metric.name} cannot be computed: {error}."
            raise BadKey(f"evaluate.{metric.key}", f"{cause} {advice}") from None
