"""The description of a figure, its check against a sweep, and each sweep's default figures."""

from collections.abc import Collection
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from ris_engine.figures._labels import METHOD, FigureError, config_name
from ris_engine.figures._layout import EASY_CURVES, Axes, Selection, arrange

__all__ = ["FigureError", "FigureSpec", "check_figure", "default_figures"]

Scale = Literal["auto", "linear", "log"]
Guide = Literal["n2", "n4"]
Label = int | float | str

# A default figure stays quick to draw and to read, however large its sweep.
_DEFAULT_PANELS = 6
_DEFAULT_X_LABELS = 2000


class FigureSpec(BaseModel):
    """One figure of one sweep.

    A dimension with several labels that is neither placed nor selected becomes further lines
    or panels. Only ``realization`` is averaged.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")

    sweep: str = Field(description="The sweep whose dataset is drawn.")
    kind: Literal["lines", "heatmap"] = Field(
        default="lines", description="Curves against `x`, or colours over `x` and `rows`."
    )
    x: str | None = Field(
        default=None,
        description="The horizontal axis: a dimension, an angle coordinate such as `alpha_rx`, "
        "`iteration` or `components`. By default the dimension with the most labels.",
    )
    y: str | None = Field(
        default=None,
        description="The variable shown: `array_gain`, `spectral_efficiency`, `iterations` or "
        "`seconds`. By default the sweep's objective.",
    )
    lines: tuple[str, ...] = Field(
        default=(), description="The dimension, or several, whose labels each get a curve."
    )
    rows: str | None = Field(default=None, description="The vertical dimension of a heat map.")
    panels: tuple[str, ...] = Field(
        default=(), description="The dimension, or several, whose labels each get a panel."
    )
    select: dict[str, Label | tuple[Label, ...]] = Field(
        default={}, description="For any dimension, the label or the list of labels to show."
    )
    db: bool = Field(default=False, description="Show the array gain in decibels.")
    x_scale: Scale = Field(
        default="auto", description="`auto` is logarithmic where the labels step through decades."
    )
    y_scale: Scale = Field(
        default="auto",
        description="The scale of `y`, or of a heat map's colours. `auto` is logarithmic where "
        "the values span decades.",
    )
    guides: tuple[Guide, ...] = Field(
        default=(),
        description="Draw N^2 (`n2`) or N^4 (`n4`): as lines against `n_elements`, "
        "otherwise as one horizontal limit for each N.",
    )
    bound: bool = Field(default=False, description="Draw the upper bound of `certified`.")
    title: str | None = Field(
        default=None, max_length=300, description="Plain text above the figure."
    )

    @field_validator("lines", "panels", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else () if value is None else value

    @field_validator("guides", mode="before", json_schema_input_type=Guide | list[Guide])
    @classmethod
    def _guides(cls, value: Any) -> Any:
        return cls._one_or_several(value)

    @field_validator("select", mode="before")
    @classmethod
    def _labels(cls, value: Any) -> Any:
        # One plain message in place of one from each member of the union.
        for name, labels in value.items() if isinstance(value, dict) else ():
            listed = labels if isinstance(labels, list | tuple) else [labels]
            if not listed or any(isinstance(v, bool) or not isinstance(v, Label) for v in listed):
                raise ValueError(f"{name} needs a label of the sweep, or a list of one or more")
        return value


def check_figure(spec: FigureSpec, axes: Axes, variables: Collection[str]) -> None:
    """Raise ``FigureError`` unless the figure can be drawn from a sweep's dataset.

    Parameters
    ----------
    axes : the labels of each dimension. It may also hold the angle coordinates (``alpha_tx``
        and so on, one value per angle), without which their use is checked by name only.
    variables : the names of the data variables and of the angle coordinates.
    """
    arrange(spec, axes, variables)


def default_figures(sweep: str, axes: Axes, variables: Collection[str]) -> dict[str, FigureSpec]:
    """The figures of a sweep for which the config declares none, by name."""
    grid = Selection(axes, variables, {})
    x = grid.longest([]) or ("spacing" if grid.count([METHOD]) == 1 else METHOD)
    figures = {sweep: _overview(sweep, grid, x, _DEFAULT_PANELS, "upper_bound" in variables)}
    if "history" in variables:
        figures[f"{sweep}_convergence"] = _overview(sweep, grid, "iteration", 3, False)
    return figures


def _overview(sweep: str, grid: Selection, x: str, panels: int, bound: bool) -> FigureSpec:
    """Lines for one further dimension, panels for the next, and a few labels of each."""
    rest = [name for name in grid.unplaced([x]) if name != "realization"]
    rest.sort(key=lambda name: (name != METHOD, name != "n_elements", -grid.count([name])))
    room = {x: _DEFAULT_X_LABELS}
    for name in rest[:1]:
        room[name] = EASY_CURVES if grid.count([name]) <= EASY_CURVES else 6
    for name in rest[1:]:
        room[name] = grid.count([name]) if grid.count([name]) <= panels else min(panels, 3)
        panels //= room[name]
    select: dict[str, Any] = {
        config_name(name): _spread(grid.labels(name), count)
        for name, count in room.items()
        if grid.count([name]) > count
    }
    return FigureSpec(
        sweep=sweep,
        x=config_name(x),
        lines=tuple(config_name(name) for name in rest[:1]),
        panels=tuple(config_name(name) for name in rest[1:] if room[name] > 1),
        select=select,
        bound=bound,
    )


def _spread(labels: list[Any], count: int) -> tuple[Label, ...]:
    """``count`` labels, evenly from the first to the last, as plain Python values."""
    distinct = list(dict.fromkeys(np.asarray(labels).tolist()))
    return tuple(distinct[round(i)] for i in np.linspace(0, len(distinct) - 1, count).tolist())
