"""However work is cut into boxes, partitions and tasks, each point is there exactly once."""

import itertools
from collections import Counter

import numpy as np
import pytest

from ris_engine.methods import Settings
from ris_engine.sweep._dask.backlog import Backlog
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.scenario import Scenario
from ris_engine.sweep._grid.work import BATCH_VALUES, WorkItem
from ris_engine.sweep._workflow.partitions import balanced, needs, write_partition


def box_of(shape):
    spacing, angle, gamma, draws = map(np.arange, shape)
    return Box.of(spacing + 1, angle[:, None] * [1, 0, 256, 0], gamma, draws)


def points(boxes):
    labels = ((b.spacing, b.angle[:, 0], b.gamma, b.realization) for b in boxes)
    return Counter(point for axes in labels for point in itertools.product(*axes))


def item(method, n, shape):
    scenario = Scenario(method=method, n_elements=n, settings=Settings())
    return WorkItem(scenario, scenario.family("code"), box_of(shape))


@pytest.mark.parametrize("seed", range(20))
def test_boxes_agree_with_sets(seed):
    random = np.random.default_rng(seed)
    box = box_of(random.integers(1, 6, 4))
    mask = random.random(box.shape) < random.random()
    assert points(box.where(mask)) == Counter(itertools.compress(points([box]), mask.flat))
    assert points(box.deal(seed + 1)) == points(box.cut(seed + 1)) == points([box])
    assert box.cut(seed + 1)[0].size <= seed + 1
    one, other = (box.take([random.permutation(n)[: n // 2 + 1] for n in box.shape]) for _ in "ab")
    here, there = one.overlap(other)
    assert list(points([one.take(here)])) == list(points([other.take(there)]))
    assert points([one.take(here)]) == points([one]) & points([other])


def test_partitions_are_balanced_and_ask_for_what_they_need(tmp_path):
    items = [item("element_wise", n, (40, 3, 2, 1)) for n in (4, 64, 256)]
    partitions = balanced(items, 7)
    costs = [sum(part.seconds for part in partition) for partition in partitions]
    assert max(costs) < 1.1 * min(costs)
    for whole in items:
        parts = [p.box for parts in partitions for p in parts if p.family == whole.family]
        assert points(parts) == points([whole.box])

    def asked(n, attempt):
        write_partition(tmp_path / "p", [item("element_wise", n, (4, 1, 1, 1))])
        return needs(tmp_path / "p", 2, attempt)

    for name in ("mem_mb", "runtime"):
        assert asked(4, 1)[name] < asked(2048, 1)[name] < asked(2048, 2)[name]


def test_tasks_last_seconds_unless_the_client_could_not_keep_up():
    backlog = Backlog([item("element_wise", 1024, (1000, 10, 1, 1))])
    assert backlog.duration(2) == backlog.duration(100) == 3
    assert backlog.duration(1000) == 20


def test_tasks_come_dearest_first_and_follow_the_measured_cost():
    cheap, dear = (
        item("decoupled", 32, (500, 100, 10, 1)),
        item("element_wise", 64, (400, 1, 1, 1)),
    )
    backlog, tasks = Backlog([cheap, dear]), []
    while backlog:
        tasks.append(task := backlog.take(2.0))
        assert sum(part.box.size * part.values_per_point for part in task) <= BATCH_VALUES
        for part in task:
            backlog.settle(part, [], part.box.size * (0.1 if part.family == dear.family else 1e-6))
    parts = [part for task in tasks for part in task]
    sizes = [part.box.size for part in parts if part.family == dear.family]
    assert parts[0].family == dear.family
    assert set(sizes[3:-1]) <= {19, 20}
    assert sum(part.box.size for part in parts) == cheap.box.size + dear.box.size
    assert backlog.seconds == pytest.approx(0, abs=1e-6)


def test_every_idle_worker_gets_points_however_low_the_estimate():
    backlog = Backlog([item("ignore_mc", 2, (4, 1, 6, 1))])
    sizes = [sum(i.box.size for i in backlog.take(3.0, idle)) for idle in range(8, 0, -1)]
    assert sizes == [3] * 8
    assert backlog.points == 0


def test_tasks_grow_longer_where_their_way_is_slow_but_not_after_one_slow_start():
    backlog = Backlog([item("element_wise", 1024, (1000, 10, 1, 1))])
    for delay in [100] + [0.01] * 31:
        backlog.note_delay(delay)
    assert backlog.duration(100) == 3
    for _ in range(32):
        backlog.note_delay(0.5)
    assert 0.5 / backlog.duration(100) < 0.05
