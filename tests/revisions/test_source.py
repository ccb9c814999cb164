"""An edit reaches the methods that import it, in whatever way, and words reach none."""

import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ris_engine.methods import METHODS
from ris_engine.sweep._code.engine import PACKAGE, Engine
from ris_engine.sweep._code.revisions import DESIGN
from ris_engine.sweep._code.source import Parsed
from tests.revisions.pinned import present_results
from tests.workspace import edit

CONNECTED = "methods/_solvers/fully_connected.py"


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(PACKAGE, tmp_path / "ris_engine", ignore=ignored)


def reached(package, path, old, new):
    """The methods whose cache key changes with this edit."""

    def keys():
        engine = Engine(package)
        return {method: engine.key({"method": method}) for method in METHODS}

    before = keys()
    edit(package / path, old, new)
    return {method for method, key in keys().items() if key != before[method]}


def test_a_formula_reaches_the_methods_that_import_it(package):
    assert reached(package, CONNECTED, "/ 2", "/ 3") == {"fully_connected"}
    assert reached(package, "model/_base/trigonometry.py", "np.pi", "3.14") == set(METHODS)
    assert reached(package, "model/_arrays/induced_emf.py", "x.si()", "x.ci()") == set(METHODS)
    stepping = reached(package, "methods/_solvers/element_wise.py", "\n@method", "\nX = 1\n@method")
    assert {"element_wise", "certified"} <= stepping
    assert not stepping & {"z_opt", "s_uni", "fully_connected"}


@pytest.mark.parametrize(
    ("path", "old", "new"),
    [
        (CONNECTED, "\ndef ", "\n# A remark.\n\n\ndef "),
        (CONNECTED, "The gain alone", "Just the gain"),
        ("figures/_page/style.py", "import ", "import os, "),
        ("cli.py", "import gc", "import gc, re"),
    ],
)
def test_words_and_figures_reach_nothing(package, path, old, new):
    assert reached(package, path, old, new) == set()


@pytest.mark.parametrize(
    "statement",
    [
        "from ris_engine.methods.mine.deep.factor import HALF",
        "from ris_engine.methods.mine import HALF",
        "from ris_engine.methods.mine import *",
        "from ris_engine.methods import mine",
        "from ris_engine.methods.mine.deep import factor as f",
        "import ris_engine.methods.mine.deep.factor as f",
        "import ris_engine",
        "from LEVELmine.deep.factor import HALF",
        "def late():\n    from ris_engine.methods.mine import HALF",
        "import importlib\nf = importlib.import_module('ris_engine.methods.' + 'mine')",
        "from importlib import import_module as load",
        "import sys\nf = sys.modules['ris_engine.methods.mine']",
        "from ris_engine.methods.compiled import HALF",
        "from ris_engine.methods import solve as other",
    ],
)
def test_a_formula_is_found_however_it_is_imported(package, statement):
    (package / "methods/mine/deep").mkdir(parents=True)
    (package / "methods/mine/__init__.py").write_text("from .deep.factor import HALF\n")
    (package / "methods/mine/deep/factor.py").write_text("HALF = 0.5\n")
    with (package / CONNECTED).open("a") as file:
        file.write(statement.replace("LEVEL", "." * CONNECTED.count("/")) + "\n")
    assert reached(package, "methods/mine/deep/factor.py", "0.5", "0.6") == {"fully_connected"}


def test_code_and_data_outside_the_package_count_too(package, monkeypatch):
    monkeypatch.syspath_prepend(package.parent)
    (package.parent / "tricks.py").write_text("HALF = open('half.txt').read()\n")
    (package.parent / "half.txt").write_text("0.5")
    edit(package / CONNECTED, "import numpy", "import tricks\nimport numpy")
    assert reached(package, "../tricks.py", "read()", "read(2)") == {"fully_connected"}
    assert reached(package, "../half.txt", "0.5", "0.6") == {"fully_connected"}


def test_a_name_that_is_passed_on_may_come_to_mean_another(package):
    (package / "methods/names.py").write_text("from math import sin as wave\n")
    edit(
        package / CONNECTED,
        "import numpy",
        "from ris_engine.methods.names import wave\nimport numpy",
    )
    assert reached(package, "methods/names.py", "sin", "cos") == {"fully_connected"}


def test_code_in_a_package_file_reaches_all_that_lies_below_it(package):
    with (package / "model/__init__.py").open("a") as file:
        file.write("Link.SCALE = 1\n")
    assert reached(package, "model/__init__.py", "SCALE = 1", "SCALE = 2") == set(METHODS)


def test_two_threads_of_a_worker_can_parse_at_once():
    class Slow:
        def __del__(self):
            time.sleep(0.001)  # The garbage collector lets the other thread in.

    def parse(depth):
        if depth:
            return parse(depth - 1)
        for _ in range(10):
            garbage = Slow()
            garbage.cycle = garbage
            del garbage
            digest = Parsed(b"x = [f(1)]\n" * 200, "").digest
        return digest

    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(parse, [0, 20]))) == 1


def test_every_module_that_computes_is_behind_the_key():
    present_results()  # Imports and compiles.
    ran, active = {method: set() for method in (*METHODS, DESIGN)}, [None]

    def note(frame, event, _):
        name = frame.f_code.co_qualname
        if name in ("BoxSolver.work", "BoxSolver._measure") and event == "call":
            active.append(frame.f_locals["self"]._scenario.method if "work" in name else DESIGN)
        elif name in ("BoxSolver.work", "BoxSolver._measure") and event == "return":
            active.pop()
        if event == "call" and active[-1] in ran:
            ran[active[-1]].add(frame.f_globals.get("__name__", ""))

    sys.setprofile(note)
    try:
        present_results()
    finally:
        sys.setprofile(None)
    engine = Engine()
    for method, modules in ran.items():
        own = {name for name in modules if name.startswith("ris_engine")}
        assert len(own) > 10
        assert own <= engine.modules(method).keys()
