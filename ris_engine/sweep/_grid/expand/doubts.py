"""What can be said against a scenario before it is solved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ris_engine.model import Loads, ModelError, pattern_mismatch
from ris_engine.model._internal import Complex, Room
from ris_engine.sweep._grid.links.build import (
    Inputs,
    array_of,
    loads_of,
    method_of,
    objective_of,
    self_impedances,
)
from ris_engine.sweep._grid.links.inputs import Reader
from ris_engine.sweep._grid.links.scenes import is_placed, places_in, whole_scene_of
from ris_engine.sweep._grid.scenario import Scenario

# Loads that lose more than this against the same ones around the resonance get a warning.
_MISSED_DECIBELS = 3


class Doubts:
    """Looks once at each array.

    Attributes
    ----------
    notes : warnings, which the dataset keeps.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.notes: dict[str, None] = {}
        self._arrays: dict[tuple[object, ...], tuple[Complex, float] | str] = {}
        self._rooms: dict[tuple[object, ...], Room] = {}

    def objection(
        self, scenario: Scenario, spacings: Sequence[float], angles: Sequence[Sequence[float]]
    ) -> str:
        """Why no point is applicable at any of these ascending spacings and angles, or ""."""
        method = method_of(scenario)
        antennas = scenario.rx_antennas, scenario.tx_antennas
        loads = loads_of(scenario, scenario.resistance)
        if objection := method.objection(antennas, loads, objective_of(scenario)):
            return f"{scenario.method} {objection}"
        if is_placed(scenario) and (objection := self._lack_of_room(scenario, spacings, angles)):
            return objection
        # Isotropic elements in a grid always fit, and have no reactance.
        if scenario.element == "isotropic" and not scenario.positions:
            return ""
        found = self._self_impedances(scenario, spacings[-1])
        if isinstance(found, str):
            return found
        if loads.restricted and not method.network and scenario.group_size == 1:
            self._check_resonance(scenario, *found)
        return ""

    def _lack_of_room(
        self, scenario: Scenario, spacings: Sequence[float], angles: Sequence[Sequence[float]]
    ) -> str:
        """Where only some points have no room for the terminals, the run marks those."""
        objection = ""
        for spacing in spacings:
            key = spacing, scenario.n_elements, *scenario.values_in("array")
            for angle in angles:
                try:
                    if key not in self._rooms:
                        array = array_of(scenario, self._reader.inputs(scenario), spacing)
                        assert array is not None
                        self._rooms[key] = Room(array)
                    self._rooms[key].check(places_in(scenario, np.array(angle)))
                except ModelError as error:
                    objection = str(error)
                else:
                    return ""
        return objection

    def _self_impedances(self, scenario: Scenario, spacing: float) -> tuple[Complex, float] | str:
        """Those of the elements, and R; or why the array cannot exist."""
        inputs = self._reader.inputs(scenario)
        if scenario.tx_ports and inputs.measurement:
            try:
                ports = whole_scene_of(scenario, inputs.measurement).ports
            except ModelError as error:
                return str(error)
            return ports.self_impedances, ports.resistance
        if inputs.channels and inputs.channels.z_r is not None:
            return self_impedances(inputs, None), inputs.channels.resistance or scenario.resistance
        if not inputs.measurement and inputs.positions is None and scenario.model != "nec":
            # Wires that overlap at the widest spacing always do. A 2 x 2 corner is enough.
            rows, columns = scenario.rows, scenario.n_elements // scenario.rows
            scenario = scenario.replace(
                n_elements=min(rows, 2) * min(columns, 2), rows=min(rows, 2)
            )
        key = spacing, scenario.n_elements, *scenario.values_in("array")
        if key not in self._arrays:
            try:
                array = array_of(scenario, inputs, spacing)
                if scenario.model == "nec":  # Check the limits, but solve only one wire here.
                    array = array_of(scenario.replace(n_elements=1, rows=1), Inputs(), spacing)
                assert array is not None
                self._arrays[key] = self_impedances(inputs, array), array.resistance
            except ModelError as error:
                self._arrays[key] = str(error)
            else:
                assumed = inputs.measurement and not inputs.channels
                if assumed and (mismatch := pattern_mismatch(array)):
                    self.notes[mismatch] = None
        return self._arrays[key]

    def _check_resonance(self, scenario: Scenario, z: Complex, resistance: float) -> None:
        given, centred = (
            _reach(loads_of(scenario.replace(offset=offset), resistance, z), complex(z.mean()))
            for offset in (scenario.offset, "resonance")
        )
        if centred > given * 10 ** (_MISSED_DECIBELS / 20):
            loss = f"about {20 * np.log10(centred / given):.0f} dB" if given else "all the gain"
            note = (
                f"the loads miss the elements' resonance at {-z.imag.mean():.4g} ohm, which costs "
                f"{loss}. `offset: resonance` in the section loads centres them on it"
            )
            self.notes[note] = None


def _reach(loads: Loads, z: complex) -> float:
    """The mean amplitude that one uncoupled element can add in a random phase, up to a factor.

    Its possible currents lie on a circle. That mean is the perimeter of their convex hull.
    """
    if loads.states:
        turns = np.arctan2(np.array(loads.states) + z.imag, z.real)
    else:
        limits = np.arctan2(np.array([loads.minimum, loads.maximum]) + z.imag, z.real)
        turns = np.linspace(limits[0], limits[1], 100)
    currents = np.exp(2j * turns)
    return float(abs(currents - np.roll(currents, 1)).sum())
