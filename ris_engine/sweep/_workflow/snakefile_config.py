"""Which config a Snakefile runs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ris_engine.sweep._base.bundle import RULES
from ris_engine.sweep._base.errors import UsageError

if TYPE_CHECKING:
    from ris_engine.sweep._workflow.run import Run

_PATHS = ("output", "cache")
_CONFIG_KEY = "ris_config"


def load_from_snakefile(workflow: Any, config: Mapping[str, Any], handed_over: Run | None) -> Run:
    """The run of ``config["ris_config"]``, or else of ``--configfile``, or else of config.yaml.

    Parameters
    ----------
    workflow, config
        Snakemake's objects of these names.
    handed_over
        The run of ``ris-sweep``, if that has called Snakemake.
    """
    from ris_engine.sweep._study import load_study
    from ris_engine.sweep._workflow.run import Run

    files, overrides = workflow.overwrite_configfiles or (), workflow.config_settings.config
    if handed_over:
        if files or overrides:
            raise UsageError("give ris-sweep the config and its changes: CONFIG --set KEY=VALUE.")
        return handed_over
    if _CONFIG_KEY in config:
        files = [config[_CONFIG_KEY]]
    if len(files) > 1:
        raise UsageError("--configfile: configs are never merged. Give just one.")
    # In someone's own workflow, other keys are for their rules.
    own = not (Path(workflow.main_snakefile).parent / "workflow/rules" / RULES.name).exists()
    for key, value in overrides.items():
        known = key in (*_PATHS, _CONFIG_KEY)
        if not (isinstance(value, str) if known else own):
            raise UsageError(
                f"--config {key}: Snakemake can only set the paths output and cache. "
                "Use `ris-sweep run --set KEY=VALUE`."
            )
    changes = [f"{key}={overrides[key]}" for key in _PATHS if key in overrides]
    return Run(load_study(Path(files[0] if files else "config.yaml"), changes), Path.cwd())
