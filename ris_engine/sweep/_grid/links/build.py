"""From a scenario to the links that a method solves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ris_engine.methods._internal import Method, built_in, declared, own_method, takes_settings
from ris_engine.model import (
    Loads,
    Objective,
    Propagation,
    behind_network,
)
from ris_engine.model._internal import (
    DECOUPLING,
    NETWORKS,
    OBJECTIVES,
    PLAIN,
    FarFieldLinks,
    NetworkKind,
    Paths,
    SceneLinks,
    channel_links,
    far_field_paths,
    parameters_of,
    users_paths,
)
from ris_engine.sweep._config.elements import KINDS
from ris_engine.sweep._grid.box import Box
from ris_engine.sweep._grid.links.scenes import is_placed, placed_scene_of, whole_scene_of

if TYPE_CHECKING:
    from ris_engine.methods import Settings, Solution
    from ris_engine.model import Array, Link
    from ris_engine.model._internal import (
        Channels,
        Complex,
        Links,
        Measurement,
        PatternTable,
        Real,
        Scene,
    )
    from ris_engine.sweep._grid.results import Results
    from ris_engine.sweep._grid.scenario import Scenario

# Up to so many elements and links, arrays and channels are kept in memory between scenarios.
_SMALL = 64


class Inputs(NamedTuple):
    """The content of a scenario's files. ``channels`` holds the realisations of one box.

    ``stored`` holds the box's results, where only its metrics are left to compute.
    """

    measurement: Measurement | None = None
    channels: Channels | None = None
    positions: Real | None = None
    patterns: PatternTable | None = None
    stored: Results | None = None


def method_of(scenario: Scenario) -> Method:
    """The scenario's method, built-in or the user's."""
    if (own := scenario.own) is None:
        return built_in(scenario.method)

    def solve(link: Link, settings: Settings) -> Solution:
        with own.loaded(scenario.options) as function:
            return own_method(function).solve(link, settings)

    with_settings = not own.signature or takes_settings(own.signature, scenario.options)
    return declared(solve, own.described.get("label", own.name), with_settings)


def network_in(scenario: Scenario) -> tuple[NetworkKind, int | None]:
    """The kind of network that a point has, and its group size if it has groups."""
    method = method_of(scenario)
    if method.network is None:
        return (DECOUPLING, scenario.group_size) if scenario.group_size > 1 else (PLAIN, None)
    size = scenario.settings.group_size if "group_size" in method.settings else None
    return NETWORKS[method.network], size


def array_of(scenario: Scenario, inputs: Inputs, spacing: float) -> Array | None:
    """The array at one spacing, unless the channel file holds it."""
    if scenario.element is None:
        return None
    kind = KINDS[scenario.element]
    keywords = {k: getattr(inputs if k in Inputs._fields else scenario, k) for k in kind.keywords}
    # An array of a fixed size is larger in wavelengths at a higher frequency.
    scale = scenario.frequency / scenario.spacing_frequency if scenario.spacing_frequency else 1.0
    if inputs.positions is not None:
        return kind.layout(scale * spacing * inputs.positions, **keywords)
    keywords |= {
        "rows": scenario.rows,
        "row_spacing": scenario.row_spacing and scale * scenario.row_spacing,
    }
    grid = _remembering(kind.grid) if _is_small(scenario) else kind.grid
    return grid(scenario.n_elements, scale * spacing, **keywords)


def _is_small(scenario: Scenario) -> bool:
    """Whether its array may stay in memory. One from files would keep all of their content."""
    return scenario.n_elements <= _SMALL and not (scenario.array_file or scenario.positions)


@cache
def _remembering(grid: Callable[..., Array]) -> Callable[..., Array]:
    """Scenarios that differ elsewhere share an array, and so its decomposition."""
    return lru_cache(maxsize=128)(grid)


def geometries(scenario: Scenario, box: Box) -> Iterator[Box]:
    """The box in its order, cut into the parts whose links share one impedance matrix."""
    step = 1 if is_placed(scenario) else len(box.angle)
    if box.shape[:2] == (1, step):
        yield box
        return
    for row in range(len(box.spacing)):
        for first in range(0, len(box.angle), step):
            yield box.along(0, slice(row, row + 1)).along(1, slice(first, first + step))


def links_of(scenario: Scenario, inputs: Inputs, box: Box) -> Links:
    """The links of one of the ``geometries``, in its order, without any network."""
    array = array_of(scenario, inputs, float(box.spacing[0]))
    if scenario.tx_ports or is_placed(scenario):
        return _links_in_scene(scenario, inputs, array, box)
    if scenario.link_file:
        return _links_from_file(scenario, inputs, array, box)
    assert array is not None
    return _links_in_far_field(scenario, inputs, array, box)


def at_load_ports(scenario: Scenario, link: Link) -> Link:
    """The link as the loads see it."""
    return behind_network(link, scenario.group_size)


def loads_of(scenario: Scenario, resistance: float, own: Complex | None = None) -> Loads:
    """The admissible loads. Only ``offset: resonance`` needs the elements' ``own`` impedances."""
    states, offset = scenario.states, scenario.offset
    if scenario.bits:
        states = Loads.from_bits(scenario.bits, reference_resistance=resistance).states
    if offset == "resonance":
        offset = 0.0 if own is None else -float(own.imag.mean())
    limits = scenario.min_reactance + offset, scenario.max_reactance + offset
    states = states and tuple(x + offset for x in states)
    return Loads(*limits, states, scenario.series_resistance)


def self_impedances(inputs: Inputs, array: Array | None) -> Complex:
    """Those of the elements, from the array or else from the channel file."""
    if array is not None:
        return array.self_impedances()
    assert inputs.channels is not None
    assert inputs.channels.z_r is not None
    return inputs.channels.z_r.diagonal()


def _loads(scenario: Scenario, inputs: Inputs, array: Array | None, resistance: float) -> Loads:
    centred = scenario.offset == "resonance"
    return loads_of(scenario, resistance, self_impedances(inputs, array) if centred else None)


def objective_of(scenario: Scenario) -> Objective:
    """What is maximised."""
    values = (getattr(scenario, name) for name in parameters_of(scenario.objective))
    return OBJECTIVES[scenario.objective](*values)


def _fading_of(scenario: Scenario) -> Propagation:
    return Propagation(
        k_factor=scenario.k_factor, seed=scenario.fading_seed, correlated=scenario.correlated
    )


def _links_in_far_field(scenario: Scenario, inputs: Inputs, array: Array, box: Box) -> Links:
    antennas = scenario.tx_antennas, scenario.rx_antennas
    small = _is_small(scenario) and box.size * max(antennas) <= _SMALL
    paths_of = _remembered_paths if small else _paths
    paths = paths_of(array, box.key, _fading_of(scenario), antennas, scenario.users)
    loads, objective = _loads(scenario, inputs, array, array.resistance), objective_of(scenario)
    return FarFieldLinks(paths, scenario.direct, scenario.direct_phase, loads, objective)


def _paths(
    array: Array, key: tuple[bytes, ...], fading: Propagation, antennas: tuple[int, int], users: Any
) -> Paths:
    _, angle, gamma, draws = Box.from_key(key)
    path = replace(fading, tx_antennas=antennas[0], rx_antennas=antennas[1])
    rx, build = (users, users_paths) if users else (angle[:, 2:], far_field_paths)
    return build(array, angle[:, :2], rx, gamma, draws, path)


# Scenarios that differ only in the direct path, the loads or the objective share their channels.
_remembered_paths = lru_cache(maxsize=128)(_paths)


def _links_in_scene(scenario: Scenario, inputs: Inputs, array: Array | None, box: Box) -> Links:
    scene: Scene
    if array is not None:
        scene = placed = placed_scene_of(scenario, array, box.angle[0])
        fading = placed.fading(_fading_of(scenario), box.realization)
    else:
        assert inputs.measurement is not None
        scene, fading = whole_scene_of(scenario, inputs.measurement), None
    ports = scene.ports
    objective: Any = objective_of(scenario)
    if scenario.snr_reference == "transmitter":
        objective = replace(objective, snr=objective.snr * ports.reference_gain)
    loads = loads_of(scenario, ports.resistance, ports.self_impedances)
    return SceneLinks(scene, box.gamma, loads, objective, fading)


def _links_from_file(scenario: Scenario, inputs: Inputs, array: Array | None, box: Box) -> Links:
    assert inputs.channels is not None
    resistance = inputs.channels.resistance or (array.resistance if array else scenario.resistance)
    loads, objective = _loads(scenario, inputs, array, resistance), objective_of(scenario)
    return channel_links(inputs.channels, array, box.gamma, loads, objective)
