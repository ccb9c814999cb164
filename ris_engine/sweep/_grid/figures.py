"""The figures of each sweep, checked against its grid before any work."""

from dataclasses import replace
from typing import Any

from ris_engine.figures import FigureError
from ris_engine.figures._internal import check_figure, default_figures
from ris_engine.sweep._base.errors import BadKey, suggest
from ris_engine.sweep._config.models import Config
from ris_engine.sweep._grid.box import angle_coordinates
from ris_engine.sweep._grid.grid import Grid


def with_figures(config: Config, grids: list[Grid]) -> list[Grid]:
    """The same grids, each with its figures. Raises ``BadKey`` for one that does not fit."""
    for name, figure in config.figures.items():
        if figure.sweep not in config.sweeps:
            cause = f'no sweep is called "{figure.sweep}". {suggest(figure.sweep, config.sweeps)}'
            raise BadKey(f"figures.{name}.sweep", cause)
    taken = {name.casefold() for name in config.figures}
    return [replace(grid, figures=_figures(config, grid, taken)) for grid in grids]


def _figures(config: Config, grid: Grid, taken: set[str]) -> dict[str, Any]:
    """The sweep's declared figures, or else default ones under names that are not ``taken``."""
    angles = angle_coordinates(grid.angles)
    axes, variables = grid.labels | angles, [*grid.variables, *angles]
    specs = {name: spec for name, spec in config.figures.items() if spec.sweep == grid.name}
    for name, spec in specs.items():
        try:
            check_figure(spec, axes, variables)
        except FigureError as error:
            raise BadKey(f"figures.{name}.{error.key}", str(error)) from None
    for name, spec in ({} if specs else default_figures(grid.name, axes, variables)).items():
        while name.casefold() in taken:
            name += "_default"
        taken.add(name.casefold())
        specs[name] = spec
    return {
        name: spec.model_dump(mode="json", exclude_defaults=True) for name, spec in specs.items()
    }
