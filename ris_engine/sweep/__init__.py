"""Sweeps from Python, and from a Snakefile of your own.

``run`` is ``ris-sweep run`` as a function. ``RULES`` is the path of the workflow's rules, for
Snakemake's ``include`` or ``module``.
"""

from ris_engine.sweep._base.bundle import RULES
from ris_engine.sweep._base.errors import SweepError, UsageError
from ris_engine.sweep._from_python import FailedPointsError, run

__all__ = ["RULES", "FailedPointsError", "SweepError", "UsageError", "run"]
