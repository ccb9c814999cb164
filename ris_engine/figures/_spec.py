"""The description of a figure."""

import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Scale = Literal["auto", "linear", "log"]
Guide = Literal["n2", "n4"]
Label = int | float | str
Limits = tuple[float | None, float | None]

_LONGEST_TEXT = 300
Text = Annotated[str, Field(max_length=_LONGEST_TEXT, coerce_numbers_to_str=True)]


class FigureSpec(BaseModel):
    """One figure, of one sweep or of several.

    A dimension with several labels that is neither placed nor selected becomes further lines
    or panels. Only ``realization`` and ``trial`` are summarised, by a mean and by a median.

    Parameters
    ----------
    sweep : str or list of str
        The sweeps that are drawn.
    **fields
        The other keys of a figure in a config. Each has a description in ``model_fields``.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")

    sweep: str | tuple[str, ...] = Field(
        description="The sweep whose dataset is drawn, or a list. `sweep` is then a dimension."
    )
    kind: Literal["lines", "polar", "heatmap"] = Field(
        default="lines",
        description="Curves against `x`, curves around the angle `x`, or colours over `x` and "
        "`rows`.",
    )
    x: str | None = Field(
        default=None,
        description="The horizontal axis: a dimension, an angle coordinate such as `alpha_rx`, "
        "`iteration`, or a variable such as `components`. By default the dimension with the most "
        "labels.",
    )
    along: str | None = Field(
        default=None, description="If `x` is a variable, the dimension that each curve follows."
    )
    y: str | None = Field(
        default=None,
        description="The variable shown, such as `array_gain`, `seconds` or a metric of your own. "
        "By default the sweep's objective, or its `path_gain` in place of `array_gain`.",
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
    db: bool = Field(default=False, description="Show `y`, a ratio of powers, in decibels.")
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
    bound: bool = Field(default=False, description="Draw the proven upper bound of a method.")
    xlim: Limits = Field(
        default=(None, None),
        description="`[low, high]` of `x`. An end that is `null` is automatic.",
    )
    ylim: Limits = Field(
        default=(None, None), description="The same of `y` as shown, or of a heat map's colours."
    )
    share_y: bool = Field(
        default=True, description="`false` gives each panel its own y axis or colour scale."
    )
    title: Text | None = Field(default=None, description="Plain text above the figure.")
    xlabel: Text | None = Field(default=None, description="Plain text in place of the name of `x`.")
    ylabel: Text | None = Field(default=None, description="Plain text in place of the name of `y`.")
    legend: dict[str, dict[Text, Text]] = Field(
        default={},
        description="For any dimension, plain text in place of some labels, such as "
        "`{method: {decoupled: Proposed}}`.",
    )

    @property
    def sweeps(self) -> tuple[str, ...]:
        """The names of the sweeps that the figure shows, one or several."""
        return (self.sweep,) if isinstance(self.sweep, str) else self.sweep

    @field_validator("sweep", mode="before")
    @classmethod
    def _names(cls, value: Any) -> Any:
        names = value if isinstance(value, list | tuple) else [value]
        if not names or not all(isinstance(name, str) for name in names):
            raise ValueError("needs the name of a sweep, or a list of one or more")
        if len(set(names)) < len(names):
            raise ValueError("names a sweep twice. Name each once")
        return value

    @field_validator("lines", "panels", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else () if value is None else value

    @field_validator("guides", mode="before", json_schema_input_type=Guide | list[Guide])
    @classmethod
    def _guides(cls, value: Any) -> Any:
        return cls._one_or_several(value)

    @field_validator("xlim", "ylim", mode="before")
    @classmethod
    def _two_ends(cls, value: Any) -> Any:
        ends = (None, None) if value is None else value
        pair = isinstance(ends, list | tuple) and len(ends) == 2
        if not pair or any(isinstance(end, bool) for end in ends):
            raise ValueError("needs two numbers, such as [0, 20]; null leaves an end automatic")
        return ends

    @field_validator("xlim", "ylim")
    @classmethod
    def _ascending(cls, value: Limits) -> Limits:
        ends = [end for end in value if end is not None]
        if not all(map(math.isfinite, ends)) or ends != sorted(set(ends)):
            raise ValueError("needs finite ends, the lower one first; null leaves an end automatic")
        return value

    @field_validator("legend", mode="before")
    @classmethod
    def _by_dimension(cls, value: Any) -> Any:
        if not isinstance(value, dict) or not all(isinstance(v, dict) for v in value.values()):
            raise ValueError("needs the dimension first, such as {method: {decoupled: Proposed}}")
        return value

    @field_validator("select", mode="before")
    @classmethod
    def _labels(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        # A dataset spells truth values as words.
        spelt = {name: _spelt(labels) for name, labels in value.items()}
        # One plain message in place of one from each member of the union.
        for name, labels in spelt.items():
            listed = labels if isinstance(labels, list) else [labels]
            if not listed or not all(isinstance(label, Label) for label in listed):
                raise ValueError(f"{name} needs a label of the sweep, or a list of one or more")
        return spelt


def _spelt(labels: Any) -> Any:
    if isinstance(labels, list | tuple):
        return list(map(_spelt, labels))
    return str(labels).lower() if isinstance(labels, bool) else labels
