"""The sections ``loads`` and ``network``."""

from typing import Annotated, Self

from pydantic import model_validator

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis, Numbers
from ris_engine.sweep._config.fields import Section, numbers, setting
from ris_engine.sweep._config.sections.shared import ELEMENTS

_REACTANCE = Numbers(infinite=True)


class LoadsSection(Section):
    """What the tunable loads can be set to: a range, states or bits."""

    min_reactance: Annotated[Axis, numbers(_REACTANCE)] = setting(
        default="-inf", description="Lowest reactance in ohms.", about=("lowest reactance", "ohm")
    )
    max_reactance: Annotated[Axis, numbers(_REACTANCE)] = setting(
        default="inf", description="Highest reactance in ohms.", about=("highest reactance", "ohm")
    )
    states: Annotated[Axis | None, numbers(_REACTANCE)] = setting(
        default=None,
        description="The only reactances, in ohms; `inf` is an open port. Not a dimension.",
        about=("load states", "ohm"),
    )
    bits: Annotated[Axis | None, numbers(Numbers(1, 16, whole=True, infinite=True))] = setting(
        default=None,
        description="2^bits evenly spaced reflection phases; `inf` is continuous.",
        about=("bits per load", "1"),
    )
    offset: Annotated[Axis, numbers(Numbers(), word="resonance")] = setting(
        default=0,
        description="A fixed reactance in ohms that is added to the range, the states or the bits. "
        "`resonance` cancels the elements' mean self reactance.",
        about=("offset of the loads", "ohm"),
    )
    series_resistance: Annotated[Axis, numbers(Numbers(0))] = setting(
        default=0,
        description="Resistance of each load in ohms.",
        about=("series resistance of a load", "ohm"),
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        kinds = bool(given & {"min_reactance", "max_reactance"}) + len(given & {"states", "bits"})
        if kinds > 1:
            raise BadKey("", "a range, states and bits exclude each other. Keep one of them.")
        if "offset" in given and not kinds:
            cause = "has no effect without a range, states or bits. Add one, or remove this key."
            raise BadKey("offset", cause)
        if self.min_reactance.values[-1] >= self.max_reactance.values[0]:
            raise BadKey("min_reactance", "leaves no range. Put it below max_reactance.")
        return self


class NetworkSection(Section):
    """Partial decoupling, and group-connected loads."""

    group_size: Annotated[Axis, numbers(ELEMENTS)] = setting(
        default=1,
        description="Neighbours that share one power-matching network, or one load matrix of "
        "`group_connected`; 1 is the plain RIS.",
        about=("elements per group", "1"),
    )
