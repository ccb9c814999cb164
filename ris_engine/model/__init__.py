"""Arrays, links, loads and networks. Impedances are in ohms, lengths in wavelengths."""

from ris_engine.model._arrays.array import Array
from ris_engine.model._arrays.dipole import dipole_array, dipole_layout
from ris_engine.model._arrays.isotropic import isotropic_array, isotropic_layout
from ris_engine.model._base.types import ModelError, NotApplicable
from ris_engine.model._design.fixed_design import FixedDesign
from ris_engine.model._design.parts import Part
from ris_engine.model._io.channel_file import read_channels
from ris_engine.model._io.embedded.table import read_patterns
from ris_engine.model._io.measured_array import measured_array, pattern_mismatch
from ris_engine.model._io.positions import read_positions
from ris_engine.model._io.touchstone.measurement import read_touchstone
from ris_engine.model._io.touchstone.writer import write_touchstone
from ris_engine.model._link import Link
from ris_engine.model._loads import Loads
from ris_engine.model._metrics import (
    array_gain,
    channel,
    channel_through,
    path_gain,
    spectral_efficiency,
)
from ris_engine.model._networks.connected import fully_connected_loads, tree_connected_loads
from ris_engine.model._networks.decoupling import behind_network, decoupled_link, decoupling_network
from ris_engine.model._networks.hardware import Hardware
from ris_engine.model._networks.kinds import component_count
from ris_engine.model._networks.termination import terminate
from ris_engine.model._objective import ArrayGain, Objective
from ris_engine.model._objective.spectral_efficiency import SpectralEfficiency
from ris_engine.model._objective.sum_rate import SumRate
from ris_engine.model._propagation.far_field import far_field_link
from ris_engine.model._propagation.scenes.placed import placed_link
from ris_engine.model._propagation.scenes.whole import port_link
from ris_engine.model._propagation.terminal import Propagation
from ris_engine.model._propagation.users import users_link

__all__ = [
    "Array",
    "ArrayGain",
    "FixedDesign",
    "Hardware",
    "Link",
    "Loads",
    "ModelError",
    "NotApplicable",
    "Objective",
    "Part",
    "Propagation",
    "SpectralEfficiency",
    "SumRate",
    "array_gain",
    "behind_network",
    "channel",
    "channel_through",
    "component_count",
    "decoupled_link",
    "decoupling_network",
    "dipole_array",
    "dipole_layout",
    "far_field_link",
    "fully_connected_loads",
    "isotropic_array",
    "isotropic_layout",
    "measured_array",
    "path_gain",
    "pattern_mismatch",
    "placed_link",
    "port_link",
    "read_channels",
    "read_patterns",
    "read_positions",
    "read_touchstone",
    "spectral_efficiency",
    "terminate",
    "tree_connected_loads",
    "users_link",
    "write_touchstone",
]
