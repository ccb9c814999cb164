"""Third-party files that are not part of this repository."""

from pathlib import Path

import pytest

_SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(name):
    """The path of such a file; skips the test where it is absent."""
    path = _SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is third-party material, looked for in shared/ beside the checkout")
    return path
