"""What a user has set up for matplotlib neither stops nor spoils a figure, and stays as it was."""

import io
import os
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import pytest

from ris_engine.figures import FigureSpec, draw, plot
from tests.figures.datasets import sweep

RC = "text.usetex: True\nfont.size: 30\nsavefig.bbox: tight\nbackend: QtAgg\n# Größe\n"
DRAW = """
import os, sys
from ris_engine.figures import FigureSpec, draw
from tests.figures.datasets import sweep
draw(sweep(), FigureSpec(sweep="s"), "theirs")
print(os.environ["MPLBACKEND"], "matplotlib.pyplot" in sys.modules)
"""


def python(code, folder, backend):
    variables = os.environ | {"MPLBACKEND": backend, "PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=folder, env=variables, text=True).split()


def test_a_notebooks_backend_and_an_unreadable_rc_change_no_byte(tmp_path):
    (tmp_path / "matplotlibrc").write_text(RC, encoding="utf-16")
    assert python(DRAW, tmp_path, "inline_of_a_notebook") == ["inline_of_a_notebook", "False"]
    for ours in draw(sweep(), FigureSpec(sweep="s"), tmp_path / "ours"):
        assert ours.read_bytes() == ours.with_stem("theirs").read_bytes()


@pytest.mark.parametrize(("rc", "size"), [(RC, "30.0"), ('font.family: "Times', "10.0")])
def test_the_users_own_plots_keep_the_settings_that_work(tmp_path, rc, size):
    (tmp_path / "matplotlibrc").write_text(rc, encoding="utf-8")
    code = """
from ris_engine.figures._importing import import_matplotlib
import_matplotlib()
import matplotlib as mpl
print(mpl.get_backend(), mpl.rcParams["font.size"])
"""
    assert python(code, tmp_path, "svg") == ["svg", size]


def test_a_plot_shows_in_a_notebook_and_is_saved_in_its_own_style():
    plain, _ = plot(sweep())._repr_png_()
    with mpl.rc_context({"text.usetex": True, "pdf.fonttype": 3, "font.size": 30}):
        before = mpl.rcParams.copy()
        figure, pdf = plot(sweep()), io.BytesIO()
        assert figure._repr_png_()[0] == plain
        figure.savefig(pdf, format="pdf")
        assert mpl.rcParams.copy() == before
    assert plain.startswith(b"\x89PNG")
    assert b"/Type3" not in pdf.getvalue()
    # A notebook's own backend crops to this box.
    assert figure.get_tightbbox().height > 0.95 * figure.get_figheight()
