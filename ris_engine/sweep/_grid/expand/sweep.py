"""From a sweep's settings to its grid: a block for each choice of N, method and the keys."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ris_engine.methods import Settings
from ris_engine.model._internal import OBJECTIVES
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._code.engine import Engine
from ris_engine.sweep._config.axes import Axis
from ris_engine.sweep._config.models import Sweep, check_size
from ris_engine.sweep._config.own import name_of
from ris_engine.sweep._config.sections import KEYS
from ris_engine.sweep._grid.expand.doubts import Doubts
from ris_engine.sweep._grid.expand.evaluation import check_evaluation, design_metrics
from ris_engine.sweep._grid.expand.names import (
    check_names,
    describe,
    dimension_of,
    option_dimension,
)
from ris_engine.sweep._grid.expand.own import OwnCode
from ris_engine.sweep._grid.expand.reduction import Reduction, Values
from ris_engine.sweep._grid.expand.scenes import odd_sizes, scene_notes
from ris_engine.sweep._grid.expand.traits import traits
from ris_engine.sweep._grid.grid import Block, Grid
from ris_engine.sweep._grid.links.build import method_of, network_in, objective_of
from ris_engine.sweep._grid.links.inputs import Reader, depends_on_spacing
from ris_engine.sweep._grid.links.memory import check_memory
from ris_engine.sweep._grid.results import variables_of
from ris_engine.sweep._grid.scenario import Scenario

_DEFAULT_SETTINGS = Settings()
_ALWAYS = ["array_gain", "status", "reason", "iterations", "seconds", "reactance"]
_SETTINGS = {key.key: name for name, key in KEYS.items() if key.section in ("solver", "network")}


def expand(name: str, sweep: Sweep, folder: Path, code: Engine, reader: Reader) -> Grid:
    """The grid, without figures. Raises ``BadKey`` for what the config alone did not show."""
    expansion = _Expansion(sweep, folder, code, reader)
    blocks, reduction = list(expansion.blocks()), expansion.reduction
    if all(block.objection for block in blocks):
        hints = "".join(f" Note that {note}." for note in odd_sizes(sweep))
        raise BadKey("", f"no point is applicable: {_with_advice(blocks[0].objection)}{hints}")

    labels = {
        "spacing": reduction.spacings,
        "n_elements": list(expansion.sizes.values),
        "angle": [angle.label for angle in sweep.angle.values] if sweep.angle else ["given"],
        "gamma": list(sweep.gamma.values),
        "method_name": list(map(name_of, sweep.method.values)),
    }
    labels |= {dimension_of(k): _labels(axis) for k, axis in expansion.axes.items() if axis.listed}
    if count := reduction.realizations():
        labels["realization"] = list(range(count))
    check_size(math.prod(map(len, labels.values())))

    methods = {block.scenario.method: method_of(block.scenario) for block in blocks}
    names = [*_ALWAYS, *blocks[0].facts, "reference_resistance"]
    names += variables_of(OBJECTIVES[sweep.link.objective])
    names += ["path_gain"] * (sweep.link.placed or sweep.link.whole)
    names += ["history"] * sweep.solver.history
    names += [output for method in methods.values() for output in method.outputs]
    metrics = [metric for metric, _ in blocks[0].metrics]
    check_names(labels, metrics)
    of_metrics = {dim: axis for m in metrics for dim, (_, axis) in m.dimensions.items()}
    config = sweep.model_dump(mode="json", exclude_unset=True)
    config |= sweep.model_dump(mode="json", include={"gamma", "solver"})
    grid = Grid(
        name=name,
        labels=labels,
        angles=expansion.angles,
        variables=list(dict.fromkeys([*names, *(v for m in metrics for v in m.variables)])),
        further=_antennas(blocks) | of_metrics,
        about=describe(sweep, metrics),
        method_labels={key: method.label for key, method in methods.items()},
        blocks=blocks,
        config=config,
        # A run prints only the first few, so the readers' remarks on each file come last.
        notes=[*expansion.doubts.notes, *scene_notes(sweep), *reduction.notes],
    )
    check_evaluation(grid, expansion.evaluated, reader)
    return grid


def _antennas(blocks: list[Block]) -> dict[str, list[Any]]:
    """The labels along the objective's arrays, up to the most antennas of any point."""
    most = (
        max(b.scenario.rx_antennas for b in blocks),
        max(b.scenario.tx_antennas for b in blocks),
    )
    dims = objective_of(blocks[0].scenario).antennas
    return {dim: list(range(count)) for dim, count in zip(dims, most, strict=False)}


def _labels(axis: Axis) -> list[Any]:
    """Truth values and points become words, which every export format can hold."""
    return [str(v).lower() if isinstance(v, bool) else getattr(v, "label", v) for v in axis.values]


def _with_advice(objection: str) -> str:
    """An objection of several sentences or clauses has its own advice already."""
    has_advice = ". " in objection or "; " in objection
    return f"{objection}." if has_advice else f"{objection}. Change one of the two."


class _Expansion:
    def __init__(self, sweep: Sweep, folder: Path, code: Engine, reader: Reader) -> None:
        self._sweep, self._code, self._reader = sweep, code, reader
        self._own = OwnCode(sweep, folder)
        self.reduction = Reduction(sweep, folder, reader)
        self.doubts = Doubts(reader)
        self.evaluated = list(design_metrics(sweep.evaluate))
        self.axes = sweep.axes | {option_dimension(k): a for k, a in sweep.options.items()}
        self.angles = [a.degrees for a in sweep.angle.values] if sweep.angle else [(math.nan,) * 4]
        if sweep.link.users:
            self.angles = [(*degrees[:2], math.nan, math.nan) for degrees in self.angles]
        self.sizes = sweep.n_elements or self.reduction.sizes()

    def blocks(self) -> Iterator[Block]:
        sweep = self._sweep
        outer = {"n_elements": self.sizes, "method_name": sweep.method, **self.axes}
        files = (sweep.array.file, sweep.array.positions, sweep.array.patterns, sweep.link.file)
        named = any(depends_on_spacing(name) for axis in files if axis for name in axis.values)
        if named and not sweep.array.aperture:
            if sweep.spacing is None:
                raise BadKey("spacing", "is missing. Add it: a file name holds {spacing}.")
            outer["spacing"] = sweep.spacing
        always = ("n_elements", "method_name", "spacing")
        placed = [key for key, axis in outer.items() if axis.listed or key in always]
        fixed = {name: sweep.value(key) for name, key in KEYS.items()}
        for choice in itertools.product(*(enumerate(axis.values) for axis in outer.values())):
            chosen = dict(zip(outer, choice, strict=True))
            values = fixed | {key: value for key, (_, value) in chosen.items()}
            yield self._block({dimension_of(key): chosen[key][0] for key in placed}, values)

    def _block(self, place: dict[str, int], values: Values) -> Block:
        options = {name: values[option_dimension(name)] for name in self._sweep.options}
        name, own = name_of(values["method_name"]), self._own.method(values["method_name"], options)
        bare = Scenario(
            method=name,
            n_elements=values["n_elements"],
            settings=_DEFAULT_SETTINGS,
            own=own,
            options=own.options(options) if own else {},
        )
        method = method_of(bare)
        reduced = self.reduction.reduce(values, method)
        scenario = bare.replace(**reduced.values)
        read = method.reads(objective_of(scenario), values["restarts"])
        values["group_size"] = min(values["group_size"], scenario.n_elements)
        if read:
            settings = Settings(**{k: values[_SETTINGS[k]] for k in read})
            scenario = scenario.replace(settings=settings)
        if scenario.files:
            inputs = self._reader.inputs(scenario)
            scenario = scenario.replace(traits=traits(inputs.measurement, inputs.channels))
        family = scenario.family(self._code.key(scenario.identity(), own))

        spacing = reduced.spacing or values.get("spacing")
        spacings = [spacing] if spacing else self.reduction.spacings
        if not reduced.objection:
            check_memory(scenario, min(self._sweep.gamma.values))
        why_not = reduced.objection or self.doubts.objection(scenario, spacings, self.angles)
        metrics = tuple(
            (metric, metric.family(family, metric.code(self._code, scenario)))
            for metric in (*self.evaluated, *self._own.metrics(options))
        )
        kind, size = network_in(scenario)
        facts: dict[str, float] = {"components": kind.count(scenario.n_elements, size)}
        facts |= {"element_spacing": reduced.spacing} if reduced.spacing else {}
        return Block(place, scenario, family, reduced.constant, why_not, metrics, facts)
