"""What a dataset calls its dimensions and variables, and what it says about them."""

from typing import Any

from ris_engine.methods import Status

FORMAT_VERSION = 1
GENERATOR = "ris-engine"
STATUS_NAMES = [status.name.lower() for status in Status]

# The long name and the units of everything that a dataset can hold.
ABOUT = {
    "spacing": ("element spacing", "wavelengths"),
    "n_elements": ("number of elements", "1"),
    "angle": ("directions of the transmitter and the receiver", "1"),
    "alpha_tx": ("angle of the transmitter from the array axis", "degree"),
    "alpha_rx": ("angle of the receiver from the array axis", "degree"),
    "elevation_tx": ("elevation of the transmitter", "degree"),
    "elevation_rx": ("elevation of the receiver", "degree"),
    "gamma": ("dissipation resistance over the reference resistance", "1"),
    "method_name": ("method", "1"),
    "element_type": ("kind of element", "1"),
    "rows": ("rows of the array", "1"),
    "row_spacing": ("row spacing", "wavelengths"),
    "resistance": ("radiation resistance", "ohm"),
    "length": ("dipole length", "wavelengths"),
    "radius": ("wire radius", "wavelengths"),
    "array_file": ("array file", "1"),
    "frequency": ("frequency", "Hz"),
    "link_file": ("channel file", "1"),
    "direct": ("amplitude of the direct path", "1"),
    "direct_phase": ("phase of the direct path", "degree"),
    "fading": ("fading", "1"),
    "k_factor": ("Rician factor", "1"),
    "seed": ("seed of the fading", "1"),
    "tx_antennas": ("transmit antennas", "1"),
    "rx_antennas": ("receive antennas", "1"),
    "snr_db": ("SNR through one lossless element", "dB"),
    "power": ("power allocation", "1"),
    "min_reactance": ("lowest reactance", "ohm"),
    "max_reactance": ("highest reactance", "ohm"),
    "bits": ("bits per load", "1"),
    "series_resistance": ("series resistance of a load", "ohm"),
    "group_size": ("elements per decoupling network", "1"),
    "realization": ("channel realisation", "1"),
    "element": ("element, counted row by row from 0", "1"),
    "iteration": ("iteration; 0 is the start", "1"),
    "array_gain": ("array gain over one lossless element, linear", "1"),
    "spectral_efficiency": ("spectral efficiency", "bit/s/Hz"),
    "status": ("how far the point can be trusted", "1"),
    "reason": ("why the point is flagged", "1"),
    "iterations": ("iterations of the ascent", "1"),
    "seconds": ("computing time on one core", "s"),
    "reactance": ("load reactance; inf is an open port, NaN pads beyond N", "ohm"),
    "reference_resistance": ("reference resistance R", "ohm"),
    "components": ("capacitors and inductors of the RIS", "1"),
    "history": ("objective at the start and after each iteration; NaN pads", "1"),
    "upper_bound": ("proven bound on the array gain of all loads", "1"),
    "multipliers": ("certificate of the upper bound; NaN pads beyond N", "1"),
}


def attributes_of(name: str) -> dict[str, Any]:
    """The attributes of a variable or a coordinate."""
    attributes: dict[str, Any] = dict(zip(("long_name", "units"), ABOUT[name], strict=True))
    if name == "status":
        attributes["flag_values"] = [int(status) for status in Status]
        attributes["flag_meanings"] = " ".join(STATUS_NAMES)
    return attributes
