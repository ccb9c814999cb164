"""The optional sections of a sweep. Each widens the paper's model.

A key that is declared here becomes a dimension where it holds a list, a part of the cache's key
where it differs from its default, and an attribute of each ``Scenario``.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ris_engine.sweep._config.axes import Axis
from ris_engine.sweep._config.fields import Parameter, Section, parameters
from ris_engine.sweep._config.sections.array import ArraySection
from ris_engine.sweep._config.sections.loads import LoadsSection, NetworkSection
from ris_engine.sweep._config.sections.scene import LinkSection
from ris_engine.sweep._config.sections.shared import ELEMENTS, SEED, WAVELENGTHS
from ris_engine.sweep._config.sections.solver import SolverSection

__all__ = [
    "ELEMENTS",
    "KEYS",
    "SECTIONS",
    "SEED",
    "WAVELENGTHS",
    "ArraySection",
    "Key",
    "LinkSection",
    "LoadsSection",
    "NetworkSection",
    "SolverSection",
]

SECTIONS: dict[str, type[Section]] = {
    "array": ArraySection,
    "link": LinkSection,
    "loads": LoadsSection,
    "network": NetworkSection,
    "solver": SolverSection,
}


class Key(NamedTuple):
    """Where a parameter stands in a sweep, what it declares, and its default."""

    section: str
    key: str
    declared: Parameter
    default: Any


def _keys() -> Iterator[tuple[str, Key]]:
    for name, section in SECTIONS.items():
        declarations = parameters(section)
        for key, default in section.model_validate({}):
            value = default.values[0] if isinstance(default, Axis) else default
            yield declarations[key].name or key, Key(name, key, declarations[key], value)


# Every key of the sections, by its name in datasets and scenarios.
KEYS = dict(_keys())
