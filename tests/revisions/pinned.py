"""Pinned results, which tell an edit that changes numbers from one that does not."""

from pathlib import Path

import numpy as np

from ris_engine.methods import METHODS
from ris_engine.sweep._base.records import recall
from ris_engine.sweep._code.engine import Engine
from ris_engine.sweep._code.revisions import DESIGN, OWN, revision
from ris_engine.sweep._grid.links.inputs import Reader
from ris_engine.sweep._grid.solving import BoxSolver
from ris_engine.sweep._study import load_study

PINNED = Path(__file__).with_name("pinned.json")
# An ascent stops within this of its peak, and another processor's rounding decides where.
_TOLERANCE = 1e-6


def present_table():
    engine = Engine()
    names = (*METHODS, OWN, DESIGN)
    return {m: {"revision": revision(m), "digest": engine.parsed_digest(m)} for m in names}


def present_results():
    """The revision and the numbers of each block of the config."""
    found, reader = {}, Reader()
    for grid in load_study(PINNED.with_name("config.yaml")).grids:
        for block in grid.blocks:
            scenario, box = block.scenario, grid.box(block)
            metrics = [metric for metric, _ in block.metrics]
            solver = BoxSolver(scenario, reader.inputs(scenario, box), box, metrics)
            solver.work()
            results = solver.results
            names = {"status", "array_gain", "spectral_efficiency", "upper_bound", "sum_rate"}
            if scenario.method == "branch_and_bound":
                # Any bound within the gap is right, and rounding decides which the search finds.
                names.remove("upper_bound")
            entry = {"revision": revision(scenario.method, scenario.identity())}
            entry |= {n: results[n].tolist() for n in sorted(names & results.arrays.keys())}
            if "reactance" in results.arrays:
                # As reflection phases, which are finite, and which see the order of the loads.
                phases = np.exp(2j * np.arctan(results["reactance"] / results.resistance))
                entry["loads"] = (phases.real @ np.arange(1, phases.shape[1] + 1)).tolist()
            labels = [str(grid.labels[name][k]) for name, k in block.place.items()]
            found[" ".join([grid.name, *labels])] = entry
            for metric, measured in zip(metrics, solver.measured, strict=True):
                entry = {"revision": revision(DESIGN, scenario.identity())}
                entry |= {n: measured[n].tolist() for n in ("status", *metric.variables)}
                found[" ".join([grid.name, *labels, metric.name])] = entry
    return found


def changed_without_a_revision(results):
    """The blocks whose numbers are not the pinned ones, though their revision is."""

    def differ(old, new):
        return old.keys() != new.keys() or not all(
            np.allclose(old[key], new[key], _TOLERANCE, 0.01 * (key == "loads"), equal_nan=True)
            for key in old
        )

    return [
        name
        for name, old in recall(PINNED).items()
        if name in results
        and old["revision"] == results[name]["revision"]
        and differ(old, results[name])
    ]
