"""The section ``array``."""

from typing import Annotated, Self

from pydantic import model_validator

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis, Numbers
from ris_engine.sweep._config.elements import KINDS
from ris_engine.sweep._config.fields import Section, number, numbers, setting, texts, words
from ris_engine.sweep._config.sections.shared import ELEMENTS, HERTZ, WAVELENGTHS, excludes

_DIPOLE, _TOUCHSTONE = ("element", "dipole"), ("element", "touchstone")


class ArraySection(Section):
    """The antennas of the RIS."""

    element: Annotated[Axis, words("element", *KINDS)] = setting(
        default="isotropic",
        description="The kind of antenna.",
        about=("kind of element", "1"),
        name="element_type",
    )
    rows: Annotated[Axis, numbers(ELEMENTS, word="square")] = setting(
        default=1,
        description="Rows of a planar grid, which must divide N; or `square` alone.",
        about=("rows of the array", "1"),
    )
    columns: Annotated[Axis | None, numbers(ELEMENTS)] = setting(
        default=None,
        description="Elements in each row, in place of `rows`.",
        about=("columns of the array", "1"),
    )
    row_spacing: Annotated[Axis | None, numbers(WAVELENGTHS)] = setting(
        default=None,
        description="Distance between rows in wavelengths; `spacing` if absent.",
        about=("row spacing", "wavelengths"),
    )
    aperture: Annotated[Axis | None, numbers(WAVELENGTHS)] = setting(
        default=None,
        description="Wavelengths between the ends of a row, in place of `spacing`.",
        about=("aperture", "wavelengths"),
    )
    positions: Annotated[Axis | None, texts()] = setting(
        default=None,
        description="CSV file with a row x,y,z for each element, in units of `spacing`. "
        "May contain `{n_elements}`.",
        about=("positions file", "1"),
    )
    resistance: Annotated[Axis, numbers(Numbers(1e-6, 1e9))] = setting(
        default=50,
        description="R of an isotropic element in ohms. In a sweep without those, R of a "
        "Touchstone array, in place of the mean of Re diag Z.",
        about=("radiation resistance", "ohm"),
        only_with=("element", "isotropic", "touchstone"),
    )
    length: Annotated[Axis, numbers(WAVELENGTHS)] = setting(
        default=0.5,
        description="Whole length of a dipole in wavelengths.",
        about=("dipole length", "wavelengths"),
        only_with=_DIPOLE,
    )
    radius: Annotated[Axis, numbers(WAVELENGTHS)] = setting(
        default=1e-3,
        description="Wire radius of a dipole in wavelengths.",
        about=("wire radius", "wavelengths"),
        only_with=_DIPOLE,
    )
    file: Annotated[Axis | None, texts()] = setting(
        default=None,
        description="Touchstone file. May contain `{spacing}` and `{n_elements}`.",
        about=("array file", "1"),
        name="array_file",
        only_with=_TOUCHSTONE,
        needed=True,
    )
    frequency: Annotated[Axis | None, numbers(HERTZ)] = setting(
        default=None,
        description="Frequency in Hz at which the Touchstone file is read.",
        about=("frequency", "Hz"),
        only_with=_TOUCHSTONE,
        needed=True,
    )
    spacing_frequency: Annotated[float | None, number(Numbers(1, 1e18))] = setting(
        default=None,
        description="Frequency in Hz at which `spacing` holds; each `frequency` itself if absent.",
        about=("frequency of the spacing", "Hz"),
        only_with=_TOUCHSTONE,
    )
    port_delay: Annotated[Axis, numbers(Numbers(-1e-6, 1e-6))] = setting(
        default=0,
        description="Delay to remove: seconds, one way, from each Touchstone port to its antenna.",
        about=("port delay", "s"),
        only_with=_TOUCHSTONE,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        excludes(self, "positions", "rows", "columns", "row_spacing", "aperture")
        excludes(self, "rows", "columns")
        if self.row_spacing and not self.model_fields_set & {"rows", "columns"}:
            raise BadKey("row_spacing", "has no effect without rows. Add that, or remove this key.")
        return self
