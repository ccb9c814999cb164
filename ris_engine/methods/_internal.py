"""What other layers use of ``methods`` beyond its public names. Any release may change it."""

from ris_engine.methods._kernels.compilation import load_compiler
from ris_engine.methods._registry import built_in, module_name
from ris_engine.methods._solution import Solutions

__all__ = ["Solutions", "built_in", "load_compiler", "module_name"]
