"""Every example runs as shipped, and the command gives the network of a point."""

import numpy as np
import pytest

from ris_engine.sweep._base.bundle import examples
from tests.reference import plain


@pytest.mark.parametrize("name", examples())
def test_an_example_runs_and_draws(quick, name):
    if name == "full_wave":
        pytest.importorskip("PyNEC", reason="the five digits of nec2c flag the closest spacings")
    quick.invoke("init", "--example", name)
    if name == "large":  # Its larger surfaces take a minute. The benchmark solves them.
        config = quick.path / "config.yaml"
        config.write_text(config.read_text().replace("64, 256, 1024, 4096, 16384", "1024"))
    computed, _, failed = quick.step_through(figures=True)
    assert (computed > 0, failed) == (True, 0)
    for path in quick.output.glob("*.zarr"):
        dataset = quick.dataset(path.stem)
        assert (dataset["status"] == 0).mean() > 0.9
        assert (dataset["array_gain"] >= 0).all()
        assert (quick.output / "figures" / f"{path.stem}.png").stat().st_size > 10_000


def gain_with(load):
    z_r, u, v = plain.link(4, 0.25, 0, 180, 0)
    return abs(u @ np.linalg.solve(z_r + 1j * load / 50, v)) ** 2


@pytest.mark.parametrize("kind", ["fully_connected", "tree_connected"])
def test_the_command_gives_a_connected_load_that_reaches_its_gain(workspace, kind):
    workspace.configure()
    workspace.invoke("network", "--at", "spacing=0.25", "--kind", kind, "--output", "load.npz")
    with np.load(workspace.path / "load.npz") as stored:
        assert gain_with(stored["reactance"]) == pytest.approx(163.08229, abs=1e-5)


def test_the_command_gives_the_partial_network_of_the_datasets_point(quick):
    quick.configure({"method": ["decoupled", "certified"], "network": {"group_size": [1, 3]}})
    quick.step_through()
    plain_ris = "--at", "spacing=0.25", "--at", "group_size=1", "--at", "method=certified"
    assert "has no decoupling network" in quick.invoke("network", *plain_ris, status=2)
    quick.invoke("network", "--at", "spacing=0.25", "--at", "group_size=3", "--output", "n.npz")
    with np.load(quick.path / "n.npz") as stored:
        x = stored["reactance"]
    point = quick.dataset().sel(spacing=0.25, method_name="certified", group_size=3).squeeze()
    inner = x[:4, :4] + np.diag(point["reactance"].values.clip(max=1e15))
    load = x[4:, 4:] - x[4:, :4] @ np.linalg.solve(inner, x[:4, 4:])
    assert gain_with(load) == pytest.approx(point["array_gain"].item(), rel=1e-8)


def test_the_command_says_how_to_choose_a_point_and_replaces_no_file(workspace):
    workspace.configure()
    assert "--at spacing=0.1" in workspace.invoke("network", status=2)
    assert "nearest is 0.25" in workspace.invoke("network", "--at", "spacing=0.3", status=2)
    arguments = "network", "--at", "spacing=0.25", "--output", "n.s8p"
    assert "frequency" in workspace.invoke(*arguments, status=2)
    workspace.invoke(*arguments, "--frequency", "3.5e9")
    assert "--force" in workspace.invoke(*arguments, "--frequency", "1e9", status=2)
