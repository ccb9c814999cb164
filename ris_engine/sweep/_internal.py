"""What the command and the rules use of ``sweep``. Any release may change it.

Each function imports what it needs, so that every command starts quickly.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ris_engine.sweep._base.bundle import examples, write_config
from ris_engine.sweep._base.errors import exit_status, explain
from ris_engine.sweep._base.surroundings import check_current_folder, steady_streams

if TYPE_CHECKING:
    from ris_engine.sweep._study import Study
    from ris_engine.sweep._workflow.session import Session

__all__ = [
    "check_current_folder",
    "describe",
    "examples",
    "exit_status",
    "explain",
    "export",
    "launch",
    "load_study",
    "network",
    "network_kinds",
    "open_session",
    "plan",
    "prune",
    "redraw",
    "schema",
    "steady_streams",
    "write_config",
]


def load_study(config: Path, changes: Sequence[str]) -> Study:
    """The checked config, after the ``KEY=VALUE`` changes."""
    from ris_engine.sweep import _study

    return _study.load_study(config, changes)


def launch(study: Study, *, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    """Run the workflow, and return the exit status. ``extra`` goes to Snakemake."""
    from ris_engine.sweep._workflow.launch import launch

    return launch(study, cores=cores, slurm=slurm, extra=extra)


def open_session(workflow: Any, config: Mapping[str, Any]) -> Session:
    """What the rules work with, given Snakemake's ``workflow`` and ``config``."""
    from ris_engine.sweep._workflow.session import Session

    return Session(workflow, config)


def plan(study: Study) -> Iterator[str]:
    """Lines that say what a run would do."""
    from ris_engine.sweep._workflow.assessment import Assessment

    return Assessment(study).report()


def prune(study: Study, **choices: bool) -> Iterator[str]:
    """Tidy the study's cache, and yield lines that say how."""
    from ris_engine.sweep._cache.prune import prune_cache

    return prune_cache(study.cache, study.grids, **choices)


def describe(dataset: Path) -> str:
    """A summary of a dataset."""
    from ris_engine.sweep._dataset.show import describe

    return describe(dataset)


def export(dataset: Path, target: Path, *, overwrite: bool) -> list[Path]:
    """Write a dataset in the format of the target's suffix, and return the files."""
    from ris_engine.sweep._export.formats import export

    return export(dataset, target, overwrite=overwrite)


def redraw(dataset: Path, folder: Path) -> Iterator[Path]:
    """Draw a dataset's figures into the folder, and yield their paths without suffix."""
    from ris_engine.sweep._workflow.figures import redraw

    return redraw(dataset, folder)


def network(study: Study, **options: Any) -> str:
    """Describe the network for one point, and write it. The options are the command's."""
    from ris_engine.sweep._network.command import network

    return network(study.grids, **options)


def network_kinds() -> tuple[str, ...]:
    """The names that ``--kind`` takes."""
    from ris_engine.model._internal import NETWORKS

    return tuple(NETWORKS)


def schema(*, markdown: bool) -> str:
    """The config's JSON schema, or its reference page."""
    from ris_engine.sweep._config import reference

    return reference.markdown() if markdown else reference.json_schema()
