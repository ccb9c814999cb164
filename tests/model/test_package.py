import subprocess
import sys
from pathlib import Path

from ris_engine import model

ROOT = Path(__file__).parents[2]


def test_every_public_name_loads_with_numpy_alone():
    heavy = "{'flint', 'h5py', 'numba', 'scipy', 'skrf'}"
    code = f"import sys; from ris_engine.model import *; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "\n"
    assert set(model.__all__) <= set(dir(model))
    assert not hasattr(model, "absent")
