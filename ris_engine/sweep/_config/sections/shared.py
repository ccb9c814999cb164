"""The limits and the checks that several sections use."""

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Numbers
from ris_engine.sweep._config.fields import Section

MAX_ELEMENTS = 65_536
ELEMENTS = Numbers(1, MAX_ELEMENTS, whole=True)
WAVELENGTHS = Numbers(1e-9, 1e4)
SEED = Numbers(0, 2**53, whole=True)
HERTZ = Numbers(0, 1e18)


def excludes(section: Section, key: str, *others: str) -> None:
    """Refuse each of the other keys beside this one."""
    for other in others:
        if {key, other} <= section.model_fields_set:
            raise BadKey(other, f"{key} already decides this. Remove one of the two.")
