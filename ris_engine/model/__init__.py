"""Arrays, links, loads and networks. All impedances are in ohms."""

from ris_engine.model._link import Link
from ris_engine.model._loads import Loads
from ris_engine.model._objective import SpectralEfficiency
from ris_engine.model._types import ModelError, NotApplicable

__all__ = ["Link", "Loads", "ModelError", "NotApplicable", "SpectralEfficiency"]
