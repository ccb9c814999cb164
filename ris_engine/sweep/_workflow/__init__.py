"""One run: its plan, the jobs behind the Snakemake rules, and its summary."""
