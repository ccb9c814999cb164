"""A function beside the config gets all that a built-in method gets."""

import shutil
from importlib.machinery import EXTENSION_SUFFIXES

import numpy as np
import pytest

from ris_engine.sweep._study import load_study
from tests.workspace import SMALL, edit

MINE = """
import numpy as np
from tools.values import LOAD

def same(link, extra=0):
    return np.full(link.n_elements, LOAD + extra)

def rising(link, settings):
    for k in range(settings.restarts + 1):
        yield np.full(link.n_elements, 10.0 * k)

same.label = "All $alike$"
"""
SINGLE = {"n_elements": 1, "spacing": 0.25}


def single_gain(x):
    """Of one lossless element of 50 ohms."""
    return 1 / (1 + (np.asarray(x) / 50) ** 2)


def write(folder, **files):
    for name, text in files.items():
        path = folder / (name if "." in name else name.replace("__", "/").replace("_py", ".py"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


@pytest.fixture
def mine(quick):
    write(quick.path, mine_py=MINE, tools__values_py="LOAD = 50.0\n")
    quick.configure(SINGLE | {"method": ["decoupled", "mine.py:same"]})
    return quick


def gains(workspace, method="same"):
    return workspace.dataset().array_gain.sel(method_name=method).squeeze().values


def test_an_edit_recomputes_only_the_points_of_that_file(mine):
    assert mine.step_through(figures=True) == (2, 0, 0)
    assert gains(mine) == pytest.approx(0.5)
    edit(mine.path / "mine.py", "def same(link, extra=0):", 'def same(link, extra=0):\n    "Hm."')
    edit(mine.path / "mine.py", "All $alike$", "Alike")
    assert mine.step_through() == (0, 2, 0)
    assert "Alike" in mine.dataset().method_name.attrs["labels"]
    edit(mine.path / "tools/values.py", "50.0", "25.0")
    assert "the code changed: same 1" in mine.invoke("plan")
    assert mine.step_through() == (1, 1, 0)
    assert gains(mine) == pytest.approx(0.8)
    assert "computed by other code: same. --other-code" in mine.invoke("prune", "--yes")
    mine.invoke("prune", "--yes", "--other-code")
    assert len(mine.batches()) == 2
    assert mine.step_through() == (0, 2, 0)


def test_options_and_settings_become_dimensions_of_the_methods_that_read_them(mine):
    mine.configure(
        SINGLE
        | {
            "method": ["decoupled", "mine.py:same", "mine.py:rising"],
            "options": {"extra": {"start": 0, "stop": 100, "step": 50}},
            "solver": {"restarts": [1, 2], "history": True},
        }
    )
    assert mine.step_through() == (1 + 3 + 2, 0, 0)
    data = mine.dataset().squeeze()
    same = data.array_gain.sel(method_name="same", restarts=2)
    assert same.extra.values.tolist() == [0, 50, 100]
    assert same.values == pytest.approx(single_gain([50, 100, 150]))
    history = data.history.sel(method_name="rising", restarts=2, extra=50)
    assert history.values == pytest.approx(single_gain([0, 10, 20]))


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (
            "return 1 / 0",
            "ZeroDivisionError: division by zero (mine.py, line 3, in f: return 1 / 0)",
        ),
        (
            "return np.linalg.inv(np.zeros((2, 2)))",
            "Singular matrix (mine.py, line 3, in f: return",
        ),
        ("raise SystemExit(3)", "SystemExit: 3 (mine.py, line 3"),
        ("import not_installed", "No module named 'not_installed' (mine.py, line 3"),
        ("return [0, 0]", "f: a method must give 1 real reactances in ohms"),
    ],
)
def test_an_error_fails_the_point_and_shows_the_users_line(mine, body, reason):
    write(mine.path, mine_py=f"import numpy as np\ndef f(link):\n    {body}\n")
    mine.configure(SINGLE | {"method": ["decoupled", "mine.py:f"]})
    assert mine.step_through() == (1, 0, 1)
    assert reason in mine.dataset().reason.sel(method_name="f").item()


def test_only_solving_runs_the_code(mine):
    marker = mine.path / "ran.txt"
    edit(mine.path / "mine.py", "import numpy", f"open({str(marker)!r}, 'a').close()\nimport numpy")
    mine.invoke("plan")
    assert not marker.exists()
    mine.step_through()
    assert mine.step_through() == (0, 2, 0)  # A file that the code only writes is no input.
    marker.unlink()
    for command in (["show", "data/s.zarr"], ["figures", "data/s.zarr"], ["prune"]):
        mine.invoke(*command)
    assert not marker.exists()


def own_function(workspace, method="mine.py:f"):
    workspace.configure({"method": method})
    return load_study(workspace.path / "config.yaml").grids[0].blocks[0].scenario.own


def result(function):
    with function.loaded({}) as loaded:
        return loaded(None)


@pytest.mark.parametrize(
    ("code", "path"),
    [
        ("from other import X", "other.py"),
        ("import lib.deep.other\nX = lib.deep.other.X", "lib/deep/other.py"),
        ("from lib import *", "lib/__init__.py"),
        ("def g():\n    import other\n    return other.X\nX = g()", "other.py"),
        ("import importlib\nX = importlib.import_module('ot' + 'her').X", "other.py"),
        ("import sys\nsys.path.append('lib')\nfrom other import X", "lib/other.py"),
        ("X = int(Path('lib/x.txt').read_text()[4:])", "lib/x.txt"),
        ("X = int((Path('a') / 'b' / 'x.txt').read_text()[4:])", "a/b/x.txt"),
        ("D = Path(__file__).parent / 'a'\nX = int(Path(D, 'x.txt').read_text()[4:])", "a/x.txt"),
        ("n = 4\nX = int(Path(f'x_{n}.txt').read_text()[4:])", "x_4.txt"),
        ("X = int(Path(__file__).with_name('x.txt').read_text()[4:])", "x.txt"),
        ("n = 4\nX = int(Path(f'{n}.txt').read_text()[4:])", "4.txt"),
        ("n = 4\nX = int(Path('x' + str(n) + '.txt').read_text()[4:])", "x4.txt"),
        ("X = int(Path('weights').read_text()[4:])", "weights"),
        (
            "from other import X as Y\nimport numba\n"
            "@numba.njit(cache=True)\ndef g():\n    return Y\nX = g()",
            "other.py",
        ),
    ],
)
def test_all_that_the_code_reads_is_in_its_key_and_travels_with_it(workspace, code, path):
    mine = f"from pathlib import Path\n{code}\ndef f(link):\n    return X\n"
    write(workspace.path, **{"mine.py": mine, path: "X = 1"})
    old = own_function(workspace)
    edit(workspace.path / path, "1", "2")
    new = own_function(workspace)
    assert new.digest != old.digest
    assert (result(new), result(old), result(new)) == (2, 1, 2)
    shutil.rmtree(workspace.path)  # As on a worker that has none of the files.
    assert (result(old), result(new)) == (1, 2)


def test_a_compiled_module_of_the_user_is_in_the_key(workspace):
    compiled = f"pkg/fast{EXTENSION_SUFFIXES[0]}"
    write(workspace.path, **{"pkg/__init__.py": "", compiled: "1"})
    write(workspace.path, mine_py="from pkg import fast\ndef f(link): ...")
    old = own_function(workspace).digest
    write(workspace.path, **{compiled: "2"})
    assert own_function(workspace).digest != old


def test_a_log_is_not_in_the_key(workspace):
    write(workspace.path, mine_py="logging.basicConfig(filename='my.log')\ndef f(link): ...")
    old = own_function(workspace).digest
    write(workspace.path, **{"my.log": "started"})
    assert own_function(workspace).digest == old


def test_code_under_a_main_guard_is_not_in_the_key(workspace):
    write(workspace.path, mine_py="def f(link): ...\n")
    old = own_function(workspace).digest
    trial = "if __name__ == '__main__':\n    run('config.yaml')"
    write(workspace.path, mine_py=f"def f(link): ...\n{trial}")
    assert own_function(workspace).digest == old


def test_a_file_that_an_option_names_is_watched_and_travels_unless_it_is_only_written(mine):
    code = "def f(link, table, log):\n    open(log, 'a').close()\n    return np.loadtxt(table)"
    write(mine.path, mine_py=f"import numpy as np\n{code}", **{"a.txt": "50", "b.txt": "0"})
    options = {"table": ["a.txt", "b.txt"], "log": "log.txt"}
    mine.configure(SINGLE | {"method": "mine.py:f", "options": options})
    assert mine.step_through() == (2, 0, 0)
    write(mine.path, **{"a.txt": "25"})
    assert mine.step_through() == (1, 1, 0)
    assert gains(mine, "f") == pytest.approx(single_gain([25, 0]))
    scenario = load_study(mine.path / "config.yaml").grids[0].blocks[0].scenario
    (mine.path / "a.txt").unlink()
    with scenario.own.loaded(scenario.options) as loaded:
        assert loaded(None) == 25


@pytest.mark.parametrize("file", ["random.py", "my method.py", "a/b/mine.py", "../mine.py"])
def test_the_file_can_have_any_name_and_place(workspace, file):
    write(workspace.path, **{file: "import random\ndef f(link):\n    return random.choice([7])\n"})
    assert result(own_function(workspace, f"{file}:f")) == 7


def test_a_file_in_a_package_can_import_relatively(workspace):
    write(workspace.path, **{"pkg/__init__.py": "", "pkg/x.py": "X = 3"})
    write(workspace.path, pkg__mine_py="from .x import X\nf = lambda link: X")
    assert result(own_function(workspace, "pkg/mine.py:f")) == 3


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"method": "mine.py:sane"}, 'mine.py has no function sane. Did you mean "same"?'),
        ({"method": "mien.py:same"}, 'mien.py does not exist. Did you mean "mine.py"?'),
        ({"method": "mine.py"}, "Write it as mine.py:greedy"),
        ({"method": "mine.py:gradient"}, "gradient is a built-in method"),
        ({"method": ["mine.py:same", "./mine.py:same"]}, "two functions are called same"),
        ({"method": "bad.py:f"}, "bad.py, line 1: expected ':'"),
        ({"method": "mine.py:same", "options": {"exta": 1}}, 'Did you mean "extra"?'),
        ({"method": "mine.py:same", "options": {"extra": [1, "a"]}}, "mixes numbers, texts"),
        ({"options": {"extra": 1}}, "Built-in methods read `solver`"),
        ({"method": "odd.py:f"}, "missing a required argument: 'step'"),
        ({"metrics": "odd.py:status"}, "status has another meaning in the dataset"),
    ],
)
def test_a_fault_is_named_before_the_run(mine, sweep, message):
    odd = "def f(link, *, step): ...\ndef status(link, solution): ..."
    write(mine.path, bad_py="def f(link)\n    pass", odd_py=odd)
    mine.configure(SMALL | sweep)
    assert message in mine.invoke("plan", status=2)
