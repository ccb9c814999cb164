# `ris-sweep run` applies this profile to every run.

# The jobs are few and alike, so there is no packing to optimise.
scheduler: greedy
# A run holds a lock of its own, which ends with its process.
nolock: true
# One dataset that cannot be written is no reason to skip the others.
keep-going: true
# Results are written whole or not at all, so Snakemake need never remove one.
keep-incomplete: true
