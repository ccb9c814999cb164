"""From a scenario to the links that a method solves.

The steps that differ between scenarios are looked up by name. That keeps the code of a dipole,
say, out of the fingerprint of isotropic elements.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ris_engine.model._far_field import Propagation, far_field_links
from ris_engine.model._loads import Loads
from ris_engine.model._objective import SpectralEfficiency

if TYPE_CHECKING:
    from ris_engine.model._array import Array
    from ris_engine.model._channel_file import Channels
    from ris_engine.model._link import Link, Links
    from ris_engine.model._touchstone import Measurement
    from ris_engine.sweep._grid.box import Box
    from ris_engine.sweep._grid.scenario import Scenario


class Inputs(NamedTuple):
    """The content of a scenario's files. ``channels`` holds the realisations of one box."""

    measurement: Measurement | None = None
    channels: Channels | None = None


class Steps(NamedTuple):
    """The names of the functions below that a scenario uses."""

    array: str
    links: str
    network: str


def steps(scenario: Scenario) -> Steps:
    """How a scenario is built."""
    return Steps(
        f"_{scenario.element or 'no'}_array",
        "_links_from_file" if scenario.link_file else "_links_in_far_field",
        "_partial_network" if scenario.group_size > 1 else "_no_network",
    )


def _step(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = globals()[name]
    return function


def array_of(scenario: Scenario, inputs: Inputs, spacing: float) -> Array | None:
    """The array at one spacing, unless the channel file holds it."""
    return _step(steps(scenario).array)(scenario, inputs, spacing)


def links_of(scenario: Scenario, inputs: Inputs, box: Box) -> Links:
    """The links of a box with one spacing, in its order, without any network."""
    array = array_of(scenario, inputs, float(box.spacing[0]))
    return _step(steps(scenario).links)(scenario, inputs, array, box)


def at_load_ports(scenario: Scenario, link: Link) -> Link:
    """The link as the loads see it."""
    return _step(steps(scenario).network)(scenario, link)


def loads_of(scenario: Scenario, reference_resistance: float) -> Loads:
    """The admissible loads."""
    series = scenario.series_resistance
    if scenario.bits:
        return Loads.from_bits(
            scenario.bits, reference_resistance=reference_resistance, resistance=series
        )
    return Loads(scenario.min_reactance, scenario.max_reactance, scenario.states, series)


def objective_of(scenario: Scenario) -> SpectralEfficiency | None:
    """What is maximised; None is the array gain."""
    if scenario.snr_db is None:
        return None
    return SpectralEfficiency(10 ** (scenario.snr_db / 10), scenario.water_filling)


def _no_array(scenario: Scenario, inputs: Inputs, spacing: float) -> None:
    return None


def _isotropic_array(scenario: Scenario, inputs: Inputs, spacing: float) -> Array:
    from ris_engine.model._isotropic import isotropic_array

    return isotropic_array(
        scenario.n_elements,
        spacing,
        rows=scenario.rows,
        row_spacing=scenario.row_spacing,
        resistance=scenario.resistance,
    )


def _dipole_array(scenario: Scenario, inputs: Inputs, spacing: float) -> Array:
    from ris_engine.model._dipole import dipole_array

    assert scenario.length is not None
    assert scenario.radius is not None
    return dipole_array(
        scenario.n_elements,
        spacing,
        length=scenario.length,
        radius=scenario.radius,
        rows=scenario.rows,
        row_spacing=scenario.row_spacing,
    )


def _touchstone_array(scenario: Scenario, inputs: Inputs, spacing: float) -> Array:
    from ris_engine.model._touchstone import measured_array

    assert inputs.measurement is not None
    assert scenario.frequency is not None
    # The array's size is fixed, so its size in wavelengths grows with the frequency.
    scale = scenario.frequency / scenario.spacing_frequency if scenario.spacing_frequency else 1.0
    row_spacing = scenario.row_spacing and scale * scenario.row_spacing
    return measured_array(
        inputs.measurement, scale * spacing, rows=scenario.rows, row_spacing=row_spacing
    )


def _links_in_far_field(scenario: Scenario, inputs: Inputs, array: Array, box: Box) -> Links:
    propagation = Propagation(
        direct=scenario.direct,
        direct_phase=scenario.direct_phase,
        k_factor=scenario.k_factor,
        seed=scenario.fading_seed,
        tx_antennas=scenario.tx_antennas,
        rx_antennas=scenario.rx_antennas,
    )
    tx, rx = box.angle[:, :2], box.angle[:, 2:]
    loads, objective = loads_of(scenario, array.resistance), objective_of(scenario)
    return far_field_links(array, tx, rx, box.gamma, box.realization, propagation, loads, objective)


def _links_from_file(scenario: Scenario, inputs: Inputs, array: Array | None, box: Box) -> Links:
    from ris_engine.model._channel_links import channel_links

    assert inputs.channels is not None
    resistance = inputs.channels.resistance or (array.resistance if array else scenario.resistance)
    loads, objective = loads_of(scenario, resistance), objective_of(scenario)
    return channel_links(inputs.channels, array, box.gamma, loads, objective)


def _no_network(scenario: Scenario, link: Link) -> Link:
    return link


def _partial_network(scenario: Scenario, link: Link) -> Link:
    from ris_engine.model._networks import behind_network

    return behind_network(link, scenario.group_size)
