"""The last import of the process from which local workers are forked."""

from ris_engine.methods._internal import load_compiler

load_compiler()
