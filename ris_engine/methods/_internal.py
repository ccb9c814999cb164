"""What other layers use of ``methods`` beyond its public names. Any release may change it."""

from ris_engine.methods._kernels.compilation import load_compiler
from ris_engine.methods._method import Method
from ris_engine.methods._own import declared, lent, own_method, takes_settings
from ris_engine.methods._registry import built_in, module_name
from ris_engine.methods._solution import MAX_NODES, MIN_GAP, Solutions

__all__ = [
    "MAX_NODES",
    "MIN_GAP",
    "Method",
    "Solutions",
    "built_in",
    "declared",
    "lent",
    "load_compiler",
    "module_name",
    "own_method",
    "takes_settings",
]
