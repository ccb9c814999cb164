"""What the jobs of a run work from. It is fixed at the start, so the config is free to change."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ris_engine.sweep._base.records import packed, unpacked, write_json
from ris_engine.sweep._cache.store import Cache
from ris_engine.sweep._grid.grid import Grid

# A file of this name in the run's folder ends its jobs.
STOP = "stop"
# The job that draws all figures of a run.
ALL = "all"
SUFFIXES = ("pdf", "png", "csv")


def job_name(name: str) -> str:
    """A sweep's or figure's name without braces, which Snakemake would parse. See ``unquote``."""
    return name.replace("%", "%25").replace("{", "%7B").replace("}", "%7D")


@dataclass(frozen=True, kw_only=True)
class Request:
    """Stored as ``request.json`` in the run's folder.

    Attributes
    ----------
    token : marks the batches of this run.
    ignored : batches that cannot be read, or are damaged and could not be removed.
    cluster : that section of the config.
    source, engine : ``Engine.verbatim`` and, for someone else's workers, ``Engine.digest``.
    grids : the sweeps whose datasets are to be renewed.
    figures : for each job that draws, the descriptions of its figures by name.
    owner : the host and the id of the process that runs the workflow.
    """

    token: str
    output: Path
    cache_folder: Path
    ignored: list[str]
    cluster: dict[str, Any]
    source: str
    engine: str | None
    partitions: int
    grids: list[Grid]
    figures: dict[str, dict[str, Any]]
    owner: tuple[str, int]

    def cache(self, *, verify: bool) -> Cache:
        """The cache as it is now."""
        return Cache(self.cache_folder, verify=verify, ignored=self.ignored)

    def write(self, run: Path) -> None:
        """Into the run's folder. The grids are pickled, since they can hold users' functions."""
        paths = {"output": str(self.output), "cache_folder": str(self.cache_folder)}
        write_json(run / "request.json", vars(self) | paths | {"grids": packed(self.grids)})

    @classmethod
    def read(cls, run: Path) -> Request:
        """The inverse of ``write``."""
        data = json.loads((run / "request.json").read_bytes())
        data |= {name: Path(data[name]) for name in ("output", "cache_folder")}
        return cls(**data | {"grids": unpacked(data["grids"])})
