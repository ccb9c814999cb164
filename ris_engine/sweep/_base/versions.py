"""The software that a number came from."""

import platform
from functools import cache
from importlib import metadata

NUMERICS = ("ris-engine", "numpy", "scipy", "numba", "python-flint", "PyNEC")
PIPELINE = ("snakemake", "distributed", "xarray", "zarr")


@cache
def versions(packages: tuple[str, ...]) -> dict[str, str]:
    """Of Python and of those packages that are installed."""
    found = {"python": platform.python_version()}
    for name in packages:
        for distribution in metadata.distributions(name=name):
            found.setdefault(name, distribution.version)
    return found
