"""A function from a Python session is known by its content, and needs nothing on a worker."""

import pickle
import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import pytest

from ris_engine.sweep._base.errors import OwnCodeError, UsageError
from ris_engine.sweep._study import load_study
from tests.workspace import SMALL

SESSION = """
import functools, sys
import numpy as np
import helper
from helper import Scale

TABLE = np.arange(3.0)
WORDS = {"a", "b", "c", "d"}

@functools.cache
def three(n):
    return 3 if n == 0 else three(n - 1)

def f(link, step=1):
    '''Words.'''
    import late
    with open("log.txt", "a") as log:
        log.write("called")
    assert "a" in WORDS and "b" in {"b", "c", "e"}
    data = float(np.loadtxt("data.txt"))
    return step + TABLE.sum() + three(2) + helper.g() + Scale()(1) + late.X + data
"""
HELPER = """
K = 10
def g():
    return K
class Scale:
    def __call__(self, x):
        return 100 * x
"""


def wrapped(function):
    return (
        load_study({"sweeps": {"s": SMALL | {"method": function}}}).grids[0].blocks[0].scenario.own
    )


@pytest.fixture
def session(tmp_path, monkeypatch):
    """Runs a cell with changes, as a notebook does, and wraps its function."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(old="", new=""):
        files = {"cell.py": SESSION, "helper.py": HELPER, "late.py": "X = 1000", "data.txt": "0.5"}
        for name, text in files.items():
            (tmp_path / name).write_text(text.replace(old, new) if old else text)
        names = {"__name__": "__main__"}
        exec(compile((tmp_path / "cell.py").read_text(), tmp_path / "cell.py", "exec"), names)
        try:
            return wrapped(names["f"])
        finally:
            del sys.modules["helper"]

    return run


def test_each_thing_that_a_function_refers_to_is_in_its_key(session):
    edits = [
        ("step=1", "step=2"),
        ("arange(3.0)", "arange(4.0)"),
        ("return 3", "return 4"),
        ("K = 10", "K = 11"),
        ("100 * x", "101 * x"),
        ("X = 1000", "X = 1001"),
        ("0.5", "0.6"),
        ("TABLE = ", "helper.K = 12\nTABLE = "),
    ]
    assert len({session(*edit).digest for edit in [(), *edits]}) == 1 + len(edits)


def test_what_a_function_imports_counts_even_if_its_text_is_gone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("def f(link):\n    from late import X", names := {"__name__": "__main__"})
    digests = set()
    for value in (1, 2):
        (tmp_path / "late.py").write_text(f"X = {value}")
        digests.add(wrapped(names["f"]).digest)
    assert len(digests) == 2


def test_words_lines_and_logs_are_not_in_its_key(session, tmp_path):
    first = session().digest
    (tmp_path / "log.txt").write_text("called")
    assert session("Words.", "Other words.").digest == first
    assert session("TABLE = ", "UNUSED = 1\n\nTABLE = ").digest == first


def test_the_key_is_the_same_in_another_session_and_the_function_runs_elsewhere(session, tmp_path):
    function = session()
    script = (
        "exec(compile(open('cell.py').read(), __import__('os').path.abspath('cell.py'), 'exec'))\n"
        "from ris_engine.sweep._code.callables import function_in_memory, Path\n"
        "print(function_in_memory(f, 'f', Path.cwd()).digest)"
    )
    there = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert there.stdout.strip() == function.digest, there.stderr
    for path in tmp_path.glob("*.*"):
        path.unlink()
    with pickle.loads(pickle.dumps(function)).loaded({"step": 2}) as loaded:
        assert loaded(None) == 2 + 3 + 3 + 10 + 100 + 1000 + 0.5


def test_closures_and_partial_functions_differ_by_their_values():
    def with_load(x):
        def same(link, extra=0):
            return [x + extra] * 4

        return same

    made = [with_load(1), with_load(2), partial(with_load(1), extra=1), with_load(1)]
    digests = [wrapped(function).digest for function in made]
    assert len(set(digests)) == 3
    assert digests[0] == digests[3]


def test_what_cannot_be_labelled_or_sent_is_refused():
    lock = threading.Lock()

    def locked(link):
        return lock

    with pytest.raises(UsageError, match=r"locked cannot be sent to a worker .*lock"):
        wrapped(locked)
    with pytest.raises(UsageError, match="Label them, as in"):
        wrapped([lambda link: 0, lambda link: 1])
    with pytest.raises(UsageError, match='"a b" cannot label a result'):
        wrapped({"a b": lambda link: 0})


@dataclass
class Same:
    load: float

    @cached_property
    def doubled(self):
        return 2 * self.load

    def __call__(self, link):
        return self.doubled


assigned = lambda link: 5  # noqa: E731


def test_lambdas_and_objects_are_methods_and_a_dict_labels_them():
    methods = [assigned, lambda link: 7, Same(1), {"low": Same(2), "high": Same(3)}]
    results = {}
    for block in load_study({"sweeps": {"s": SMALL | {"method": methods}}}).grids[0].blocks:
        with block.scenario.own.loaded({}) as function:
            results[block.scenario.own.name] = function(None)
    assert results == {"assigned": 5, "lambda": 7, "Same": 2, "low": 4, "high": 6}


def test_an_error_shows_the_line_of_the_session(session, tmp_path):
    function = pickle.loads(pickle.dumps(session("return 3 if", "return 3 / n if")))
    (tmp_path / "cell.py").unlink()
    where = r"\(cell.py, line 12, in three: return 3 / n if"
    with pytest.raises(OwnCodeError, match=where), function.loaded({}) as loaded:
        loaded(None)


def test_a_function_typed_at_the_prompt_has_its_imports_in_its_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("def f(link):\n    from late import X\n    return X", names := {"__name__": "__main__"})
    digests = set()
    for text in ("X = 1", "X = 2"):
        (tmp_path / "late.py").write_text(text)
        digests.add(wrapped(names["f"]).digest)
    assert len(digests) == 2


def test_a_file_in_a_folder_that_the_function_names_is_in_its_key(tmp_path, monkeypatch):
    def reads(link):
        return Path("tables", "x.txt").read_text()

    monkeypatch.chdir(tmp_path)
    (tmp_path / "tables").mkdir()
    digests = set()
    for text in "12":
        (tmp_path / "tables/x.txt").write_text(text)
        digests.add(wrapped(reads).digest)
    assert len(digests) == 2
