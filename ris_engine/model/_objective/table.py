"""The objectives that a config can name. Each field of one is a value of a sweep's scenario."""

from ris_engine.model._objective import ArrayGain, Objective
from ris_engine.model._objective.spectral_efficiency import SpectralEfficiency
from ris_engine.model._objective.sum_rate import SumRate

_KINDS: list[type[Objective]] = [
    ArrayGain,
    SpectralEfficiency,
    SumRate,
]
OBJECTIVES = {kind.name: kind for kind in _KINDS}


def parameters_of(name: str) -> tuple[str, ...]:
    """The fields that an objective is made from, in their order."""
    return tuple(getattr(OBJECTIVES[name], "__match_args__", ()))


def objectives_with(parameter: str) -> tuple[str, ...]:
    """The names of those that have this field."""
    return tuple(name for name in OBJECTIVES if parameter in parameters_of(name))
