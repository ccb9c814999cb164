import re
import subprocess
import sys
from pathlib import Path

import pytest

from ris_engine import model

ROOT = Path(__file__).parents[2]


def test_every_public_name_loads_with_numpy_alone():
    heavy = "{'flint', 'h5py', 'numba', 'scipy', 'skrf'}"
    code = f"import sys; from ris_engine.model import *; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "\n"
    assert set(model.__all__) <= set(dir(model))
    assert not hasattr(model, "absent")


@pytest.mark.parametrize("page", ["model", "arrays", "networks"])
def test_the_examples_of_the_manual_print_what_it_says(page, tmp_path, monkeypatch, capsys):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    exec(code, {})
    stated = re.findall(r"^print\(.*  # (.*)", code, re.MULTILINE)
    assert stated
    assert capsys.readouterr().out.splitlines() == stated
