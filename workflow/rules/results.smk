rule collect:
    """Build one sweep's dataset from the cache, and swap it in whole."""
    input:
        session.computed,
    output:
        touch("{run}/collected/{sweep}"),
    log:
        "{run}/logs/collect-{sweep}.log",
    localrule: True
    conda:
        "../envs/engine.yaml"
    params:
        job=session.job,
    shell:
        "{params.job} collect {wildcards.run} {wildcards.sweep} 1 {log}"


rule figures:
    """Draw the figures that are out of date, from the datasets alone."""
    input:
        session.collected,
    output:
        report(
            directory("{run}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
    log:
        "{run}/logs/figures.log",
    localrule: True
    conda:
        "../envs/engine.yaml"
    threads: session.local_cores
    params:
        job=session.job,
    shell:
        "{params.job} figures {wildcards.run} 0 {threads} {log}"
