# Snakemake deletes a rule's outputs before its command runs, and again if the command fails.
# So `collect` and `draw` write the results, and the rules that declare them have no command.


rule collect:
    """Build one sweep's dataset from the cache, and swap it in whole."""
    input:
        ris.collect_inputs,
    output:
        touch("{run}/collected/{sweep}"),
    log:
        "{run}/logs/collect-{sweep}.log",
    wildcard_constraints:
        run=ris.run_pattern,
    localrule: True
    params:
        job=ris.job,
    shell:
        "{params.job} collect {wildcards.run} {wildcards.sweep:q} 1 {log:q}"


rule dataset:
    """One sweep's dataset."""
    input:
        ris.dataset_inputs,
    output:
        directory(f"{ris.output}{{sweep}}.zarr"),
    wildcard_constraints:
        sweep=ris.sweep_pattern,
    localrule: True


rule draw:
    """Draw one figure, or all that are out of date, from the datasets alone."""
    input:
        ris.draw_inputs,
    output:
        touch("{run}/drawn/{figure}"),
    log:
        "{run}/logs/draw-{figure}.log",
    wildcard_constraints:
        run=ris.run_pattern,
    localrule: True
    threads: ris.draw_cores
    params:
        job=ris.job,
    shell:
        "{params.job} draw {wildcards.run} {wildcards.figure:q} {threads} {log:q}"


rule figure:
    """One figure, and its numbers."""
    input:
        ris.figure_inputs,
    output:
        f"{ris.output}figures/{{figure}}.pdf",
        report(
            f"{ris.output}figures/{{figure}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        f"{ris.output}figures/{{figure}}.csv",
    wildcard_constraints:
        figure=ris.figure_pattern,
    localrule: True
