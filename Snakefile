"""config -> plan -> compute (per partition) -> collect -> dataset -> draw -> figure

    snakemake --cores 2                          # everything
    snakemake --cores 2 data/figures/loss.pdf    # one figure, and only its sweep

The config is config.yaml, or the one given with --configfile. It is not read through the
`configfile` directive, which would merge the two and take 1e-3 for text.
"""


report: "workflow/report/workflow.rst"


include: "workflow/rules/sweeps.smk"


rule all:
    input:
        ris.everything,
    default_target: True
