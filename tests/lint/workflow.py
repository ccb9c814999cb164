"""``snakemake --lint``, without its demand for a conda environment.

The jobs must have the very engine that made the plan, so they use the Python that runs Snakemake.
"""

import re
import subprocess
import sys

lint = subprocess.run([sys.executable, "-m", "snakemake", "--lint"], capture_output=True, text=True)
findings = re.findall(r"^ +\* (.*)", lint.stderr, re.MULTILINE)
only_conda = findings and all("conda environment" in finding for finding in findings)
if lint.returncode and not only_conda:
    sys.exit(lint.stderr)
