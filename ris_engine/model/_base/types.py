"""Array aliases, and the two errors that the model raises."""

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


class ModelError(ValueError):
    """The input describes no valid array, link or load. The message names the cause."""


class NotApplicable(ModelError):
    """Each part is valid, but their combination has no meaning."""
