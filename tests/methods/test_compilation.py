"""The cache of compiled kernels is never stale, and needs no writable install."""

import subprocess
import sys
import tempfile
from importlib import import_module, invalidate_caches

import numba
import pytest

CALLEE = """
from ris_engine.methods._kernels.compilation import kernel
OFFSET = 0

@kernel
def inner(x):
    return x * 2 + OFFSET
"""
CALLER = """
from callee import inner
from ris_engine.methods._kernels.compilation import kernel

@kernel
def outer(x):
    return inner(x) + 1
"""


class Install:
    """Two kernels in two files, and a user with a home and a temporary folder."""

    def __init__(self, root):
        self.code, self.home, self.temporary = (root / name for name in ("code", "home", "tmp"))
        for folder in (self.code, self.home, self.temporary):
            folder.mkdir()
        (self.code / "callee.py").write_text(CALLEE)
        (self.code / "caller.py").write_text(CALLER)

    def run(self, x=10):
        """Import both files afresh: the kernel's result, and whether it had to be compiled."""
        invalidate_caches()
        outer = import_module("caller").outer
        try:
            return outer(x), bool(outer.dispatcher.stats.cache_misses)
        finally:
            del sys.modules["caller"], sys.modules["callee"]

    def edit_callee(self, old, new):
        path = self.code / "callee.py"
        path.write_text(path.read_text().replace(old, new))


def forbid(folder):
    """A file in the folder's place: unlike permissions, that stops root too."""
    folder.touch()


def kernels(folder):
    return list(folder.rglob("*.kernel"))


@pytest.fixture
def install(tmp_path, monkeypatch):
    install = Install(tmp_path)
    monkeypatch.syspath_prepend(install.code)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(tempfile, "tempdir", str(install.temporary))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("HOME", str(install.home))
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    return install


def test_importing_the_methods_does_not_import_numba():
    script = """
import sys
from ris_engine.methods import METHODS
for name in METHODS:
    __import__(f"ris_engine.methods._solvers.{name}")
assert not {"numba", "llvmlite"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_change_in_another_file_recompiles_and_a_comment_does_not(install):
    assert install.run() == (21, True)
    install.edit_callee("@kernel", "# A comment.\n@kernel")
    assert install.run() == (21, False)
    install.edit_callee("x * 2", "x * 3")
    assert install.run() == (31, True)
    install.edit_callee("OFFSET = 0", "OFFSET = 5")
    assert install.run() == (36, True)
    assert len(kernels(install.code)) == 2


def test_a_read_only_install_caches_in_the_home_folder(install):
    forbid(install.code / "__pycache__")
    assert install.run() == (21, True)
    assert install.run() == (21, False)
    assert len(kernels(install.home)) == 2


def test_without_a_writable_home_it_caches_in_a_private_temporary_folder(install):
    forbid(install.code / "__pycache__")
    forbid(install.home / ".cache")
    assert install.run() == (21, True)
    assert install.run() == (21, False)
    # Once others may write there, its files are not run.
    kernels(install.temporary)[0].parent.chmod(0o777)
    assert install.run() == (21, True)


def test_with_nowhere_to_write_it_still_runs(install, monkeypatch):
    forbid(install.code / "__pycache__")
    forbid(install.home / ".cache")
    monkeypatch.setattr(tempfile, "tempdir", str(install.home / ".cache"))
    assert install.run() == (21, True)
    assert not kernels(install.code.parent)


def test_two_processes_compile_once(install):
    script = (
        f"import sys; sys.path.append({str(install.code)!r}); from caller import outer;"
        "print(outer(10), len(outer.dispatcher.stats.cache_misses))"
    )
    both = [subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) for _ in "ab"]
    assert sorted(run.communicate()[0].split() for run in both) == [[b"21", b"0"], [b"21", b"1"]]
    assert install.run() == (21, False)


def test_two_signatures_never_share_an_index_that_two_nodes_could_mix_up(install):
    assert install.run(10) == (21, True)
    assert install.run(0.25) == (1.5, True)
    assert install.run(0.25) == (1.5, False)
    assert [len(list(folder.rglob("*.nbc"))) for folder in kernels(install.code)] == [1] * 4


def test_where_numba_insists_on_its_own_folder_nothing_is_stale(install, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator", raising=False)
    assert install.run() == (21, True)
    install.edit_callee("x * 2", "x * 3")
    assert install.run() == (31, True)


def test_a_damaged_file_is_replaced(install):
    install.run()
    for path in install.code.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:-100])
    assert install.run() == (21, True)
    assert install.run() == (21, False)


def test_results_do_not_depend_on_which_kernel_was_loaded_first():
    script = """
import sys
from ris_engine.methods import Settings, solve
from ris_engine.model import far_field_link, isotropic_array
link = far_field_link(isotropic_array(4, 0.1), 0, 180)
print(sorted(solve(link, m, Settings(max_iterations=500)).reactance.tolist() for m in sys.argv[1:]))
"""
    methods = ["element_wise", "element_wise_naive", "gradient", "z_opt", "s_uni", "s_opt"]
    first, second = (
        subprocess.check_output([sys.executable, "-c", script, *order])
        for order in (methods, methods[::-1])
    )
    assert first == second
