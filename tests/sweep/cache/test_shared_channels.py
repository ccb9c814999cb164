"""A worker keeps small arrays and their channels between scenarios, and never mixes them up."""

import gc
import itertools
import weakref

import pytest

from ris_engine.methods import solve
from ris_engine.model import Propagation, far_field_link, isotropic_array
from ris_engine.sweep._grid.links.build import links_of
from ris_engine.sweep._grid.links.inputs import Reader
from ris_engine.sweep._study import load_study


def test_each_scenario_has_the_gain_of_a_link_that_is_built_alone(quick):
    lists = {"direct": [0, 2], "direct_phase": [0, 90], "k_factor": [1, 5], "seed": [0, 1]}
    link = lists | {"fading": "rician", "realizations": 2}
    methods = ["decoupled", "fully_connected", "no_coupling"]
    quick.configure({"method": methods, "gamma": 0.01, "array": {"rows": [1, 2]}, "link": link})
    quick.step_through()
    gain = quick.dataset()["array_gain"].sel(realization=1)
    for spacing, rows, method, *values in itertools.product(
        [0.1, 0.25], [1, 2], methods, *lists.values()
    ):
        path = dict(zip(lists, values, strict=True))
        array = isotropic_array(4, spacing, rows=rows)
        alone = far_field_link(
            array, 0, 180, gamma=0.01, propagation=Propagation(**path), realization=1
        )
        stored = gain.sel(spacing=spacing, rows=rows, method_name=method, **path).item()
        assert stored == pytest.approx(solve(alone, method).array_gain, rel=1e-10)


def test_a_worker_keeps_no_file_after_its_task(quick):
    quick.invoke("init", "--example", "touchstone")
    grid = load_study(quick.path / "config.yaml").grids[0]
    block = next(block for block in grid.blocks if block.scenario.array_file)
    inputs = Reader().inputs(block.scenario)
    assert len(links_of(block.scenario, inputs, grid.box(block)))
    content = weakref.ref(inputs.measurement)
    del inputs
    gc.collect()
    assert content() is None
