"""The section ``evaluate``: what to compute of each point's design while it stays fixed."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import model_validator

from ris_engine.model._internal import HIGHEST_RATIO, LOWEST_RATIO, MAX_TOLERANCE
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.angles import parse_direction
from ris_engine.sweep._config.axes import Axis, Numbers
from ris_engine.sweep._config.fields import (
    Section,
    direction_schema,
    kind,
    number,
    numbers,
    setting,
)
from ris_engine.sweep._config.sections import SEED

# The most values of one variable at one point.
MAX_VALUES = 250_000


@dataclass(frozen=True)
class Directions:
    """Where the receiver is observed, in degrees. Without ``elevation`` it keeps its own."""

    azimuth: Axis
    elevation: Axis | None

    def as_config(self) -> Any:
        """These directions as a config writes them."""
        azimuth, up = list(self.azimuth.values), self.elevation
        if up is None:
            return azimuth
        return {"azimuth": azimuth, "elevation": list(up.values) if up.listed else up.values[0]}


def _directions(given: Any) -> Directions:
    azimuth, elevation = parse_direction(given)
    stated = isinstance(given, dict) and "elevation" in given
    return Directions(azimuth, elevation if stated else None)


class EvaluateSection(Section):
    """How each point's design behaves once it is built. Its keys solve nothing again."""

    rx: Annotated[Directions | None, kind(_directions, direction_schema())] = setting(
        default=None,
        description="The receiver's azimuths in degrees, or `{azimuth, elevation}`, for `pattern`.",
    )
    frequency_ratio: Annotated[Axis | None, numbers(Numbers(LOWEST_RATIO, HIGHEST_RATIO))] = (
        setting(
            default=None,
            description="Frequencies over that of the design, for `frequency_response`.",
        )
    )
    bandwidth: bool | None = setting(
        default=None,
        description="Store the relative half-power `bandwidth`; if absent, with `frequency_ratio`.",
    )
    tolerance: Annotated[Axis | None, numbers(Numbers(0, MAX_TOLERANCE))] = setting(
        default=None,
        description="Standard deviation of each part's value (0.01 is 1 %), for `perturbed_gain`.",
    )
    trials: Annotated[int, number(Numbers(1, MAX_VALUES, whole=True))] = setting(
        default=200,
        description="Copies of the design for each tolerance.",
        only_with=("tolerance",),
    )
    seed: Annotated[int, number(SEED)] = setting(
        default=0, description="Seed of the parts' errors.", only_with=("tolerance",)
    )
    quality_factor: Annotated[Axis | None, numbers(Numbers(1, infinite=True))] = setting(
        default=None,
        description="Q of the parts of a decoupling network or connected load, for `lossy_gain`.",
    )

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        rx, tolerance = self.rx, self.tolerance
        sizes = {
            "rx": rx.azimuth.size * (rx.elevation.size if rx.elevation else 1) if rx else 0,
            "frequency_ratio": self.frequency_ratio.size if self.frequency_ratio else 0,
            "tolerance": tolerance.size * self.trials if tolerance else 0,
            "quality_factor": self.quality_factor.size if self.quality_factor else 0,
        }
        for key, size in sizes.items():
            if size > MAX_VALUES:
                cause = f"gives {size:,} values for each point; the limit is {MAX_VALUES:,}."
                advice = "Use fewer trials." if key == "tolerance" else "Use fewer."
                raise BadKey(key, f"{cause} {advice}")
        return self
