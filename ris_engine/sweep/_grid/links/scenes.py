"""From a scenario to its scene: terminals in metres, or a whole link in one file."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ris_engine.model._internal import (
    LIGHT_SPEED,
    WholeScene,
    placed_scene,
    places_of,
    port_roles,
    unit_vectors,
)

if TYPE_CHECKING:
    from ris_engine.model import Array
    from ris_engine.model._internal import Measurement, PlacedScene, Places, Real, Scene
    from ris_engine.sweep._grid.scenario import Scenario


def is_placed(scenario: Scenario) -> bool:
    """Whether its terminals stand at places in metres."""
    return bool(scenario.tx_position or scenario.tx_distance)


def places_in(scenario: Scenario, angle: Real) -> Places:
    """Where the antennas stand. ``angle`` (4,) is one of a box, for terminals at a distance."""
    step = scenario.antenna_spacing * LIGHT_SPEED / scenario.link_frequency
    terminals = []
    for side, direction in zip(("tx", "rx"), angle.reshape(2, 2), strict=True):
        centre, distance, offsets, count = (
            getattr(scenario, f"{side}_{key}")
            for key in ("position", "distance", "offsets", "antennas")
        )
        line = np.outer((count - 1) / 2 - np.arange(count), [step, 0, 0])
        terminals.append(np.add(centre or distance * unit_vectors(direction), offsets or line))
    scatterers = [each[:3] for each in scenario.scatterers or ()]
    places = places_of(scenario.link_frequency, terminals[0], terminals[1], scatterers)
    return places._replace(users=scenario.objective == "sum_rate")


def placed_scene_of(scenario: Scenario, array: Array, angle: Real) -> PlacedScene:
    """Raises ``NotApplicable`` if the antennas have no room."""
    loads = [_ohms(each[3]) for each in scenario.scatterers or ()]
    given = _ohms(scenario.tx_impedance), _ohms(scenario.rx_impedance), loads
    return placed_scene(array, places_in(scenario, angle), given, direct=bool(scenario.direct))


def whole_scene_of(scenario: Scenario, network: Measurement) -> Scene:
    """The scene in the scenario's Touchstone file."""
    ports = scenario.tx_ports, scenario.rx_ports, scenario.scatterer_ports or ()
    given = scenario.tx_impedance, scenario.rx_impedance, scenario.scatterer_impedance
    tx, rx, loads = map(_ohms, given)
    return WholeScene(network, port_roles(len(network.impedance), *ports), (tx, rx, loads))


def _ohms(value: float | str) -> Any:
    return value if value == "matched" else math.inf if value == "open" else complex(value)
