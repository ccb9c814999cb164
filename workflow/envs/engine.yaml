# The rules call the Python that runs Snakemake by its full path, so that the plan and the jobs
# have the same engine. They need nothing else than a shell, and no --use-conda.
channels:
  - conda-forge
dependencies:
  - bash
