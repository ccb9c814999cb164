"""Configs as people write them give the clean file's result, or exit status 2 and advice."""

import json
import shlex
import tracemalloc

import jsonschema
import pytest

from ris_engine.sweep._config.text import read_yaml
from ris_engine.sweep._study import load_study
from tests.workspace import CHECKOUT

CLEAN = """\
# Größe
sweeps:
  s:
    spacing: [0.1, 0.25]
    n_elements: 10
    angle: end_fire
    gamma: 0.001
    method: [element_wise, z_opt, ignore_mc]
"""


def grid_of(workspace, content, *changes):
    path = workspace.path / "config.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(path, changes).grids[0]


def points_of(grid):
    return grid.labels, grid.angles, [block.family for block in grid.blocks]


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("0.001", "1e-3").replace(": 10", ": 010"),
        CLEAN.replace("element_wise, z_opt, ignore_mc", "Element-Wise, Z-OPT, IgnoreMC"),
        CLEAN.replace("end_fire", "End-Fire").replace("0.1, 0.25", "0.25, .10, 0.25"),
    ],
    ids=["bom", "utf16", "utf16be", "cp1252", "crlf", "numbers", "paper", "order"],
)
def test_other_ways_to_save_a_config_give_the_same_points(workspace, saved):
    assert points_of(grid_of(workspace, saved)) == points_of(grid_of(workspace, CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("gamma:", "gama:", ["sweeps.s.gama", "unknown key", 'Did you mean "gamma"?']),
        ("z_opt", "zopd", ["sweeps.s.method[1]", "unknown method", 'Did you mean "z_opt"?']),
        ("gamma: 0.001", "gamma: 0\n    gamma: 1", ["sweeps.s.gamma", "repeated key", "Remove"]),
        ("[0.1, 0.25]", "[0,25]", ["sweeps.s.spacing", "decimal comma", "Write 0.25"]),
        ("0.001", "0,001", ["sweeps.s.gamma", "decimal comma", "Write 0.001"]),
        ("[0.1, 0.25]", "{start: 0,1, stop: 1, num: 3}", ["spacing.start", "Write 0.1"]),
        ("[0.1, 0.25]", "[]", ["sweeps.s.spacing", "is empty", "Give at least one"]),
        ("[0.1, 0.25]", "{start: 1, stop: 0.5, step: 0.1}", ["spacing", "is empty", "Swap"]),
        ("[0.1, 0.25]", "0", ["sweeps.s.spacing", "outside the limits"]),
        ("0.001", "-0.001", ["sweeps.s.gamma", "outside the limits", "minus sign"]),
        ("0.001", ".nan", ["sweeps.s.gamma", "NaN", "Give a number"]),
        ("0.001", "", ["sweeps.s.gamma", "is empty", "remove the key"]),
        (": 10", ": 4.5", ["sweeps.s.n_elements", "not a whole number"]),
        (": 10", ": true", ["sweeps.s.n_elements", "expected a number"]),
        (": 10", ": 100000", ["sweeps.s.n_elements", "65536"]),
        ("  s:", "  ../s:", ["sweeps.../s", "cannot be a path", '"s"']),
        ("    angle: end_fire\n", "", ["sweeps.s.angle", "is missing", "end_fire"]),
        ("    gamma", "\tgamma", ["line 7", "not valid YAML", "tabs"]),
        ("# Größe", "figures: {f: {sweep: t}}", ["figures.f.sweep", 'no sweep is called "t"']),
        ("# Größe", "figures: {f: {sweep: s, x: spaceing}}", ["figures.f.x", '"spacing"?']),
        ("# Größe", "output: config.yaml", ["output", "is a file"]),
        ("gamma: 0.001", "link: {tx_antennas: 2}", ["sweeps.s", "no point is applicable", "MIMO"]),
        ("gamma: 0.001", "link: {snr_db: 3}", ["sweeps.s.link.snr_db", "has no effect"]),
        ("gamma: 0.001", "array: {rows: [1, square]}", ["array.rows", "part of a list"]),
        ("gamma: 0.001", "loads: {bits: 2, states: [0]}", ["sweeps.s.loads", "exclude"]),
    ],
)
def test_a_fault_names_its_key_and_cause_before_any_work(workspace, old, new, expected):
    (workspace.path / "config.yaml").write_text(CLEAN.replace(old, new), encoding="utf-8")
    message = workspace.invoke("run", status=2)
    assert [part for part in ["config.yaml: ", *expected] if part not in message] == []
    assert [path.name for path in workspace.path.iterdir()] == ["config.yaml"]


@pytest.mark.parametrize(
    "sweep",
    [
        {"spacing": {"start": 0.1, "stop": 1, "step": 1e-12}},
        {"spacing": {"start": 0.1, "stop": 1, "num": 10**6}, "gamma": list(range(1000))},
        {"angle": {side: {"start": 0, "stop": 180, "num": 10**5} for side in ("tx", "rx")}},
    ],
)
def test_a_huge_grid_is_refused_without_being_built(workspace, sweep):
    workspace.configure(sweep)
    workspace.invoke("plan", status=2)  # Imports allocate.
    tracemalloc.start()
    message = workspace.invoke("run", status=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "the limit is" in message
    assert peak < 10e6


def test_a_huge_or_absent_file_is_refused(workspace):
    assert "ris-sweep init" in workspace.invoke("plan", status=2)
    (workspace.path / "config.yaml").write_text("#" * 5_000_000)
    assert "larger than 4 MiB" in workspace.invoke("plan", status=2)


@pytest.mark.parametrize(("rx", "warned"), [(3.14159, True), (1.5708, True), (3, False)])
def test_an_angle_that_looks_like_radians_gets_a_warning(workspace, rx, warned):
    workspace.configure({"angle": {"tx": 0, "rx": rx}})
    assert ("looks like radians" in workspace.invoke("plan")) == warned


def test_a_fine_range_of_degrees_is_not_taken_for_radians(workspace):
    workspace.configure({"angle": {"tx": {"start": 0, "stop": 20, "step": 0.1}, "rx": 0}})
    assert "radians" not in workspace.invoke("plan")


@pytest.mark.parametrize("name", ["~nobody at all/a.s4p", "a{n_elements:.2d}.s4p"])
def test_an_odd_file_name_is_just_a_missing_file(workspace, name):
    array = {"element": "touchstone", "file": name, "frequency": 1e9}
    workspace.configure({"spacing": 0.25, "array": array})
    assert f"{name}: No such file" in workspace.invoke("plan", status=2)


def test_range_labels_are_the_decimals_that_a_person_would_type(workspace):
    grid = grid_of(workspace, CLEAN.replace("[0.1, 0.25]", "{start: 0.1, stop: 0.7, step: 0.1}"))
    assert grid.labels["spacing"] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    grid = grid_of(workspace, CLEAN, "sweeps.s.gamma={start: 1e-4, stop: 1, num: 5, scale: log}")
    assert grid.labels["gamma"] == [1e-4, 1e-3, 1e-2, 0.1, 1]
    grid = grid_of(workspace, CLEAN, "sweeps.s.gamma={start: 1e-320, stop: 1, num: 3, scale: log}")
    assert grid.labels["gamma"] == [1e-320, 1e-160, 1]


def test_overrides_keep_their_types(workspace):
    changes = "sweeps.s.gamma=[0, 1e-2]", "sweeps.s.solver.tolerance=1e-6", "output=007"
    grid = grid_of(workspace, CLEAN, *changes)
    assert grid.labels["gamma"] == [0, 0.01]
    assert grid.blocks[0].scenario.settings.tolerance == 1e-6
    assert load_study(workspace.path / "config.yaml", changes).output.name == "007"
    assert '"s"' in workspace.invoke("plan", "--set", "sweeps.ss.gamma=0", status=2)


def test_the_schema_accepts_our_configs_and_no_typo(workspace):
    validator = jsonschema.Draft202012Validator(json.loads(workspace.invoke("schema")))
    for path in (CHECKOUT / "config.yaml", *CHECKOUT.glob("data/examples/*.yaml")):
        validator.validate(config := read_yaml(path).data)
        next(iter(config["sweeps"].values()))["gama"] = 0
        assert not validator.is_valid(config)


@pytest.mark.parametrize(
    ("options", "page"), [([], "config.schema.json"), (["--markdown"], "config.md")]
)
def test_the_generated_docs_are_those_of_the_models(workspace, options, page):
    assert workspace.invoke("schema", *options) == (CHECKOUT / "docs/reference" / page).read_text()


def test_init_overwrites_nothing(workspace):
    workspace.invoke("init", "new folder")
    config = workspace.path / "new folder" / "config.yaml"
    assert config.read_bytes() == (CHECKOUT / "config.yaml").read_bytes()
    config.write_text("mine")
    assert "exists" in workspace.invoke("init", "new folder", "--example", "touchstone", status=2)
    assert [path.read_text() for path in config.parent.iterdir()] == ["mine"]
    assert '"dipoles"' in workspace.invoke("init", "--example", "dipole", status=2)


def test_the_overrides_in_the_docs_work(workspace):
    page = (CHECKOUT / "docs/tasks/configs.md").read_text()
    commands = [line for line in page.splitlines() if line.startswith("ris-sweep plan --set")]
    workspace.invoke("init")
    firsts = [workspace.invoke(*shlex.split(line)[1:]).splitlines()[0] for line in commands]
    assert firsts == [f"comparison: compute {count}, reuse 0" for count in (828, 414)]
