"""The command ``ris-sweep``. Each subcommand imports what it needs, so that all start quickly."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ris_engine.sweep._base.errors import SweepError, UsageError, explain

if TYPE_CHECKING:
    from ris_engine.sweep._study import Study

__all__ = ["main"]

_PATH = click.Path(path_type=Path, readable=False)
_EXTRA = "snakemake arguments"


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """End each fault that is not the program's in one message and its exit status."""
        from ris_engine.model import ModelError

        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (SweepError, ModelError, OSError) as error:
            click.echo(f"error: {explain(error)}", err=True)
            ctx.exit(2 if isinstance(error, UsageError | ModelError) else 1)


class _Forwarding(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Set aside what follows ``--``."""
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_EXTRA] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])


def _with_config(command: Callable[..., Any]) -> Callable[..., Any]:
    changes = click.option(
        "--set",
        "changes",
        multiple=True,
        metavar="KEY=VALUE",
        help="Replace one value of the config, such as sweeps.comparison.gamma=0.01.",
    )
    return click.argument("config", type=_PATH, default="config.yaml")(changes(command))


def _study(config: Path, changes: tuple[str, ...]) -> Study:
    from ris_engine.sweep._study import load_study

    return load_study(config, changes)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ris-engine")
def main() -> None:
    """Parameter sweeps of reconfigurable intelligent surfaces with mutual coupling.

    Exit status: 0 done; 1 some work failed; 2 bad config or usage.
    """


@main.command()
@click.argument("folder", type=_PATH, default=".", metavar="[DIR]")
@click.option(
    "--example", is_flag=False, flag_value="", metavar="NAME", help="Without a name, list them."
)
def init(folder: Path, example: str | None) -> None:
    """Write the paper's config.yaml, or an example. Overwrites nothing."""
    from ris_engine.sweep._base.bundle import examples, write_config

    if example == "":
        click.echo("\n".join(examples()))
        return
    for path in write_config(folder, example):
        click.echo(f"Wrote {path}")


@main.command(cls=_Forwarding)
@_with_config
@click.option("--cores", "-c", type=click.IntRange(1), help="Cores to use here. [default: all]")
@click.option("--slurm", is_flag=True, help="Submit the computing as Slurm jobs.")
@click.option("--partitions", type=click.IntRange(1), help="The number of compute jobs.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask scheduler.")
@click.option("--scheduler-file", type=_PATH, help="The same, given by its JSON file.")
def run(
    config: Path, changes: tuple[str, ...], cores: int | None, slurm: bool, **cluster: Any
) -> None:
    """Compute what is missing, then write the datasets and figures.

    Arguments after -- go to Snakemake.
    """
    gc.set_threshold(50_000)  # This process mostly imports, which makes no garbage.
    from ris_engine.sweep._workflow.launch import launch

    cluster["scheduler_file"] = cluster["scheduler_file"] and cluster["scheduler_file"].absolute()
    given = tuple(f"cluster.{key}={value}" for key, value in cluster.items() if value is not None)
    extra = click.get_current_context().meta[_EXTRA]
    sys.exit(launch(_study(config, changes + given), cores=cores, slurm=slurm, extra=extra))


@main.command()
@_with_config
def plan(config: Path, changes: tuple[str, ...]) -> None:
    """Say what a run would compute and reuse, and why. Changes nothing."""
    from ris_engine.sweep._workflow.assessment import Assessment

    click.echo("\n".join(Assessment(_study(config, changes)).report()))


@main.command()
@_with_config
@click.option("--unused", is_flag=True, help="Also remove batches that this config does not use.")
@click.option("--other-code", is_flag=True, help="Also remove the results of other code.")
@click.option("--yes", is_flag=True, help="Do it. Without this, only show what would be done.")
def prune(config: Path, changes: tuple[str, ...], yes: bool, **also: bool) -> None:
    """Remove damaged and repeated batches from the cache, and merge small ones."""
    from ris_engine.sweep._cache.prune import prune_cache

    study = _study(config, changes)
    for line in prune_cache(study.cache, study.grids, for_real=yes, **also):
        click.echo(line)


@main.command()
@click.argument("dataset", type=_PATH)
def show(dataset: Path) -> None:
    """Summarise a dataset, with its flagged points."""
    from ris_engine.sweep._dataset.show import describe

    click.echo(describe(dataset))


@main.command()
@click.argument("dataset", type=_PATH)
@click.argument("target", type=_PATH)
@click.option("--force", is_flag=True, help="Replace existing files.")
def export(dataset: Path, target: Path, force: bool) -> None:
    """Write a dataset as .nc, .csv, .mat or .zip, by the suffix of TARGET."""
    from ris_engine.sweep._export.formats import export

    for path in export(dataset, target, overwrite=force):
        click.echo(f"Wrote {path}")


@main.command()
@click.argument("dataset", type=_PATH)
@click.option("--output", "-o", type=_PATH, default="figures", show_default=True, metavar="DIR")
def figures(dataset: Path, output: Path) -> None:
    """Redraw a dataset's figures from the dataset alone."""
    from ris_engine.sweep._workflow.figures import redraw

    for stem in redraw(dataset, output):
        click.echo(f"Wrote {stem}.pdf, .png and .csv")


@main.command()
@_with_config
@click.option("--sweep", metavar="NAME", help="Needed if the config has several.")
@click.option("--at", multiple=True, metavar="KEY=LABEL", help="Once for each axis with several.")
@click.option(
    "--kind",
    type=click.Choice(["decoupling", "fully_connected", "tree_connected"]),
    default="decoupling",
    show_default=True,
)
@click.option("--output", "-o", type=_PATH, help="Write a .csv, .npz or Touchstone .sNp file.")
@click.option("--frequency", type=float, metavar="HZ", help="That of a Touchstone file.")
@click.option("--force", is_flag=True, help="Replace an existing file.")
def network(
    config: Path,
    changes: tuple[str, ...],
    sweep: str | None,
    at: tuple[str, ...],
    kind: str,
    output: Path | None,
    frequency: float | None,
    force: bool,
) -> None:
    """Give the network to build for one point of a sweep."""
    from ris_engine.sweep._network.design import write_network
    from ris_engine.sweep._network.point import chosen_point

    if output and os.path.lexists(output) and not force:
        raise UsageError(f"{output} exists. Choose another name, or replace it with --force.")
    grids, decoupling = _study(config, changes).grids, kind == "decoupling"
    scenario, link = chosen_point(grids, sweep, at, decoupling=decoupling)
    partial = decoupling and scenario.group_size > 1
    text = write_network(
        link,
        kind,
        output,
        group_size=scenario.group_size if partial else None,
        frequency=scenario.frequency if frequency is None else frequency,
        method=scenario.method,
        settings=scenario.settings,
    )
    click.echo(text)


@main.command()
@click.option("--markdown", is_flag=True, help="Print the config reference instead.")
def schema(markdown: bool) -> None:
    """Print the JSON schema of the config."""
    from ris_engine.sweep._config import reference

    click.echo(reference.markdown() if markdown else reference.json_schema())
