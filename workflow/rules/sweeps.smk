"""All rules but `all`. Another Snakefile finds this file as `ris_engine.sweep.RULES`."""

from ris_engine.sweep._internal import open_session

ris = open_session(workflow, config)


include: "compute.smk"
include: "results.smk"
