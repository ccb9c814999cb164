"""Arrays, links, loads and networks. Impedances are in ohms, lengths in wavelengths."""

from importlib import import_module
from typing import TYPE_CHECKING

from ris_engine.model._link import Link
from ris_engine.model._loads import Loads
from ris_engine.model._objective import SpectralEfficiency
from ris_engine.model._types import ModelError, NotApplicable

if TYPE_CHECKING:
    from ris_engine.model._array import Array
    from ris_engine.model._channel_file import read_channels
    from ris_engine.model._circuit import channel_through, terminate
    from ris_engine.model._connected import fully_connected_loads, tree_connected_loads
    from ris_engine.model._dipole import dipole_array
    from ris_engine.model._far_field import far_field_link
    from ris_engine.model._groups import component_count
    from ris_engine.model._hop import Propagation
    from ris_engine.model._isotropic import isotropic_array
    from ris_engine.model._metrics import array_gain, channel, spectral_efficiency
    from ris_engine.model._networks import behind_network, decoupled_link, decoupling_network
    from ris_engine.model._touchstone import measured_array, read_touchstone
    from ris_engine.model._touchstone_writer import write_touchstone
else:
    # These load on first use, so that a run with nothing to compute starts quickly.
    _HOMES = {
        "_array": ("Array",),
        "_channel_file": ("read_channels",),
        "_circuit": ("channel_through", "terminate"),
        "_connected": ("fully_connected_loads", "tree_connected_loads"),
        "_dipole": ("dipole_array",),
        "_far_field": ("far_field_link",),
        "_groups": ("component_count",),
        "_hop": ("Propagation",),
        "_isotropic": ("isotropic_array",),
        "_metrics": ("array_gain", "channel", "spectral_efficiency"),
        "_networks": ("behind_network", "decoupled_link", "decoupling_network"),
        "_touchstone": ("measured_array", "read_touchstone"),
        "_touchstone_writer": ("write_touchstone",),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Array",
    "Link",
    "Loads",
    "ModelError",
    "NotApplicable",
    "Propagation",
    "SpectralEfficiency",
    "array_gain",
    "behind_network",
    "channel",
    "channel_through",
    "component_count",
    "decoupled_link",
    "decoupling_network",
    "dipole_array",
    "far_field_link",
    "fully_connected_loads",
    "isotropic_array",
    "measured_array",
    "read_channels",
    "read_touchstone",
    "spectral_efficiency",
    "terminate",
    "tree_connected_loads",
    "write_touchstone",
]
