"""The command ``ris-sweep``: its options, and one line for each error."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import click

from ris_engine.sweep import SweepError
from ris_engine.sweep import _internal as pipeline

__all__ = ["main"]

_PATH = click.Path(path_type=Path, readable=False)
_EXTRA = "snakemake arguments"


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        """End each error in one line and its exit status."""
        pipeline.steady_streams()
        try:
            return super().main(*args, **options)
        except Exception as error:
            if os.environ.get("RIS_SWEEP_TRACEBACK") or not options.get("standalone_mode", True):
                raise
            message, status = _message_and_status(error)
            click.echo(f"error: {message}", err=True)
            sys.exit(status)


def _message_and_status(error: Exception) -> tuple[str, int]:
    if isinstance(error, SweepError | OSError):
        return pipeline.explain(error), pipeline.exit_status(error)
    # The error may be that NumPy cannot be imported, so this must not import the model.
    model = sys.modules.get("ris_engine.model")
    if model and isinstance(error, model.ModelError):
        return str(error), 2
    if isinstance(error, UnicodeEncodeError):
        return f"{error.object}: this locale cannot spell that name. Set PYTHONUTF8=1.", 2
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return f"{cause} (RIS_SWEEP_TRACEBACK=1 shows where)", 1


class _Forwarding(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Set aside what follows ``--``."""
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_EXTRA] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])


class _Kinds(click.Choice[str]):
    """The kinds of network. They are looked up on first use, so other commands start quickly."""

    def __init__(self) -> None:
        self.case_sensitive = True

    @cached_property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        return pipeline.network_kinds()


def _with_config(command: Callable[..., Any]) -> Callable[..., Any]:
    changes = click.option(
        "--set",
        "changes",
        multiple=True,
        metavar="KEY=VALUE",
        help="Replace one value of the config, such as sweeps.comparison.gamma=0.01.",
    )
    return click.argument("config", type=_PATH, default="config.yaml")(changes(command))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ris-engine")
def main() -> None:
    """Parameter sweeps of reconfigurable intelligent surfaces with mutual coupling.

    Exit status: 0 done; 1 some work failed; 2 bad config or usage.
    """
    pipeline.check_current_folder()


@main.command()
@click.argument("folder", type=_PATH, default=".", metavar="[DIR]")
@click.option(
    "--example", is_flag=False, flag_value="", metavar="NAME", help="Without a name, list them."
)
def init(folder: Path, example: str | None) -> None:
    """Write the paper's config.yaml, or an example. Overwrites nothing."""
    if example == "":
        click.echo("\n".join(pipeline.examples()))
        return
    for path in pipeline.write_config(folder, example):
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
    cluster["scheduler_file"] = cluster["scheduler_file"] and cluster["scheduler_file"].absolute()
    given = tuple(f"cluster.{key}={value}" for key, value in cluster.items() if value is not None)
    extra = click.get_current_context().meta[_EXTRA]
    study = pipeline.load_study(config, changes + given)
    sys.exit(pipeline.launch(study, cores=cores, slurm=slurm, extra=extra))


@main.command()
@_with_config
def plan(config: Path, changes: tuple[str, ...]) -> None:
    """Say what a run would compute and reuse, and why. Changes nothing."""
    click.echo("\n".join(pipeline.plan(pipeline.load_study(config, changes))))


@main.command()
@_with_config
@click.option("--unused", is_flag=True, help="Also remove batches that this config does not use.")
@click.option("--other-code", is_flag=True, help="Also remove the results of other code.")
@click.option("--yes", is_flag=True, help="Do it. Without this, only show what would be done.")
def prune(config: Path, changes: tuple[str, ...], yes: bool, **also: bool) -> None:
    """Remove damaged and repeated batches from the cache, and merge small ones."""
    for line in pipeline.prune(pipeline.load_study(config, changes), for_real=yes, **also):
        click.echo(line)


@main.command()
@click.argument("dataset", type=_PATH)
def show(dataset: Path) -> None:
    """Summarise a dataset, with its flagged points."""
    click.echo(pipeline.describe(dataset))


@main.command()
@click.argument("dataset", type=_PATH)
@click.argument("target", type=_PATH)
@click.option("--force", is_flag=True, help="Replace existing files.")
def export(dataset: Path, target: Path, force: bool) -> None:
    """Write a dataset as .nc, .csv, .mat or .zip, by the suffix of TARGET."""
    for path in pipeline.export(dataset, target, overwrite=force):
        click.echo(f"Wrote {path}")


@main.command()
@click.argument("dataset", type=_PATH)
@click.option("--output", "-o", type=_PATH, default="figures", show_default=True, metavar="DIR")
def figures(dataset: Path, output: Path) -> None:
    """Redraw a dataset's figures from the dataset alone."""
    for stem in pipeline.redraw(dataset, output):
        click.echo(f"Wrote {stem}.pdf, .png and .csv")


@main.command()
@_with_config
@click.option("--sweep", metavar="NAME", help="Needed if the config has several.")
@click.option("--at", multiple=True, metavar="KEY=LABEL", help="Once for each axis with several.")
@click.option("--kind", type=_Kinds(), help="[default: that of the point's groups, or decoupling]")
@click.option(
    "--output", "-o", type=_PATH, help="Write a .csv, .npz, Touchstone .sNp or SPICE .cir file."
)
@click.option("--parts", type=_PATH, metavar="FILE.csv", help="Write the list of parts.")
@click.option("--frequency", type=float, metavar="HZ", help="For the parts and for Touchstone.")
@click.option("--force", is_flag=True, help="Replace an existing file.")
def network(config: Path, changes: tuple[str, ...], **options: Any) -> None:
    """Give the network to build for one point of a sweep."""
    click.echo(pipeline.network(pipeline.load_study(config, changes), **options))


@main.command()
@click.option("--markdown", is_flag=True, help="Print the config reference instead.")
def schema(markdown: bool) -> None:
    """Print the JSON schema of the config."""
    click.echo(pipeline.schema(markdown=markdown))
