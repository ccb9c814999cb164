"""The figures of each sweep, checked against its grid before any work."""

from dataclasses import replace

from ris_engine.figures import FigureError, FigureSpec
from ris_engine.figures._internal import Outline, arrange, default_figures
from ris_engine.sweep._base.errors import BadKey, suggest
from ris_engine.sweep._config.models import Config
from ris_engine.sweep._grid.box import angle_coordinates
from ris_engine.sweep._grid.grid import Grid


def with_figures(config: Config, grids: list[Grid]) -> list[Grid]:
    """The same grids, each with its figures. Raises ``BadKey`` for one that does not fit.

    A figure of several sweeps belongs to the first. A sweep that no figure names gets default ones.
    """
    outlines = {grid.name: _outline(grid) for grid in grids}
    figures = dict(config.figures)
    for name, spec in figures.items():
        _check(name, spec, outlines)
    named = {sweep for spec in figures.values() for sweep in spec.sweeps}
    for sweep, outline in outlines.items():
        for name, spec in ({} if sweep in named else default_figures(sweep, outline)).items():
            while name.casefold() in map(str.casefold, figures):
                name += "_default"
            figures[name] = spec
    stored: dict[str, dict[str, object]] = {sweep: {} for sweep in outlines}
    for name, spec in figures.items():
        stored[spec.sweeps[0]][name] = spec.model_dump(mode="json", exclude_defaults=True)
    return [replace(grid, figures=stored[grid.name]) for grid in grids]


def _outline(grid: Grid) -> Outline:
    dims = {name: grid.about[name].dims for name in grid.variables}
    own = {name: {d: grid.further[d] for d in dims[name] if d in grid.further} for name in dims}
    axes, units = (
        grid.labels | angle_coordinates(grid.angles),
        {n: grid.about[n].units for n in dims},
    )
    return Outline(axes, list(grid.variables), own, grid.objective, units)


def _check(name: str, spec: FigureSpec, outlines: dict[str, Outline]) -> None:
    for sweep in spec.sweeps:
        if sweep not in outlines:
            cause = f'no sweep is called "{sweep}". {suggest(sweep, outlines)}'
            raise BadKey(f"figures.{name}.sweep", cause)
    try:
        arrange(spec, {sweep: outlines[sweep] for sweep in spec.sweeps})
    except FigureError as error:
        raise BadKey(f"figures.{name}.{error.key}", str(error)) from None
