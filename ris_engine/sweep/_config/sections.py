"""The optional sections of a sweep. Each widens the paper's model."""

from typing import Annotated, Self

from pydantic import model_validator

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import MAX_LABELS, Axis, Numbers
from ris_engine.sweep._config.fields import Section, number, numbers, setting, texts, word, words

MAX_ELEMENTS = 8192
ELEMENTS = Numbers(1, MAX_ELEMENTS, whole=True)
WAVELENGTHS = Numbers(1e-9, 1e4)
SEED = Numbers(0, 2**53, whole=True)
_HERTZ = Numbers(0, 1e18)
_ANTENNAS = Numbers(1, 1024, whole=True)
_REACTANCE = Numbers(infinite=True)


def _only_with(section: Section, active: bool, condition: str, *keys: str) -> None:
    """Refuse keys that would be ignored."""
    for key in keys:
        if key in section.model_fields_set and not active:
            raise BadKey(key, f"has no effect without {condition}. Add that, or remove this key.")


def _needed_with(section: Section, active: bool, condition: str, *keys: str) -> None:
    for key in keys:
        if active and key not in section.model_fields_set:
            raise BadKey(key, f"is missing. Add it: {condition} needs it.")


class ArraySection(Section):
    """The antennas of the RIS."""

    element: Annotated[Axis, words("element", "isotropic", "dipole", "touchstone")] = setting(
        default="isotropic", description="The kind of antenna."
    )
    rows: Annotated[Axis, numbers(ELEMENTS, word="square")] = setting(
        default=1, description="Rows of a planar grid, which must divide N; or `square` alone."
    )
    row_spacing: Annotated[Axis | None, numbers(WAVELENGTHS)] = setting(
        default=None, description="Distance between rows in wavelengths; `spacing` if absent."
    )
    resistance: Annotated[Axis, numbers(Numbers(1e-6, 1e9))] = setting(
        default=50, description="R of an isotropic element in ohms."
    )
    length: Annotated[Axis, numbers(WAVELENGTHS)] = setting(
        default=0.5, description="Whole length of a dipole in wavelengths."
    )
    radius: Annotated[Axis, numbers(WAVELENGTHS)] = setting(
        default=1e-3, description="Wire radius of a dipole in wavelengths."
    )
    file: Annotated[Axis | None, texts()] = setting(
        default=None, description="Touchstone file. May contain `{spacing}` and `{n_elements}`."
    )
    frequency: Annotated[Axis | None, numbers(_HERTZ)] = setting(
        default=None, description="Frequency in Hz at which the Touchstone file is read."
    )
    spacing_frequency: Annotated[float | None, number(Numbers(1, 1e18))] = setting(
        default=None,
        description="Frequency in Hz at which `spacing` holds; each `frequency` itself if absent.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        kinds = self.element.values
        _only_with(self, "isotropic" in kinds, "element: isotropic", "resistance")
        _only_with(self, "dipole" in kinds, "element: dipole", "length", "radius")
        measured = ("touchstone" in kinds, "element: touchstone", "file", "frequency")
        _only_with(self, *measured, "spacing_frequency")
        _needed_with(self, *measured)
        _only_with(self, "rows" in self.model_fields_set, "rows", "row_spacing")
        return self


class LinkSection(Section):
    """The channels around the RIS, and what is maximised."""

    file: Annotated[Axis | None, texts()] = setting(
        default=None,
        description="Own channels in .npz or .mat. May contain `{spacing}` and `{n_elements}`.",
    )
    direct: Annotated[Axis, numbers(Numbers(0))] = setting(
        default=0, description="Amplitude of the direct path; one lossless element gives 1."
    )
    direct_phase: Annotated[Axis, numbers(Numbers(-360, 360))] = setting(
        default=0, description="Phase of the direct path in degrees."
    )
    fading: Annotated[Axis, words("fading", "none", "rayleigh", "rician")] = setting(
        default="none", description="The kind of fading."
    )
    k_factor: Annotated[Axis | None, numbers(Numbers(0, infinite=True))] = setting(
        default=None, description="Rician K, linear: line-of-sight over scattered power."
    )
    realizations: Annotated[int | None, number(Numbers(1, MAX_LABELS, whole=True))] = setting(
        default=None, description="Number of channel draws; if absent 100, or all in `file`."
    )
    seed: Annotated[Axis, numbers(SEED)] = setting(default=0, description="Seed of the fading.")
    tx_antennas: Annotated[Axis, numbers(_ANTENNAS)] = setting(
        default=1, description="Antennas of the transmitter."
    )
    rx_antennas: Annotated[Axis, numbers(_ANTENNAS)] = setting(
        default=1, description="Antennas of the receiver."
    )
    objective: Annotated[str, word("objective", "array_gain", "spectral_efficiency")] = setting(
        default="array_gain", description="What the methods maximise."
    )
    snr_db: Annotated[Axis | None, numbers(Numbers(-300, 300))] = setting(
        default=None, description="SNR in dB of a SISO link through one lossless element."
    )
    power: Annotated[Axis, words("power allocation", "equal", "water_filling")] = setting(
        default="equal", description="How the transmit power is shared."
    )

    @property
    def fades(self) -> bool:
        """Whether some channels are drawn at random."""
        return self.fading.values != ("none",)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        own = self.file is not None
        for key in ("direct", "direct_phase", "fading", "tx_antennas", "rx_antennas"):
            if own and key in self.model_fields_set:
                raise BadKey(key, "the channel file already decides this. Remove one of the two.")
        _only_with(self, "direct" in self.model_fields_set, "direct", "direct_phase")
        _only_with(self, self.fades, "fading", "seed")
        _only_with(self, self.fades or own, "fading or file", "realizations")
        rician = ("rician" in self.fading.values, "fading: rician", "k_factor")
        rate = (self.objective != "array_gain", "objective: spectral_efficiency", "snr_db")
        _only_with(self, *rician)
        _needed_with(self, *rician)
        _only_with(self, *rate, "power")
        _needed_with(self, *rate)
        return self


class LoadsSection(Section):
    """What the tunable loads can be set to: a range, states or bits."""

    min_reactance: Annotated[Axis, numbers(_REACTANCE)] = setting(
        default="-inf", description="Lowest reactance in ohms."
    )
    max_reactance: Annotated[Axis, numbers(_REACTANCE)] = setting(
        default="inf", description="Highest reactance in ohms."
    )
    states: Annotated[Axis | None, numbers(_REACTANCE)] = setting(
        default=None,
        description="The only reactances, in ohms; `inf` is an open port. Not a dimension.",
    )
    bits: Annotated[Axis | None, numbers(Numbers(1, 16, whole=True, infinite=True))] = setting(
        default=None, description="2^bits evenly spaced reflection phases; `inf` is continuous."
    )
    series_resistance: Annotated[Axis, numbers(Numbers(0))] = setting(
        default=0, description="Resistance of each load in ohms."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        bounded = given & {"min_reactance", "max_reactance"}
        if bool(bounded) + len(given & {"states", "bits"}) > 1:
            raise BadKey("", "a range, states and bits exclude each other. Keep one of them.")
        if self.min_reactance.values[-1] >= self.max_reactance.values[0]:
            raise BadKey("min_reactance", "leaves no range. Put it below max_reactance.")
        return self


class NetworkSection(Section):
    """Partial decoupling."""

    group_size: Annotated[Axis, numbers(ELEMENTS)] = setting(
        default=1, description="Neighbours that share one power-matching network; 1 is none."
    )


class SolverSection(Section):
    """Controls of the iterative methods."""

    max_iterations: Annotated[int, number(Numbers(0, 1e9, whole=True))] = setting(
        default=20_000, description="Limit of one ascent. An element-wise iteration is one sweep."
    )
    tolerance: Annotated[float, number(Numbers(0, 1))] = setting(
        default=1e-10,
        description="Stop at this relative rise per iteration; 0 runs to `max_iterations`.",
    )
    history: bool = setting(default=False, description="Store the objective after each iteration.")
    restarts: Annotated[int, number(Numbers(0, 1e6, whole=True))] = setting(
        default=0, description="Further ascents from random loads; the best is kept."
    )
    seed: Annotated[int, number(SEED)] = setting(default=0, description="Seed of the random loads.")
