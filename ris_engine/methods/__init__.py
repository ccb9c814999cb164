"""Ways to choose the loads of a link, all behind ``solve``."""

from ris_engine.methods._global.branching.verification import verify_proof
from ris_engine.methods._global.certificate import verify_certificate
from ris_engine.methods._proof import Proof
from ris_engine.methods._registry import METHODS, hardware_of, solve
from ris_engine.methods._solution import Settings, Solution, Status

__all__ = [
    "METHODS",
    "Proof",
    "Settings",
    "Solution",
    "Status",
    "hardware_of",
    "solve",
    "verify_certificate",
    "verify_proof",
]
