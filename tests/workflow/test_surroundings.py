"""Wherever a command runs, it finishes, or ends with one line that names the cause."""

import os
import subprocess
import sys

import psutil
import pytest

from tests.workspace import BIN, SLOW, wait_until

# A user whom /etc/passwd does not know, and whom permissions bind even if the tests run as root.
STRANGER = ["unshare", "--user", "--map-user=54321", "--map-group=54321"]
WITHOUT_FCNTL = """
import sys
sys.modules["fcntl"] = None
from ris_engine.cli import main
for command in ("plan", "show data/s.zarr", "figures data/s.zarr", "export data/s.zarr s.nc"):
    main(command.split(), standalone_mode=False)
main(["run"])
"""


@pytest.fixture
def stranger(workspace):
    if subprocess.run([*STRANGER, "true"]).returncode:
        pytest.skip("another user needs user namespaces")
    workspace.prefix = STRANGER
    return workspace


def errors(output):
    return [line for line in output.splitlines() if line.startswith("error: ")]


def test_a_containers_user_can_run_with_a_foreign_profile_and_a_closed_pipe(stranger):
    (home := stranger.path / "home").mkdir(0o555)
    (profile := stranger.path / "profile").mkdir()
    (profile / "config.yaml").write_text("executor: absent\nuse-conda: true\n")
    for name in ("USER", "LOGNAME", "LNAME", "USERNAME", "XDG_CACHE_HOME"):
        stranger.environment.pop(name, None)
    stranger.environment |= {"HOME": str(home), "SNAKEMAKE_PROFILE": str(profile)}
    stranger.environment |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    stranger.configure({"angle": {"tx": 0, "rx": 3.14159}})  # This gets a warning.
    reader, writer = os.pipe()
    os.close(reader)
    run = stranger.start("run", "--cores", 1, stdout=writer)
    os.close(writer)
    assert run.wait(400) == 0
    assert stranger.counts() == (2, 0, 0)
    assert (stranger.output / "figures" / "s.pdf").exists()


def test_a_target_that_cannot_be_written_has_one_exit_status(quick):
    quick.configure()
    quick.step_through()
    (quick.path / "file").touch()
    for command in (
        "init file/new",
        "run --set output=file/out",
        "export data/s.zarr file/s.csv",
        "figures data/s.zarr --output file/figures",
        "network --at spacing=0.25 --output file/load.npz",
    ):
        (line,) = errors(quick.invoke(*command.split(), status=2))
        assert "file" in line


def test_all_but_a_run_works_without_fcntl(quick):
    quick.configure()
    quick.step_through()
    (line,) = errors(quick.command("-c", WITHOUT_FCNTL, program=sys.executable, status=2))
    assert "fcntl" in line
    assert (quick.path / "figures" / "s.pdf").exists()
    assert (quick.path / "s.nc").exists()


def test_a_deleted_folder_and_a_full_stdout_are_named(workspace):
    def shell(script, status):
        return workspace.command("-c", script, BIN / "ris-sweep", program="sh", status=status)

    assert "has been deleted" in shell('mkdir gone; cd gone; rmdir ../gone; "$0" plan', 2)
    assert "No space left" in shell('"$0" init --example > /dev/full', 1)
    shell('"$0" init <&- >&- 2>&-', 0)
    assert (workspace.path / "config.yaml").read_text().count("Wrote") == 0


def test_a_job_that_is_killed_is_named_in_one_line(workspace):
    workspace.configure(SLOW)
    run = workspace.start("run", "--cores", 1)

    def jobs():
        family = psutil.Process(run.pid).children(recursive=True)
        return workspace.logs("plan.log") and family

    for job in wait_until(jobs):
        job.kill()
    (line,) = errors(workspace.finish(run, 1))
    assert "was killed" in line


def test_too_old_a_snakemake_is_named(workspace, monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", lambda _: "9.14.2")
    monkeypatch.setattr("os.environ", dict(os.environ))
    workspace.configure()
    assert "Snakemake 9.14.2 is too old" in workspace.invoke("run", status=2)
