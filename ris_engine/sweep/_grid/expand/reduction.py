"""From one value of each key to a scenario's values, reduced to what has an effect.

Labels that differ only in a key without effect then share their points. A key that is not named
here passes through, so it always enters the cache's key.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from ris_engine.methods._internal import Method
from ris_engine.model import ModelError
from ris_engine.model._internal import (
    Measurement,
    PatternTable,
    Reading,
    installed_program,
    port_roles,
)
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis
from ris_engine.sweep._config.models import Sweep
from ris_engine.sweep._config.sections import KEYS
from ris_engine.sweep._grid.expand.patterns import check_table
from ris_engine.sweep._grid.expand.scenes import odd_positions, reduce_scene
from ris_engine.sweep._grid.links.inputs import Reader, depends_on_spacing, locate

Values = dict[str, Any]

_MODEL_KEYS = {name: key for name, key in KEYS.items() if key.section != "solver"}
_CONDITIONAL = [name for name, key in _MODEL_KEYS.items() if key.declared.only_with]
_NAMES = {key[:2]: name for name, key in KEYS.items()}
_BY_NEC2C = (
    "PyNEC is missing, so nec2c solves the wires. It gives only five digits, so more points are "
    "flagged. `pip install PyNEC` mends that"
)


@dataclass
class Reduced:
    """What one choice of the keys comes to.

    Attributes
    ----------
    constant : the axes of a box on which the points do not depend.
    spacing : the one that an aperture gives.
    objection : why the keys do not fit each other, or "".
    """

    values: Values
    constant: tuple[str, ...] = ()
    spacing: float | None = None
    objection: str = ""


@contextmanager
def _blamed_on(key: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise BadKey(key, f"{error}.") from None


class Reduction:
    """Reads a sweep's files on the way, and collects the readers' ``notes``."""

    def __init__(self, sweep: Sweep, folder: Path, reader: Reader) -> None:
        self._sweep, self._folder, self._reader = sweep, folder, reader
        self.spacings = list(sweep.spacing.values) if sweep.spacing else [math.nan]
        self.notes: dict[str, None] = {}
        self._stored_realizations: dict[str, int] = {}
        self._tables: set[PatternTable] = set()

    def sizes(self) -> Axis:
        """The numbers of elements in the files of whole links, or in those of positions."""
        link = self._sweep.link
        files = link.file if link.whole else self._sweep.array.positions
        assert files
        if any("{n_elements" in name for name in files.values):
            raise BadKey("n_elements", "is missing. Add it: a file name holds {n_elements}.")
        if self._sweep.spacing is None and any(map(depends_on_spacing, files.values)):
            raise BadKey("spacing", "is missing. Add it: a file name holds {spacing}.")
        with _blamed_on("link.file" if link.whole else "array.positions"):
            paths = [locate(self._folder, name, self.spacings[0], 0) for name in files.values]
            sizes = {self._size_in(path) for path in paths}
        return Axis(len(sizes), True, lambda: sizes)

    def _size_in(self, path: Path) -> int:
        if not (link := self._sweep.link).whole:
            return len(self._reader.positions(path)[1])
        ports, named = (
            self._reader.ports(path),
            (link.tx_ports, link.rx_ports, link.scatterer_ports),
        )
        with _blamed_on("link"):
            return len(port_roles(ports, *(each or () for each in named)).ris)

    def realizations(self) -> int | None:
        """The length of that dimension, if there is one. Ask after the last ``reduce``."""
        wanted, stored = self._sweep.realizations, self._stored_realizations
        if wanted and self._sweep.link.file and not stored:
            raise BadKey("link.realizations", "the file holds just one channel. Remove this key.")
        fewest = min(stored, key=stored.__getitem__, default=None)
        if fewest and stored[fewest] < (wanted or max(stored.values())):
            count = stored[fewest]
            cause = f"{fewest} holds only {count} realisations. Set this to {count} or fewer."
            raise BadKey("link.realizations", cause)
        return wanted or max(stored.values(), default=None)

    def reduce(self, chosen: Values, method: Method) -> Reduced:
        """``chosen`` has a value for each of ``KEYS``, N, and the spacing if files depend on it."""
        n = chosen["n_elements"]
        result = Reduced(values := {name: chosen[name] for name in _MODEL_KEYS})
        for name in ("realizations", *(k for k in _CONDITIONAL if not _counts(k, chosen))):
            values.pop(name, None)
        self._shape(result, n)
        spacing = result.spacing or chosen.get("spacing", self.spacings[0])
        self._array(result, n, spacing)
        _fading(result, placed=self._sweep.link.placed)
        if users := values.get("users"):
            values |= {"users": tuple(map(astuple, users)), "rx_antennas": len(users)}
        if self._sweep.link.placed or self._sweep.link.whole:
            reduce_scene(values, chosen)
            result.constant += ("angle",) * (not values["tx_distance"])
        if values["tx_ports"]:
            self._whole_link(result, n, spacing)
        elif values["link_file"]:
            self._channel_file(result, n, spacing)
        if "power" in values:
            values["water_filling"] = values.pop("power") != "equal" and values["tx_antennas"] > 1
        values["group_size"] = min(values["group_size"], n) if method.coupled else 1
        _loads(values, behind_network=bool(method.network) or values["group_size"] > 1)
        return result

    def _shape(self, result: Reduced, n: int) -> None:
        values = result.values
        rows, columns, aperture = values["rows"], values.pop("columns"), values.pop("aperture")
        if rows == "square":
            rows = math.isqrt(n)
            result.objection = "" if rows**2 == n else f"{n} elements do not fill a square"
        elif columns:
            rows = max(n // columns, 1)
            result.objection = f"{n} elements do not fill rows of {columns}" if n % columns else ""
        elif n % rows:
            result.objection = f"{n} elements do not fill {rows} equal rows"
        values |= {"rows": rows, "row_spacing": values["row_spacing"] if rows > 1 else None}
        if aperture:
            # Twelve digits, as in a range, so that these points are those of the plain spacing.
            result.spacing = float(f"{aperture / max(n // rows - 1, 1):.12g}")
            result.constant += ("spacing",)
            if n == rows > 1:
                result.objection = "a single column has no aperture"

    def _array(self, result: Reduced, n: int, spacing: float) -> None:
        values, array = result.values, self._sweep.array
        values["element"] = values.pop("element_type")
        if template := values["positions"]:
            with _blamed_on("array.positions"):
                path = locate(self._folder, template, spacing, n)
                values["positions"], positions = self._reader.positions(path)
            if frequency := values["link_frequency"]:
                self.notes |= dict.fromkeys(odd_positions(positions, spacing, frequency))
            if len(positions) != n:
                result.objection = f"{path.name} holds {len(positions)} positions, not N = {n}"
        if template := values.get("array_file"):
            self._one_spacing("array.file", template)
            with _blamed_on("array.file"):
                path = locate(self._folder, template, spacing, n)
                found = self._reader.measurement(path, values["frequency"], n, values["port_delay"])
            values["array_file"] = found[0]
            self.notes |= dict.fromkeys(found[1].notes)
            if values["spacing_frequency"] == values["frequency"]:
                del values["spacing_frequency"]
            resistance = values.pop("resistance")
            if "resistance" in array.model_fields_set and "isotropic" not in array.element.values:
                values["file_resistance"] = resistance
            if values["patterns"]:
                self._patterns(values, n, spacing, found[1])
        if values.get("model") == "nec":
            with _blamed_on("array.model"):
                values["nec_program"] = installed_program()
            if values["nec_program"] == "nec2c":
                self.notes[_BY_NEC2C] = None

    def _patterns(self, values: Values, n: int, spacing: float, measurement: Measurement) -> None:
        self._one_spacing("array.patterns", template := values["patterns"])
        with _blamed_on("array.patterns"):
            path = locate(self._folder, template, spacing, n)
            values["patterns"], table = self._reader.patterns(path)
            details = (values[key] for key in ("other_ports", "drive", "polarization"))
            Reading(table, *details).check(measurement)
            if table not in self._tables:
                check_table(table, self._sweep)
                self._tables.add(table)

    def _whole_link(self, result: Reduced, n: int, spacing: float) -> None:
        values, template = result.values, result.values["link_file"]
        if self._sweep.array.model_fields_set:
            raise BadKey("array", f"{template} holds the array already. Remove this section.")
        self._one_spacing("link.file", template)
        with _blamed_on("link.file"):
            path = locate(self._folder, template, spacing, n)
            size = self._size_in(path)
            values["link_file"], found = self._reader.measurement(path, values["link_frequency"])
        if size != n:
            result.objection = f"{path.name} has {size} ports for the RIS, not N = {n}"
        self.notes |= dict.fromkeys(found.notes)
        values["element"] = None
        result.constant += ("spacing", "realization")

    def _channel_file(self, result: Reduced, n: int, spacing: float) -> None:
        values, sweep = result.values, self._sweep
        template = values["link_file"]
        with _blamed_on("link.file"):
            file, channels = self._reader.channels(locate(self._folder, template, spacing, n))
        name = Path(file.path).name
        if channels.n_elements != n:
            cause = f"{name} describes {channels.n_elements} elements, not {n}."
            raise BadKey("n_elements", f"{cause} Write {channels.n_elements}.")
        self.notes |= dict.fromkeys(channels.notes)
        values["link_file"], (values["rx_antennas"], values["tx_antennas"]) = (
            file,
            channels.antennas,
        )
        result.constant += ("angle",)
        if channels.realizations:
            self._stored_realizations[name] = channels.realizations
        else:
            result.constant += ("realization",)
        if channels.z_r is not None:
            if sweep.array.model_fields_set:
                raise BadKey("array", f"{name} holds Z_R already. Remove one of the two.")
            self._one_spacing("link.file", template)
            result.constant += ("spacing",)
            values["element"] = None
        elif sweep.spacing is None and not sweep.array.aperture:
            raise BadKey("spacing", f"is missing. Add it: {name} holds no Z_R.")
        elif "resistance" not in sweep.array.model_fields_set:
            r = channels.resistance
            if values["element"] == "isotropic" and r not in (None, values["resistance"]):
                cause = f"is missing, and {name} has R = {r:g} ohm, not the default."
                raise BadKey(
                    "array.resistance", f"{cause} Give that of one element, most likely R."
                )

    def _one_spacing(self, key: str, template: str) -> None:
        aperture = self._sweep.array.aperture
        count = aperture.size if aperture else len(self.spacings)
        if count > 1 and not depends_on_spacing(template):
            raise BadKey(
                key,
                f"one file describes the array at one spacing, but the sweep has "
                f"{count}. Put {{spacing}} in the name, or keep one spacing.",
            )


def _counts(name: str, chosen: Values) -> bool:
    """Whether a key has an effect, by what it declares."""
    key = KEYS[name]
    if not key.declared.only_with:
        return True
    other, *words = key.declared.only_with
    value = chosen[condition := _NAMES[key.section, other]]
    return (value in words if words else bool(value)) and _counts(condition, chosen)


def _fading(result: Reduced, *, placed: bool) -> None:
    """Every kind of fading is a Rician factor."""
    values = result.values
    fading, seed = values.pop("fading"), values.pop("seed", 0)
    values["k_factor"] = {"none": math.inf, "rayleigh": 0.0}.get(fading, values.get("k_factor"))
    if values["k_factor"] < math.inf:
        values["fading_seed"] = seed
        # Without a line of sight, the directions of distant terminals have no effect.
        result.constant += ("angle",) * (values["k_factor"] == 0 and not placed)
    elif not values["link_file"]:
        values.pop("correlated", None)
        result.constant += ("realization",)


def _loads(values: Values, *, behind_network: bool) -> None:
    if states := values["states"]:
        values["states"] = tuple(sorted({abs(x) if math.isinf(x) else x for x in states}))
    if values["bits"] == math.inf:
        values["bits"] = None
    bounded = math.isfinite(values["min_reactance"]) or math.isfinite(values["max_reactance"])
    # A power-matching network has already cancelled the elements' reactance.
    if not (states or values["bits"] or bounded) or (
        values["offset"] == "resonance" and behind_network
    ):
        del values["offset"]
