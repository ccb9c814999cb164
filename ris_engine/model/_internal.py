"""What other layers use of ``model`` beyond its public names. Any release may change it."""

from ris_engine.model._arrays.nec.programs import installed_program
from ris_engine.model._arrays.nec.wires import DEFAULT_SEGMENTS, FEWEST_SEGMENTS, MAX_SEGMENTS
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
from ris_engine.model._base.matrix_free.sizes import (
    LEAST_LOSS,
    MATRIX_AFFORDABLE,
    MATRIX_PREFERRED,
    products_suffice,
)
from ris_engine.model._base.matrix_free.solve import inner
from ris_engine.model._base.matrix_free.toeplitz import GridBlocks, Toeplitz
from ris_engine.model._base.trigonometry import unit_vectors
from ris_engine.model._base.types import Complex, Real
from ris_engine.model._channel import (
    Loaded,
    diagonal_blocks,
    grid_blocks,
    grid_channel,
    loaded_channel,
)
from ris_engine.model._design.bandwidth import HIGHEST_RATIO, LOWEST_RATIO, bandwidth
from ris_engine.model._design.circuit import Circuit
from ris_engine.model._design.design import Design, design_of
from ris_engine.model._design.gains import (
    MAX_TOLERANCE,
    frequency_response,
    pattern,
    perturbed_gain,
    with_loss,
)
from ris_engine.model._io.channel_file import Channels
from ris_engine.model._io.embedded.patterns import OTHER_PORTS, POLARIZATIONS, Reading
from ris_engine.model._io.embedded.table import PatternTable, pattern_files
from ris_engine.model._io.touchstone.measurement import Measurement, measurement_at
from ris_engine.model._io.touchstone.parser import parse_touchstone
from ris_engine.model._io.touchstone.writer import check_touchstone
from ris_engine.model._io.validation import write_file
from ris_engine.model._networks.connected import shortfall_note
from ris_engine.model._networks.decoupling import conventional_link, decoupled_ports
from ris_engine.model._networks.grouped import block_diagonal, group_loads, groups
from ris_engine.model._networks.kinds import (
    DECOUPLING,
    NETWORKS,
    PLAIN,
    NetworkKind,
    build_hardware,
)
from ris_engine.model._networks.scattering import gain_through_scattering, scattering_matrix
from ris_engine.model._objective.precoder import FLAT, POWER_STEPS, PROMISE, mmse, starting_powers
from ris_engine.model._objective.table import OBJECTIVES, objectives_with, parameters_of
from ris_engine.model._propagation.far_field import FarFieldLinks, far_field_paths
from ris_engine.model._propagation.given_channels import channel_links
from ris_engine.model._propagation.links import Links
from ris_engine.model._propagation.paths import Paths
from ris_engine.model._propagation.scenes.geometry import (
    LIGHT_SPEED,
    MAX_ANTENNAS,
    Places,
    Room,
    places_of,
)
from ris_engine.model._propagation.scenes.links import Scene, SceneLinks
from ris_engine.model._propagation.scenes.placed import PlacedScene, placed_scene
from ris_engine.model._propagation.scenes.reduction import MAX_IMPEDANCE
from ris_engine.model._propagation.scenes.whole import WholeScene, port_roles
from ris_engine.model._propagation.users import users_paths

__all__ = [
    "DECOUPLING",
    "DEFAULT_SEGMENTS",
    "EPSILON",
    "FEWEST_SEGMENTS",
    "FLAT",
    "HIGHEST_RATIO",
    "LEAST_LOSS",
    "LIGHT_SPEED",
    "LOWEST_RATIO",
    "MATRIX_AFFORDABLE",
    "MATRIX_PREFERRED",
    "MAX_ANTENNAS",
    "MAX_IMPEDANCE",
    "MAX_SEGMENTS",
    "MAX_TOLERANCE",
    "NETWORKS",
    "NULL_DEPTH",
    "OBJECTIVES",
    "OTHER_PORTS",
    "PLAIN",
    "POLARIZATIONS",
    "POWER_STEPS",
    "PRECISE_ELEMENTS",
    "PROMISE",
    "ROUNDING_LIMIT",
    "Blocks",
    "Channels",
    "Circuit",
    "Complex",
    "Design",
    "FarFieldLinks",
    "GridBlocks",
    "Links",
    "Loaded",
    "Measurement",
    "NetworkKind",
    "Paths",
    "PatternTable",
    "PlacedScene",
    "Places",
    "PreciseBlocks",
    "Reading",
    "Real",
    "Room",
    "Scene",
    "SceneLinks",
    "Toeplitz",
    "Whitened",
    "WholeScene",
    "bandwidth",
    "block_diagonal",
    "build_hardware",
    "channel_links",
    "check_touchstone",
    "conventional_link",
    "decoupled_ports",
    "design_of",
    "diagonal_blocks",
    "doubt",
    "doubtful",
    "far_field_paths",
    "frequency_response",
    "from_flint",
    "gain_through_scattering",
    "grid_blocks",
    "grid_channel",
    "group_loads",
    "groups",
    "inner",
    "installed_program",
    "loaded_channel",
    "measurement_at",
    "mmse",
    "objectives_with",
    "parameters_of",
    "parse_touchstone",
    "pattern",
    "pattern_files",
    "perturbed_gain",
    "placed_scene",
    "places_of",
    "port_roles",
    "products_suffice",
    "scattering_matrix",
    "shortfall_note",
    "starting_powers",
    "to_flint",
    "unit_vectors",
    "users_paths",
    "with_loss",
    "working_precision",
    "write_file",
]
