"""``make bench``: every row beside its baseline, as a Markdown table. Name modules to run fewer."""

import os
import sys
from importlib import import_module

# Both sides of each comparison get one thread, unless a row says otherwise.
for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{pool}_NUM_THREADS"] = "1"

MODULES = (
    "large",
    "element_wise",
    "methods",
    "sum_rate",
    "proofs",
    "closed_form",
    "pattern",
    "commands",
    "serial_costs",
    "many_workers",
)


def shown(seconds):
    if seconds is None:
        return ""
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def main(names):
    print("| work | ours | baseline | result | target |\n| --- | --- | --- | --- | --- |")
    for name in names:
        for row in import_module(f"tests.benchmarks.{name}").rows():
            target = row.target + (", **missed**" if row.met is False else "")
            cells = row.work, shown(row.ours), shown(row.baseline), row.result, target
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or MODULES)
