"""A point that raises or crashes is stored as failed, and costs no other point."""

from tests.workspace import edit

SABOTAGE = """
def _sabotage(links):
    import os

    for link in links if "SABOTAGE" in os.environ else ():
        if link.z_r[0, 0] == 2 * link.resistance:
            raise ArithmeticError("no way")
        if link.z_r[0, 0] == 3 * link.resistance:
            os._exit(9)


@method("""


def test_a_method_that_always_kills_its_worker_is_given_up_and_costs_no_other(workspace):
    (workspace.path / "mine.py").write_text("import os\n\ndef fatal(link):\n    os._exit(9)\n")
    workspace.configure({"gamma": list(range(50)), "method": ["mine.py:fatal", "decoupled"]})
    workspace.command("run", "--cores", 1, status=1)
    assert workspace.counts() == (100, 0, 100)
    reasons = workspace.dataset()["reason"].values.ravel().tolist()
    assert sum("died each time" in reason for reason in reasons) == 8


def test_a_failing_point_is_stored_with_its_reason_and_retried(workspace):
    method = workspace.own_engine() / "methods/_solvers/fully_connected.py"
    edit(method, "\n@method(", SABOTAGE)
    edit(method, "    return single_", "    _sabotage([link])\n    return single_")
    edit(method, "    return _bound(links", "    _sabotage(links)\n    return _bound(links")
    # ignore_mc is not vectorised, so the workers are processes that can die.
    methods = ["fully_connected", "ignore_mc"]
    workspace.configure({"spacing": 0.25, "gamma": [0, 1, 2], "method": methods})

    output = workspace.run(status=1, env=workspace.environment | {"SABOTAGE": "1"})
    assert "2 failed" in output
    assert workspace.counts() == (4, 0, 2)
    points = workspace.dataset().sel(method_name="fully_connected").squeeze()
    assert points["status"].values.tolist() == [0, 4, 4]
    assert points["array_gain"].isnull().values.tolist() == [False, True, True]
    assert points["reason"].sel(gamma=1) == "ArithmeticError: no way"
    assert "worker died" in points["reason"].sel(gamma=2).item()
    assert "failed before: fully_connected 2" in workspace.command("plan")

    workspace.run()
    assert workspace.counts() == (2, 4, 0)
    assert (workspace.dataset()["status"] == 0).all()

    edit(method, "import os", "import os  # A remark.")
    assert "Nothing to do" in workspace.command("plan")
    edit(method, "norms(v) / 2", "norms(v) / 4")
    assert "compute 3, reuse 3\n  the code changed: fully_connected 3" in workspace.command("plan")
