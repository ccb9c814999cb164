# `ris-sweep run --slurm`, or `snakemake --profile workflow/profiles/slurm`.
# Only the rule `compute` is submitted. Its cores, memory and time come from the plan.
executor: slurm
jobs: 100
keep-going: true
latency-wait: 60

# A job that was cancelled, timed out or lost its node goes on from the cache.
retries: 3

# squeue needs no accounting database. Without one, the plugin's default waits for ever.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
# Use the default account, unless the resource slurm_account names one. The plugin ignores
# this setting, but its subclass in ris_engine/sweep/_workflow/slurm.py does not.
slurm-no-account: true
# Keeps paths with spaces or quotes intact.
slurm-pass-command-as-script: true
