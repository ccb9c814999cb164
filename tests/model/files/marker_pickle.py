"""A harmless pickle that shows whether it was loaded."""

from dataclasses import dataclass
from pathlib import Path


@dataclass
class Marker:
    path: Path

    def __reduce__(self):
        return Path.touch, (self.path,)
