rule plan:
    """Find the points that the cache lacks, and share them among partitions of equal cost."""
    output:
        directory("{run}/partitions"),
    log:
        "{run}/logs/plan.log",
    wildcard_constraints:
        run=ris.run_pattern,
    localrule: True
    params:
        job=ris.job,
    shell:
        "{params.job} plan {wildcards.run} all 1 {log}"


rule compute:
    """Feed one partition to Dask. Each batch enters the cache as it arrives."""
    input:
        "{run}/partitions",
    output:
        touch("{run}/computed/{partition}"),
    log:
        "{run}/logs/compute-{partition}.log",
    wildcard_constraints:
        run=ris.run_pattern,
    threads: ris.workers
    resources:
        mem_mb=ris.resource("mem_mb"),
        runtime=ris.resource("runtime"),
    params:
        job=ris.job,
    shell:
        "{params.job} compute {wildcards.run} {wildcards.partition} {threads} {log}"
