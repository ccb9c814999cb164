"""From a scenario to the links that a method solves."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ris_engine.model import (
    ArrayGain,
    Loads,
    Objective,
    Propagation,
    SpectralEfficiency,
    behind_network,
)
from ris_engine.model._internal import far_field_links

if TYPE_CHECKING:
    from ris_engine.model import Array, Link
    from ris_engine.model._internal import Channels, Links, Measurement
    from ris_engine.sweep._grid.box import Box
    from ris_engine.sweep._grid.scenario import Scenario


class Inputs(NamedTuple):
    """The content of a scenario's files. ``channels`` holds the realisations of one box."""

    measurement: Measurement | None = None
    channels: Channels | None = None


def array_of(scenario: Scenario, inputs: Inputs, spacing: float) -> Array | None:
    """The array at one spacing, unless the channel file holds it."""
    return _ARRAYS[scenario.element](scenario, inputs, spacing) if scenario.element else None


def links_of(scenario: Scenario, inputs: Inputs, box: Box) -> Links:
    """The links of a box with one spacing, in its order, without any network."""
    array = array_of(scenario, inputs, float(box.spacing[0]))
    if scenario.link_file:
        return _links_from_file(scenario, inputs, array, box)
    assert array is not None
    return _links_in_far_field(scenario, inputs, array, box)


def at_load_ports(scenario: Scenario, link: Link) -> Link:
    """The link as the loads see it."""
    return behind_network(link, scenario.group_size)


def loads_of(scenario: Scenario, reference_resistance: float) -> Loads:
    """The admissible loads."""
    series = scenario.series_resistance
    if scenario.bits:
        return Loads.from_bits(
            scenario.bits, reference_resistance=reference_resistance, resistance=series
        )
    return Loads(scenario.min_reactance, scenario.max_reactance, scenario.states, series)


def objective_of(scenario: Scenario) -> Objective:
    """What is maximised."""
    if scenario.snr_db is None:
        return ArrayGain()
    return SpectralEfficiency(10 ** (scenario.snr_db / 10), scenario.water_filling)


def _isotropic_array(scenario: Scenario, inputs: Inputs, spacing: float) -> Array:
    from ris_engine.model import isotropic_array

    return isotropic_array(
        scenario.n_elements,
        spacing,
        rows=scenario.rows,
        row_spacing=scenario.row_spacing,
        resistance=scenario.resistance,
    )


def _dipole_array(scenario: Scenario, inputs: Inputs, spacing: float) -> Array:
    from ris_engine.model import dipole_array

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
    from ris_engine.model import measured_array

    assert inputs.measurement is not None
    assert scenario.frequency is not None
    # The array's size is fixed, so its size in wavelengths grows with the frequency.
    scale = scenario.frequency / scenario.spacing_frequency if scenario.spacing_frequency else 1.0
    row_spacing = scenario.row_spacing and scale * scenario.row_spacing
    return measured_array(
        inputs.measurement, scale * spacing, rows=scenario.rows, row_spacing=row_spacing, warn=False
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
    from ris_engine.model._internal import channel_links

    assert inputs.channels is not None
    resistance = inputs.channels.resistance or (array.resistance if array else scenario.resistance)
    loads, objective = loads_of(scenario, resistance), objective_of(scenario)
    return channel_links(inputs.channels, array, box.gamma, loads, objective)


_ARRAYS = {"isotropic": _isotropic_array, "dipole": _dipole_array, "touchstone": _touchstone_array}
