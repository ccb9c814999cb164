"""The names in a sweep's dataset: what each means, and that users' names clash with none."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ris_engine.model._internal import OBJECTIVES
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.models import Sweep
from ris_engine.sweep._config.sections import KEYS
from ris_engine.sweep._grid.metrics import Metric
from ris_engine.sweep._grid.results import VARIABLES, Variable

# All that the engine itself can put into a dataset.
BUILT_IN = {
    "spacing": Variable("element spacing", "wavelengths"),
    "n_elements": Variable("number of elements"),
    "angle": Variable("directions of the transmitter and the receiver"),
    "alpha_tx": Variable("azimuth of the transmitter", "degree"),
    "alpha_rx": Variable("azimuth of the receiver", "degree"),
    "elevation_tx": Variable("elevation of the transmitter", "degree"),
    "elevation_rx": Variable("elevation of the receiver", "degree"),
    "gamma": Variable("dissipation resistance over the reference resistance"),
    "method_name": Variable("method"),
    "realization": Variable("channel realisation"),
    "element": Variable("element, counted row by row from 0"),
    "group_member": Variable("member of a group of connected loads, from 0"),
    "iteration": Variable("iteration; 0 is the start"),
    "reference_resistance": Variable("reference resistance R", "ohm"),
    "components": Variable("capacitors and inductors of the RIS"),
    "element_spacing": Variable("element spacing that the aperture gives", "wavelengths"),
    "history": Variable("objective at the start and after each iteration; NaN pads"),
    **VARIABLES,
    **{dim: Variable(text) for kind in OBJECTIVES.values() for dim, text in kind.antennas.items()},
    **{name: Variable(*key.declared.about) for name, key in KEYS.items() if key.declared.about},
    **{
        f"{side}_position_{part}": Variable(f"{terminal} position {part}", "m")
        for side, terminal in (("tx", "transmitter"), ("rx", "receiver"))
        for part in "xyz"
    },
}
# Figures and selections give these a meaning of their own.
_RESERVED = {"method", "sweep"}


def describe(sweep: Sweep, metrics: Iterable[Metric]) -> dict[str, Variable]:
    """Every name that the sweep's dataset can hold."""
    about = BUILT_IN | {option_dimension(name): Variable(name) for name in sweep.options}
    for metric in metrics:
        about |= metric.variables | {dim: each for dim, (each, _) in metric.dimensions.items()}
    return about


def check_names(labels: dict[str, Any], metrics: Iterable[Metric]) -> None:
    """Raises ``BadKey``. Names that differ only in case share a folder on some systems."""
    taken = {name.casefold() for name in (*BUILT_IN.keys() - KEYS.keys(), *_RESERVED, *labels)}
    for metric in metrics:
        for name in (*metric.variables, *metric.dimensions):
            if name.casefold() in taken:
                raise BadKey("metrics", f"{name} has another meaning in the dataset. Rename it.")
        taken |= {name.casefold() for name in metric.variables}


def dimension_of(name: str) -> str:
    """What the dataset calls one of a sweep's axes."""
    return (KEYS[name].declared.dimension if name in KEYS else None) or name


def option_dimension(name: str) -> str:
    """An option's name in the dataset: its own, unless the engine uses that."""
    taken = name.casefold() in (*BUILT_IN, *KEYS, *_RESERVED)
    return f"option_{name}" if taken else name
