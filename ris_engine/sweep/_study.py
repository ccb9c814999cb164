"""A config, checked to the end: every sweep as a grid, with its figures."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._code.engine import Engine
from ris_engine.sweep._config.load import load_config
from ris_engine.sweep._config.models import Cluster, Config
from ris_engine.sweep._grid.expand.sweep import expand
from ris_engine.sweep._grid.figures import with_figures
from ris_engine.sweep._grid.grid import Grid
from ris_engine.sweep._grid.links.inputs import Reader, from_home

_MOST_WARNINGS = 5  # of each kind, for one sweep


@dataclass(frozen=True)
class Study:
    """What a config asks for. Paths are absolute; ``given_output`` keeps the config's links."""

    output: Path
    cache: Path
    cluster: Cluster
    grids: list[Grid]
    code: Engine
    given_output: Path


def load_study(source: Path | Mapping[str, Any], overrides: Sequence[str] = ()) -> Study:
    """Read a config and its input files. A fault is a ``UsageError``; a doubt goes to stderr."""
    # A config from Python stands in the current folder.
    path = source if isinstance(source, Path) else Path("config")
    try:
        config, warnings = load_config(source, overrides)
        folder = path.absolute().parent
        output = _folder("output", folder, config.output)
        cache = _folder("cache", folder, config.cache) if config.cache else output / "cache"
        for name in config.sweeps:
            if cache.is_relative_to(output / f"{name}.zarr"):
                raise BadKey("cache", f"lies within the dataset of {name}. Put it elsewhere.")
        code = Engine()
        grids = _grids(config, folder, code)
    except BadKey as fault:
        raise fault.in_file(str(path)) from None
    for grid in grids:
        objections = dict.fromkeys(block.objection for block in grid.blocks if block.objection)
        for texts in ([f"not applicable: {text}" for text in objections], grid.notes):
            warnings += [f"sweeps.{grid.name}: {text}." for text in _first_few(texts)]
    cluster = config.cluster
    if cluster.scheduler_file:
        scheduler_file = str(folder / from_home(cluster.scheduler_file))
        cluster = cluster.model_copy(update={"scheduler_file": scheduler_file})
    for text in warnings:
        print(f"warning: {path}: {text}", file=sys.stderr)
    return Study(output, cache, cluster, grids, code, folder / from_home(config.output))


def _first_few(texts: list[str]) -> list[str]:
    if len(texts) <= _MOST_WARNINGS + 1:
        return texts
    rest = f"{len(texts) - _MOST_WARNINGS:,} more warnings are kept in the dataset"
    return [*texts[:_MOST_WARNINGS], rest]


def _folder(key: str, base: Path, given: str) -> Path:
    try:
        folder = (base / from_home(given)).resolve()
        nearest = next(place for place in (folder, *folder.parents) if place.exists())
    except (OSError, RuntimeError) as error:
        raise BadKey(key, f"is no usable path ({error}). Choose another.") from None
    if not nearest.is_dir():
        raise BadKey(key, f"{nearest} is a file. Name a folder.")
    return folder


def _grids(config: Config, folder: Path, code: Engine) -> list[Grid]:
    reader = Reader()
    grids = []
    for name, sweep in config.sweeps.items():
        try:
            grids.append(expand(name, sweep, folder, code, reader))
        except BadKey as fault:
            raise fault.under(f"sweeps.{name}") from None
    return with_figures(config, grids)
