"""The million points as a researcher would run them: ``python -m <this module> HOW RESULT``."""

import itertools
import sys
import tempfile

import numpy as np

from tests.reference import plain

AXES = {
    "spacing": [k / 250 for k in range(1, 251)],
    "n": [4, 8, 16, 32],
    "rx": [1.75 * k for k in range(100)],
    "gamma": [1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1],
}


def gain(spacing, n, rx, gamma):
    return plain.decoupled(*plain.link(n, spacing, 0, rx, gamma))


def in_a_loop():
    return [gain(*point) for point in itertools.product(*AXES.values())]


def under_xyzpy():
    """In batches on two processes, which is far quicker than its one task for each point."""
    import xyzpy

    with tempfile.TemporaryDirectory() as folder:
        crop = xyzpy.Runner(gain, "gain").Crop(name="gain", parent_dir=folder, num_batches=20)
        crop.sow_combos(AXES, verbosity=0)
        crop.grow_missing(num_workers=2, verbosity=0)
        return crop.reap()["gain"].transpose(*AXES).values


if __name__ == "__main__":
    np.save(sys.argv[2], {"loop": in_a_loop, "xyzpy": under_xyzpy}[sys.argv[1]]())
