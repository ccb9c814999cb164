rule plan:
    """Subtract the cache from the grids, and share the rest among partitions of equal cost."""
    output:
        directory("{run}/partitions"),
    log:
        "{run}/logs/plan.log",
    localrule: True
    conda:
        "../envs/engine.yaml"
    params:
        job=session.job,
    shell:
        "{params.job} plan {wildcards.run} 0 1 {log}"


rule compute:
    """Feed one partition to Dask. Each batch enters the cache as it arrives."""
    input:
        "{run}/partitions",
    output:
        touch("{run}/computed/{partition}"),
    log:
        "{run}/logs/compute-{partition}.log",
    conda:
        "../envs/engine.yaml"
    threads: session.workers
    resources:
        mem_mb=session.resource("mem_mb"),
        runtime=session.resource("runtime"),
    params:
        job=session.job,
    shell:
        "{params.job} compute {wildcards.run} {wildcards.partition} {threads} {log}"
