"""The section ``array``."""

from typing import Annotated, Self

from pydantic import model_validator

from ris_engine.model._internal import (
    DEFAULT_SEGMENTS,
    FEWEST_SEGMENTS,
    MAX_SEGMENTS,
    OTHER_PORTS,
    POLARIZATIONS,
)
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis, Numbers
from ris_engine.sweep._config.elements import KINDS
from ris_engine.sweep._config.fields import Section, number, numbers, setting, texts, words
from ris_engine.sweep._config.sections.shared import ELEMENTS, HERTZ, WAVELENGTHS, excludes

_DIPOLE, _TOUCHSTONE = ("element", "dipole"), ("element", "touchstone")
_SEGMENTS = Numbers(FEWEST_SEGMENTS, MAX_SEGMENTS, whole=True)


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
    model: Annotated[Axis, words("dipole model", "induced_emf", "nec")] = setting(
        default="induced_emf",
        description="Sinusoidal currents, or the full-wave solver NEC-2, which needs PyNEC.",
        about=("dipole model", "1"),
        only_with=_DIPOLE,
    )
    segments: Annotated[Axis, numbers(_SEGMENTS)] = setting(
        default=DEFAULT_SEGMENTS,
        description="Segments of each wire in NEC-2; an odd number.",
        about=("segments of each wire", "1"),
        only_with=("model", "nec"),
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
    patterns: Annotated[Axis | None, texts()] = setting(
        default=None,
        description="Table of embedded element patterns. May contain `{spacing}`, `{n_elements}` "
        "and `{port}`.",
        about=("pattern file", "1"),
        only_with=_TOUCHSTONE,
    )
    other_ports: Annotated[Axis | None, words("termination", *OTHER_PORTS)] = setting(
        default=None,
        description="How the other ports were closed while one was driven for its pattern.",
        about=("other ports in the patterns", "1"),
        only_with=("patterns",),
    )
    drive: Annotated[Axis, numbers(Numbers(1e-12, 1e12))] = setting(
        default=1,
        description="What drove that port: incident watts (matched), peak amperes (open) or peak "
        "volts (shorted).",
        about=("drive of the patterns", "1"),
        only_with=("patterns",),
    )
    polarization: Annotated[Axis, words("polarization", *POLARIZATIONS)] = setting(
        default="theta",
        description="The component of the patterns that the terminals use.",
        about=("polarization", "1"),
        only_with=("patterns",),
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        excludes(self, "positions", "rows", "columns", "row_spacing", "aperture")
        excludes(self, "rows", "columns")
        if self.row_spacing and not self.model_fields_set & {"rows", "columns"}:
            raise BadKey("row_spacing", "has no effect without rows. Add that, or remove this key.")
        if even := [count for count in self.segments.values if not count % 2]:
            cause = f"must be odd, to put the feed in the middle. Write {even[0] + 1}."
            raise BadKey("segments", cause)
        if self.patterns and not self.other_ports:
            raise BadKey(
                "other_ports",
                "is missing. Say how the other ports were closed while one was driven for its "
                "pattern: matched (as in HFSS and CST), open or shorted.",
            )
        return self
