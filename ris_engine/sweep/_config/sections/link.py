"""The keys of the section ``link`` for distant terminals, channel files and objectives."""

from typing import Annotated, Self

from pydantic import model_validator

from ris_engine.model._internal import OBJECTIVES, objectives_with
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import MAX_LABELS, Axis, Numbers
from ris_engine.sweep._config.fields import (
    Section,
    number,
    numbers,
    setting,
    texts,
    truths,
    word,
    words,
)
from ris_engine.sweep._config.sections.places import direct_paths
from ris_engine.sweep._config.sections.shared import SEED, excludes
from ris_engine.sweep._config.sections.users import Users, user_list

_ANTENNAS = Numbers(1, 1024, whole=True)
_FADING = ("fading", "rayleigh", "rician")


class ChannelKeys(Section):
    """The channels around the RIS, and what is maximised."""

    file: Annotated[Axis | None, texts()] = setting(
        default=None,
        description="Own channels in .npz or .mat, or a whole link in a Touchstone file. "
        "May contain `{spacing}` and `{n_elements}`.",
        about=("channel file", "1"),
        name="link_file",
    )
    direct: Annotated[Axis, direct_paths()] = setting(
        default=0,
        description="Amplitude of the direct path; one lossless element gives 1. Between placed "
        "terminals, `free_space` or 0.",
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
    users: Annotated[Users | None, user_list()] = setting(
        default=None,
        description="The direction of each user in degrees, or its position in metres. They take "
        "the place of the receiver. Not a dimension.",
        about=("users", "1"),
        only_with=("objective", "sum_rate"),
    )
    objective: Annotated[str, word("objective", *OBJECTIVES)] = setting(
        default="array_gain", description="What the methods maximise.", about=("objective", "1")
    )
    snr_db: Annotated[Axis | None, numbers(Numbers(-300, 300))] = setting(
        default=None,
        description="SNR in dB of a SISO link through one lossless element.",
        about=("SNR through one lossless element", "dB"),
        only_with=("objective", *objectives_with("snr")),
        needed=True,
    )
    power: Annotated[Axis, words("power allocation", "equal", "water_filling")] = setting(
        default="equal",
        description="How the transmit power is shared.",
        about=("power allocation", "1"),
        only_with=("objective", *objectives_with("water_filling")),
    )

    @property
    def fades(self) -> bool:
        """Whether some channels are drawn at random."""
        return self.fading.values != ("none",)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        excludes(self, "file", "direct", "fading", "tx_antennas", "rx_antennas")
        excludes(self, "file", "users")
        excludes(self, "users", "rx_antennas")
        if self.realizations and not (self.fades or self.file):
            cause = "has no effect without fading or file. Add that, or remove this key."
            raise BadKey("realizations", cause)
        return self
