"""The settings of a sweep that are no dimension of its dataset, read from its attributes."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ris_engine.figures._layout.options import RATE

# The units and defaults of early datasets, which lack the attribute `about`.
_FIRST_UNITS = {
    **dict.fromkeys(("row_spacing", "length", "radius"), "wavelengths"),
    **dict.fromkeys(("resistance", "series_resistance", "states"), "ohm"),
    **dict.fromkeys(("min_reactance", "max_reactance"), "ohm"),
    **dict.fromkeys(("frequency", "spacing_frequency"), "Hz"),
    "direct_phase": "degree",
    "snr_db": "dB",
}
_FIRST_DEFAULTS = {
    "solver.max_iterations": 20_000,
    "solver.tolerance": 1e-10,
    "solver.restarts": 0,
    "solver.seed": 0,
}
# These keys only say what is stored or averaged, and change no point.
_NOT_STATED = ("solver.history", "link.realizations")


@dataclass(frozen=True)
class Setting:
    """One key of a section, such as ``array.length``, with its value as JSON holds it."""

    section: str
    key: str
    value: Any
    long_name: str
    units: str

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names that its dimension may have in a sweep that varies it."""
        qualified = f"{self.section}_{self.key}", f"{self.key}_type"
        return qualified if self.section == "solver" else (*qualified, self.key)


def json_attribute(attributes: Mapping[Any, Any], name: str) -> dict[str, Any]:
    """An attribute that holds a JSON object. It is empty if it is absent or something else."""
    try:
        return dict(json.loads(attributes[name]))
    except (KeyError, TypeError, ValueError):
        return {}


def objective_of(dataset: xr.Dataset) -> str:
    """The variable that the methods maximised: as the config says, or else the first rate."""
    if config := json_attribute(dataset.attrs, "config"):
        link = config.get("link")
        name = link.get("objective") if isinstance(link, dict) else None
        return name if isinstance(name, str) and name in dataset else "array_gain"
    scalars = (name for name, v in dataset.data_vars.items() if v.ndim == dataset["status"].ndim)
    return next((str(n) for n in scalars if dataset[n].attrs.get("units") == RATE), "array_gain")


def read_settings(dataset: xr.Dataset, y: str) -> list[Setting]:
    """The config's settings that shape the variable ``y``, apart from defaults and dimensions.

    The attribute ``about`` gives ``[long name, units]`` for each key, and may add the default.
    """
    about, settings = json_attribute(dataset.attrs, "about"), []
    for section, key, value in _keys(dataset):
        name = f"{section}.{key}"
        words = key.replace("_", " ")
        words = f"{section} {words}" if key in ("file", "seed", "tolerance") else words
        long_name, units, *default = about.get(name) or (words, _FIRST_UNITS.get(key, "1"))
        if value is None or value in (default or [_FIRST_DEFAULTS.get(name)]):
            continue
        if isinstance(value, dict):
            value = {part: v for part, v in value.items() if not _is_axis(dataset, v)}
        setting = Setting(section, key, value, str(long_name), str(units))
        varied = isinstance(value, list) and {key, *setting.dimensions} & set(dataset.dims)
        if not varied and value != {}:
            settings.append(setting)
    return settings + _design_settings(dataset, y)


def _design_settings(dataset: xr.Dataset, y: str) -> list[Setting]:
    """Each key of the section ``evaluate`` shapes one variable only. Most are dimensions."""
    section = json_attribute(dataset.attrs, "config").get("evaluate") or {}
    rx, seed = section.get("rx"), section.get("seed")
    if y == "pattern" and isinstance(rx, dict) and isinstance(rx.get("elevation"), int | float):
        about = "observed elevation", "degree"
        return [Setting("evaluate", "observed_rx_elevation", rx["elevation"], *about)]
    if y == "perturbed_gain" and seed:
        return [Setting("evaluate", "seed", seed, "seed of the trials", "1")]
    return []


def _keys(dataset: xr.Dataset) -> Iterator[tuple[str, str, Any]]:
    for section, keys in json_attribute(dataset.attrs, "config").items():
        if isinstance(keys, dict) and section not in (*dataset.dims, "evaluate"):
            for key, value in keys.items():
                if f"{section}.{key}" not in _NOT_STATED:
                    yield section, key, value


def _is_axis(dataset: xr.Dataset, value: Any) -> bool:
    return isinstance(value, list) and any(
        dataset[d].values.tolist() == value for d in dataset.dims
    )
