"""``ris_engine.sweep.run`` in a script and in a notebook."""

import json
import os
import sys

import psutil
import pytest

from ris_engine.sweep import UsageError, run
from tests.workflow.test_kills import gone
from tests.workspace import BIN, CHECKOUT, SLOW, SMALL, wait_until

SCRIPT = f"""
import os
from ris_engine.sweep import run

print("the script starts")
sweep, here = {SMALL}, os.getcwd()
figures = {{"a {{b}}": {{"sweep": "s", "x": "spacing"}}}}
first = run({{"sweeps": {{"s": sweep}}, "figures": figures}}, cores=1)["s"]
second = run({{"sweeps": {{"s": sweep | {{"method": "no_coupling"}}}}}}, cores=1)["s"]
assert os.getcwd() == here
print(*(f"{{data['array_gain'].sel(spacing=0.25).item():.2f}}" for data in (first, second)))
"""
AFTER_THE_NOTEBOOK = """
from ris_engine.sweep import FailedPointsError

def broken(link):
    return 1 / 0

try:
    run({"sweeps": {"mine": sweep | {"spacing": 0.25, "method": ["decoupled", broken]}}}, cores=1)
except FailedPointsError as error:
    print(error, error.datasets["mine"]["status"].values.ravel().tolist())
"""


def test_a_script_needs_no_main_guard_and_keeps_its_earlier_results(workspace):
    (workspace.path / "script.py").write_text(SCRIPT)
    output = workspace.command("script.py", program=sys.executable)
    assert output.count("the script starts") == 1
    assert output.splitlines()[-1] == "163.08 16.00"
    assert (workspace.output / "figures" / "a {b}.pdf").exists()


def test_a_path_gives_what_the_command_computed(quick):
    quick.configure()
    quick.step_through(figures=True)
    assert run(str(quick.path / "config.yaml"))["s"].equals(quick.dataset())
    assert quick.counts() == (0, 2, 0)


def test_errors_are_exceptions(quick, monkeypatch):
    monkeypatch.chdir(quick.path)
    with pytest.raises(UsageError, match=r'sweeps\.s\.gama: unknown key\. Did you mean "gamma"'):
        run({"sweeps": {"s": SMALL | {"gama": 0}}})
    with pytest.raises(UsageError, match="cores"):
        run({"sweeps": {"s": SMALL}}, cores=0)
    with pytest.raises(UsageError, match=r"absent\.yaml"):
        run("absent.yaml")
    quick.output.mkdir()
    (quick.output / "figures").touch()
    with pytest.raises(UsageError, match="figures"):
        run({"sweeps": {"s": SMALL}})


def test_a_run_ends_with_its_caller(workspace):
    workspace.configure(SLOW | {"gamma": list(range(100))})
    caller = workspace.start(
        "-c", "import ris_engine.sweep as s; s.run(cores=1)", program=sys.executable
    )
    wait_until(lambda: workspace.logs("compute*") or caller.poll() is not None)
    family = psutil.Process(caller.pid).children(recursive=True)
    caller.kill()
    wait_until(gone(family), 30)
    assert not (workspace.output / "s.zarr").exists()


def test_the_notebook_runs_in_a_real_kernel(workspace):
    for name in ("JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"):
        workspace.environment[name] = str(workspace.path / "jupyter")
    notebook = json.loads((CHECKOUT / "docs/tasks/notebook.ipynb").read_text())
    last = notebook["cells"][1] | {"id": "last", "source": AFTER_THE_NOTEBOOK}
    notebook["cells"].append(last)
    (path := workspace.path / "notebook.ipynb").write_text(json.dumps(notebook))
    workspace.environment["PATH"] = f"{BIN}:{os.environ['PATH']}"
    workspace.command("--inplace", path.name, program=BIN / "jupyter-execute")

    cells = [str(cell.get("outputs")) for cell in json.loads(path.read_text())["cells"]]
    assert "163.08" in cells[1]
    assert "10 of 10 points" in cells[3]
    assert "image/png" in cells[5]
    assert "ZeroDivisionError" in cells[6]
    assert "[0, 4]" in cells[6]
