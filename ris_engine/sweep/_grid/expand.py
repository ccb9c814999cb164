"""From a sweep's settings to its grid, with each scenario reduced to what has an effect."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ris_engine.methods import Settings
from ris_engine.methods._internal import built_in
from ris_engine.model import ModelError
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._code.engine import Engine
from ris_engine.sweep._config.models import Sweep, check_size
from ris_engine.sweep._grid.build import Inputs, array_of, loads_of, objective_of
from ris_engine.sweep._grid.grid import Block, Grid
from ris_engine.sweep._grid.inputs import Reader, depends_on_spacing, locate
from ris_engine.sweep._grid.scenario import Scenario

Fields = dict[str, Any]


def expand(name: str, sweep: Sweep, folder: Path, code: Engine, reader: Reader) -> Grid:
    """The grid, without figures. Raises ``BadKey`` for what the config alone did not show."""
    expansion = _Expansion(sweep, folder, code, reader)
    blocks = list(expansion.blocks())
    if all(block.objection for block in blocks):
        raise BadKey("", f"no point is applicable: {blocks[0].objection}. Change one of the two.")

    labels = {
        "spacing": expansion.spacings,
        "n_elements": list(sweep.n_elements.values),
        "angle": [angle.label for angle in sweep.angle.values] if sweep.angle else ["given"],
        "gamma": list(sweep.gamma.values),
        "method_name": list(sweep.method.values),
    }
    labels |= {key: list(axis.values) for key, axis in sweep.options.items() if axis.listed}
    if count := expansion.realizations():
        check_size(math.prod(map(len, labels.values())) * count)
        labels["realization"] = list(range(count))
    angles = [angle.degrees for angle in sweep.angle.values] if sweep.angle else [(math.nan,) * 4]

    variables = ["array_gain", "status", "reason", "iterations", "seconds", "reactance"]
    variables += ["reference_resistance", "components"]
    variables += ["spectral_efficiency"] * (sweep.link.snr_db is not None)
    variables += ["history"] * sweep.solver.history
    variables += ["upper_bound", "multipliers"] * ("certified" in sweep.method.values)
    config = sweep.model_dump(mode="json", exclude_unset=True)
    config |= sweep.model_dump(mode="json", include={"gamma", "solver"})
    return Grid(name, labels, angles, variables, blocks, config, {}, list(expansion.notes))


@contextmanager
def _blamed_on(key: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise BadKey(key, f"{error}.") from None


class _Expansion:
    def __init__(self, sweep: Sweep, folder: Path, code: Engine, reader: Reader) -> None:
        self.sweep, self.folder, self.code, self.reader = sweep, folder, code, reader
        self.spacings = list(sweep.spacing.values) if sweep.spacing else [math.nan]
        self.notes: dict[str, None] = {}
        self._stored_realizations: dict[str, int] = {}

    def blocks(self) -> Iterator[Block]:
        sweep = self.sweep
        outer = {"n_elements": sweep.n_elements, "method_name": sweep.method, **sweep.options}
        files = [
            name for axis in (sweep.array.file, sweep.link.file) if axis for name in axis.values
        ]
        if any(map(depends_on_spacing, files)):
            if sweep.spacing is None:
                raise BadKey("spacing", "is missing. Add it: a file name holds {spacing}.")
            outer["spacing"] = sweep.spacing
        always = ("n_elements", "method_name", "spacing")
        placed = [key for key, axis in outer.items() if axis.listed or key in always]
        for choice in itertools.product(*(enumerate(axis.values) for axis in outer.values())):
            chosen = dict(zip(outer, choice, strict=True))
            values = {key: value for key, (_, value) in chosen.items()}
            yield self._block({key: chosen[key][0] for key in placed}, values)

    def realizations(self) -> int | None:
        """The length of that dimension, if there is one."""
        wanted, stored = self.sweep.realizations, self._stored_realizations
        if wanted and self.sweep.link.file and not stored:
            raise BadKey("link.realizations", "the file holds just one channel. Remove this key.")
        fewest = min(stored, key=stored.__getitem__, default=None)
        if fewest and stored[fewest] < (wanted or max(stored.values())):
            count = stored[fewest]
            cause = f"{fewest} holds only {count} realisations. Set this to {count} or fewer."
            raise BadKey("link.realizations", cause)
        return wanted or max(stored.values(), default=None)

    def _block(self, place: dict[str, int], values: Fields) -> Block:
        method, n = built_in(values["method_name"]), values["n_elements"]
        constant: list[str] = []
        link = self._given_link(values, constant) if "link_file" in values else _far_field(values)
        if "link_file" not in link and "k_factor" not in link:
            constant.append("realization")
        if link.get("k_factor") == 0:
            constant.append("angle")  # There is no line of sight.
        if "snr_db" in values:
            several = link["tx_antennas"] > 1 and values["power"] == "water_filling"
            link |= {"snr_db": values["snr_db"], "water_filling": several}
        array = {} if "element" in link else self._array(values)
        scenario = Scenario(
            method=values["method_name"],
            n_elements=n,
            group_size=min(values["group_size"], n) if method.coupled else 1,
            settings=Settings(),
            **array | link | self._loads(values),
        )
        read = method.reads(objective_of(scenario), self.sweep.solver.restarts)
        settings = Settings(**{name: getattr(self.sweep.solver, name) for name in read})
        scenario = replace(scenario, settings=settings)
        family = scenario.family(self.code.key(scenario.identity()))
        return Block(place, scenario, family, tuple(constant), self._objection(scenario, values))

    def _objection(self, scenario: Scenario, values: Fields) -> str:
        antennas = scenario.rx_antennas, scenario.tx_antennas
        loads, objective = loads_of(scenario, scenario.resistance), objective_of(scenario)
        if objection := built_in(scenario.method).objection(antennas, loads, objective):
            return f"{scenario.method} {objection}"
        n, rows = scenario.n_elements, scenario.rows
        if values["rows"] == "square" and rows**2 != n:
            return f"{n} elements do not fill a square"
        if n % rows:
            return f"{n} elements do not fill {rows} equal rows"
        if scenario.element == "dipole":
            # Wires that overlap at the widest spacing do so at all. A corner of the array tells.
            corner = replace(
                scenario, n_elements=min(rows, 2) * min(n // rows, 2), rows=min(rows, 2)
            )
            try:
                array_of(corner, Inputs(), self.spacings[-1])
            except ModelError as error:
                return str(error)
        return ""

    def _array(self, values: Fields) -> Fields:
        element, n = values["element_type"], values["n_elements"]
        rows = math.isqrt(n) if values["rows"] == "square" else values["rows"]
        fields = {"element": element, "rows": rows}
        fields["row_spacing"] = values.get("row_spacing") if rows > 1 else None
        if element == "isotropic":
            return fields | {"resistance": values["resistance"]}
        if element == "dipole":
            return fields | {"length": values["length"], "radius": values["radius"]}
        frequency, fixed_at = values["frequency"], self.sweep.array.spacing_frequency
        self._one_spacing("array.file", values["array_file"])
        with _blamed_on("array.file"):
            path = self._path(values["array_file"], values)
            file, measurement = self.reader.measurement(path, frequency, n)
        self.notes |= dict.fromkeys(measurement.notes)
        fields["spacing_frequency"] = None if fixed_at == frequency else fixed_at
        return fields | {"array_file": file, "frequency": frequency}

    def _given_link(self, values: Fields, constant: list[str]) -> Fields:
        with _blamed_on("link.file"):
            file, channels = self.reader.channels(self._path(values["link_file"], values))
        name, n = Path(file.path).name, channels.n_elements
        if n != values["n_elements"]:
            cause = f"{name} describes {n} elements, not {values['n_elements']}. Write {n}."
            raise BadKey("n_elements", cause)
        self.notes |= dict.fromkeys(channels.notes)
        constant.append("angle")
        if channels.realizations:
            self._stored_realizations[name] = channels.realizations
        else:
            constant.append("realization")
        receive, transmit = channels.antennas
        fields: Fields = {"link_file": file, "rx_antennas": receive, "tx_antennas": transmit}
        if channels.z_r is not None:
            if self.sweep.array.model_fields_set:
                raise BadKey("array", f"{name} holds Z_R already. Remove one of the two.")
            self._one_spacing("link.file", values["link_file"])
            constant.append("spacing")
            return fields | {"element": None}
        if self.sweep.spacing is None:
            raise BadKey("spacing", f"is missing. Add it: {name} holds no Z_R.")
        unstated = "resistance" not in self.sweep.array.model_fields_set
        other = channels.resistance not in (None, values["resistance"])
        if unstated and other and values["element_type"] == "isotropic":
            cause = f"is missing, and {name} has R = {channels.resistance:g} ohm, not the default."
            raise BadKey("array.resistance", f"{cause} Give that of one element, most likely R.")
        return fields

    def _loads(self, values: Fields) -> Fields:
        fields = {k: values[k] for k in ("min_reactance", "max_reactance", "series_resistance")}
        if states := self.sweep.loads.states:
            fields["states"] = tuple(
                sorted({abs(x) if math.isinf(x) else x for x in states.values})
            )
        bits = values.get("bits", math.inf)
        return fields | {"bits": None if math.isinf(bits) else bits}

    def _path(self, template: str, values: Fields) -> Path:
        spacing = values.get("spacing", self.spacings[0])
        return locate(self.folder, template, spacing, values["n_elements"])

    def _one_spacing(self, key: str, template: str) -> None:
        if len(self.spacings) > 1 and not depends_on_spacing(template):
            raise BadKey(
                key,
                f"one file describes the array at one spacing, but the sweep has "
                f"{len(self.spacings)}. Put {{spacing}} in the name, or keep one spacing.",
            )


def _far_field(values: Fields) -> Fields:
    fields = {key: values[key] for key in ("direct", "tx_antennas", "rx_antennas")}
    fields["direct_phase"] = values["direct_phase"] if values["direct"] else 0.0
    k_factor = {"none": math.inf, "rayleigh": 0.0, "rician": values.get("k_factor")}[
        values["fading"]
    ]
    if k_factor != math.inf:
        fields |= {"k_factor": k_factor, "fading_seed": values["seed"]}
    return fields
