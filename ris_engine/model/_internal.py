"""What other layers use of ``model`` beyond its public names. Any release may change it."""

from ris_engine.model._base.accuracy import (
    EPSILON,
    NULL_DEPTH,
    PRECISE_ELEMENTS,
    ROUNDING_LIMIT,
    doubt,
    doubtful,
    from_flint,
    to_flint,
    working_precision,
)
from ris_engine.model._base.blocks import Blocks, PreciseBlocks, Whitened
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._channel import loaded_channel
from ris_engine.model._io.channel_file import Channels
from ris_engine.model._io.touchstone.measurement import Measurement, measurement_at
from ris_engine.model._io.touchstone.parser import parse_touchstone
from ris_engine.model._io.touchstone.writer import check_touchstone
from ris_engine.model._io.validation import write_file
from ris_engine.model._networks.decoupling import conventional_link
from ris_engine.model._networks.hardware import build_hardware
from ris_engine.model._networks.scattering import gain_through_scattering, scattering_matrix
from ris_engine.model._propagation.far_field import far_field_links
from ris_engine.model._propagation.given_channels import channel_links
from ris_engine.model._propagation.links import Links

__all__ = [
    "EPSILON",
    "NULL_DEPTH",
    "PRECISE_ELEMENTS",
    "ROUNDING_LIMIT",
    "Blocks",
    "Channels",
    "Complex",
    "Links",
    "Measurement",
    "PreciseBlocks",
    "Real",
    "Whitened",
    "build_hardware",
    "channel_links",
    "check_touchstone",
    "conventional_link",
    "doubt",
    "doubtful",
    "far_field_links",
    "from_flint",
    "gain_through_scattering",
    "loaded_channel",
    "measurement_at",
    "parse_touchstone",
    "scattering_matrix",
    "to_flint",
    "working_precision",
    "write_file",
]
