"""The optional sections of a sweep. Each widens the paper's model.

A key that is declared here becomes a dimension where it holds a list, a part of the cache's key
where it differs from its default, and an attribute of each ``Scenario``.
"""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self

from pydantic import model_validator

from ris_engine.methods._internal import MAX_NODES, MIN_GAP
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import MAX_LABELS, Axis, Numbers
from ris_engine.sweep._config.elements import KINDS
from ris_engine.sweep._config.fields import (
    Parameter,
    Section,
    number,
    numbers,
    parameters,
    setting,
    texts,
    truths,
    word,
    words,
)

MAX_ELEMENTS = 8192
ELEMENTS = Numbers(1, MAX_ELEMENTS, whole=True)
WAVELENGTHS = Numbers(1e-9, 1e4)
SEED = Numbers(0, 2**53, whole=True)
_HERTZ = Numbers(0, 1e18)
_ANTENNAS = Numbers(1, 1024, whole=True)
_REACTANCE = Numbers(infinite=True)

_DIPOLE, _TOUCHSTONE = ("element", "dipole"), ("element", "touchstone")
_FADING, _RATE = ("fading", "rayleigh", "rician"), ("objective", "spectral_efficiency")


def _excludes(section: Section, key: str, *others: str) -> None:
    for other in others:
        if {key, other} <= section.model_fields_set:
            raise BadKey(other, f"{key} already decides this. Remove one of the two.")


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
    frequency: Annotated[Axis | None, numbers(_HERTZ)] = setting(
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
        _excludes(self, "positions", "rows", "columns", "row_spacing", "aperture")
        _excludes(self, "rows", "columns")
        if self.row_spacing and not self.model_fields_set & {"rows", "columns"}:
            raise BadKey("row_spacing", "has no effect without rows. Add that, or remove this key.")
        return self


class LinkSection(Section):
    """The channels around the RIS, and what is maximised."""

    file: Annotated[Axis | None, texts()] = setting(
        default=None,
        description="Own channels in .npz or .mat. May contain `{spacing}` and `{n_elements}`.",
        about=("channel file", "1"),
        name="link_file",
    )
    direct: Annotated[Axis, numbers(Numbers(0))] = setting(
        default=0,
        description="Amplitude of the direct path; one lossless element gives 1.",
        about=("amplitude of the direct path", "1"),
    )
    direct_phase: Annotated[Axis, numbers(Numbers(-360, 360))] = setting(
        default=0,
        description="Phase of the direct path in degrees.",
        about=("phase of the direct path", "degree"),
        only_with=("direct",),
    )
    fading: Annotated[Axis, words("fading", "none", "rayleigh", "rician")] = setting(
        default="none", description="The kind of fading.", about=("fading", "1")
    )
    k_factor: Annotated[Axis | None, numbers(Numbers(0, infinite=True))] = setting(
        default=None,
        description="Rician K, linear: line-of-sight over scattered power.",
        about=("Rician factor", "1"),
        only_with=("fading", "rician"),
        needed=True,
    )
    correlated: Annotated[Axis, truths()] = setting(
        default=True,
        description="Whether close elements fade together, as they do in isotropic scattering.",
        about=("correlated fading", "1"),
        only_with=_FADING,
    )
    realizations: Annotated[int | None, number(Numbers(1, MAX_LABELS, whole=True))] = setting(
        default=None, description="Number of channel draws; if absent 100, or all in `file`."
    )
    seed: Annotated[Axis, numbers(SEED)] = setting(
        default=0,
        description="Seed of the fading.",
        about=("seed of the fading", "1"),
        only_with=_FADING,
    )
    tx_antennas: Annotated[Axis, numbers(_ANTENNAS)] = setting(
        default=1, description="Antennas of the transmitter.", about=("transmit antennas", "1")
    )
    rx_antennas: Annotated[Axis, numbers(_ANTENNAS)] = setting(
        default=1, description="Antennas of the receiver.", about=("receive antennas", "1")
    )
    objective: Annotated[str, word("objective", "array_gain", "spectral_efficiency")] = setting(
        default="array_gain", description="What the methods maximise.", about=("objective", "1")
    )
    snr_db: Annotated[Axis | None, numbers(Numbers(-300, 300))] = setting(
        default=None,
        description="SNR in dB of a SISO link through one lossless element.",
        about=("SNR through one lossless element", "dB"),
        only_with=_RATE,
        needed=True,
    )
    power: Annotated[Axis, words("power allocation", "equal", "water_filling")] = setting(
        default="equal",
        description="How the transmit power is shared.",
        about=("power allocation", "1"),
        only_with=_RATE,
    )

    @property
    def fades(self) -> bool:
        """Whether some channels are drawn at random."""
        return self.fading.values != ("none",)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _excludes(self, "file", "direct", "fading", "tx_antennas", "rx_antennas")
        if self.realizations and not (self.fades or self.file):
            cause = "has no effect without fading or file. Add that, or remove this key."
            raise BadKey("realizations", cause)
        return self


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
    """Partial decoupling."""

    group_size: Annotated[Axis, numbers(ELEMENTS)] = setting(
        default=1,
        description="Neighbours that share one power-matching network; 1 is none.",
        about=("elements per decoupling network", "1"),
    )


class SolverSection(Section):
    """Controls of the iterative methods. The keys are those of ``Settings``."""

    max_iterations: Annotated[Axis, numbers(Numbers(0, 1e9, whole=True))] = setting(
        default=20_000,
        description="Limit of one ascent. An element-wise iteration is one sweep.",
        about=("iteration limit", "1"),
    )
    tolerance: Annotated[Axis, numbers(Numbers(0, 1))] = setting(
        default=1e-10,
        description="Stop at this relative rise per iteration; 0 runs to `max_iterations`.",
        about=("tolerance of the solver", "1"),
        name="solver_tolerance",
    )
    history: bool = setting(default=False, description="Store the objective after each iteration.")
    restarts: Annotated[Axis, numbers(Numbers(0, 1e6, whole=True))] = setting(
        default=0,
        description="Further ascents from random loads; the best is kept.",
        about=("restarts", "1"),
    )
    seed: Annotated[Axis, numbers(SEED)] = setting(
        default=0,
        description="Seed of the random loads.",
        about=("seed of the random loads", "1"),
        name="solver_seed",
    )
    gap: Annotated[Axis, numbers(Numbers(MIN_GAP, 1))] = setting(
        default=1e-4,
        description="`branch_and_bound` ends when its bound is this near to its gain, relatively.",
        about=("relative gap of the proof", "1"),
    )
    max_nodes: Annotated[Axis, numbers(Numbers(1, MAX_NODES, whole=True))] = setting(
        default=20_000,
        description="The most nodes that `branch_and_bound` examines.",
        about=("node limit", "1"),
    )


SECTIONS: dict[str, type[Section]] = {
    "array": ArraySection,
    "link": LinkSection,
    "loads": LoadsSection,
    "network": NetworkSection,
    "solver": SolverSection,
}


class Key(NamedTuple):
    """Where a parameter stands in a sweep, what it declares, and its default."""

    section: str
    key: str
    declared: Parameter
    default: Any


def _keys() -> Iterator[tuple[str, Key]]:
    for name, section in SECTIONS.items():
        declarations = parameters(section)
        for key, default in section.model_validate({}):
            value = default.values[0] if isinstance(default, Axis) else default
            yield declarations[key].name or key, Key(name, key, declarations[key], value)


# Every key of the sections, by its name in datasets and scenarios.
KEYS = dict(_keys())
