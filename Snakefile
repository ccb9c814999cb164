"""config -> plan -> compute (per partition) -> collect (per sweep) -> figures

The config is config.yaml, or the one given with --configfile. It is not read through the
`configfile` directive, which would merge the two and take 1e-3 for text.

No rule declares the cache or a dataset as its output, since Snakemake deletes outputs. The rules
pass markers within a folder of the run, and the session works out which are needed.
"""

from ris_engine.sweep._workflow.session import Session

session = Session(workflow)


report: "workflow/report/workflow.rst"


wildcard_constraints:
    run=r"\.ris-sweep/runs/[0-9a-f-]+",
    partition=r"\d+",
    sweep=r"\d+",


include: "workflow/rules/compute.smk"
include: "workflow/rules/results.smk"


rule all:
    input:
        session.target,
    default_target: True


onstart:
    session.start()


onsuccess:
    session.finish(complete=True)


onerror:
    session.finish(complete=False)
