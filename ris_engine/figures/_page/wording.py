"""What a figure calls its axes, labels and numbers."""

import math
from collections.abc import Sequence
from typing import Any

from ris_engine.figures._layout.labels import ANGLES, METHOD, SWEEP
from ris_engine.figures._page.text import literal
from ris_engine.figures._table.table import Key, Table

# For datasets whose methods have no attribute `labels`: the names of Semmler et al., if any.
_METHODS = {
    "decoupled": "Decoupled",
    "element_wise": "Element-Wise",
    "element_wise_naive": "Element-Wise (naive)",
    "gradient": "Gradient",
    "z_opt": "Z-OPT",
    "s_uni": "S-UNI",
    "s_opt": "S-OPT",
    "no_coupling": "NoCoupling",
    "ignore_mc": "IgnoreMC",
    "fully_connected": "Fully connected",
    "certified": "Certified",
}
# These labels of these dimensions say by themselves what they are a label of.
_WORDED = ("angle", "element", "element_type", "fading", "power", "direct")
_WORDS = {
    "front_fire": "front-fire",
    "end_fire": "end-fire",
    "water_filling": "water-filling",
    "equal": "equal power",
    "isotropic": "isotropic",
    "dipole": "dipoles",
    "touchstone": "Touchstone file",
    "free_space": "free direct path",
    "0": "blocked direct path",
    "rayleigh": "Rayleigh fading",
    "rician": "Rician fading",
}
_SYMBOLS = {
    "spacing": "$d$",
    "n_elements": "$N$",
    "gamma": r"$\gamma$",
    "alpha_tx": r"$\alpha_\mathrm{Tx}$",
    "alpha_rx": r"$\alpha_\mathrm{Rx}$",
    "elevation_tx": "Tx elevation",
    "elevation_rx": "Rx elevation",
    "k_factor": "$K$",
    "snr_db": "SNR",
}
_TITLES = {
    "spacing": r"Element spacing $d/\lambda$",
    "n_elements": "Number of elements $N$",
    "gamma": r"Ohmic loss $\gamma$",
    "alpha_tx": r"Transmitter angle $\alpha_\mathrm{Tx}$ (degrees)",
    "alpha_rx": r"Receiver angle $\alpha_\mathrm{Rx}$ (degrees)",
    "angle": "Direction",
    "frequency": "Frequency",
    "snr_db": "SNR (dB)",
    METHOD: "Method",
    "iteration": "Iteration",
    "components": "Number of components",
    "array_gain": "Array gain",
    "path_gain": "Path gain",
    "upper_bound": "Upper bound on the array gain",
    "iterations": "Iterations",
    "seconds": "Computing time (s)",
}
_UNITS = {"1": "", "": "", "wavelengths": r"$\lambda$", "degree": "°", "degrees": "°", "ohm": " Ω"}
_PLURALS = {"degree": "degrees", "ohm": "Ω"}


_LONGEST_NAME = 32  # A longer long name is a description, and the short name serves instead.


def number(value: float) -> str:
    """A label as a paper prints it."""
    if isinstance(value, int) and float(f"{value:.6g}") != value:
        return str(value)  # A seed needs every digit.
    mantissa, _, exponent = f"{value:.6g}".replace("inf", "∞").partition("e")
    if not exponent:
        return mantissa.replace("-", "\N{MINUS SIGN}")
    factor = "" if mantissa == "1" else rf"{mantissa}\times"
    return f"${factor}10^{{{int(exponent)}}}$"


def unit(units: str) -> str:
    """The units as they follow a number."""
    return _UNITS.get(units, f" {literal(units)}")


def amount(value: float, units: str) -> str:
    """A number with its units."""
    if units == "Hz" and value >= 1e6:
        value, units = (value / 1e9, "GHz") if value >= 1e9 else (value / 1e6, "MHz")
    elif units == "s" and 0 < value < 1e-6:
        value, units = value * 1e9, "ns"
    return number(value) + (unit(units) if math.isfinite(value) else "")


def symbol(name: str, long_name: str = "") -> str:
    """What stands before the equals sign, such as ``N``."""
    short = long_name if 0 < len(long_name) <= _LONGEST_NAME else name.replace("_", " ")
    return _SYMBOLS.get(name, literal(short))


def _title(name: str, long_name: str, units: str, prefix: str = "", db: bool = False) -> str:
    if name in _TITLES:
        title = _TITLES[name] + " (dB)" * db
        return prefix + title[0].lower() + title[1:] if prefix else title
    units = "" if units in ("1", "") else _PLURALS.get(units, units)
    units = (f"dB re 1 {units}" if units else "dB") if db else units
    # A capital would change a symbol or a name from a user's code.
    word = long_name.split(" ")[0]
    if not prefix and len(word) > 2 and word.isascii() and word.isalpha() and word.islower():
        long_name = long_name[0].upper() + long_name[1:]
    return literal(prefix + long_name + (f" ({units})" if units else ""))


def axis_title(key: Key) -> str:
    """The name of a dimension, with its units."""
    return _title(key.name, key.long_name, key.units)


def x_title(table: Table) -> str:
    """The title of the horizontal axis."""
    given = table.spec.xlabel
    return axis_title(table.keys[table.layout.x]) if given is None else literal(given)


def value_title(table: Table) -> str:
    """The title of the y axis, or of a heat map's colours."""
    if table.spec.ylabel is not None:
        return literal(table.spec.ylabel)
    layout = table.layout
    prefix = "Median " if layout.median else "Mean " if layout.averaged else ""
    return _title(layout.y, *table.quantity, prefix, table.spec.db)


def in_words(name: str, label: Any) -> str:
    """The label in words that need no name before them, or "" if there are none."""
    return _WORDS.get(label, "") if name in _WORDED else ""


def tick(key: Key, label: Any) -> str:
    """One label by itself."""
    if label in key.names:
        return literal(key.names[label])
    if key.numeric:
        return "given" if math.isnan(label) else number(label.item())
    known = _METHODS.get(label) if key.name == METHOD else in_words(key.name, label)
    return known or literal(label)


def phrase(table: Table, name: str, row: int) -> str:
    """One label with what it is a label of, such as ``N = 4``. Empty if it is unknown."""
    key = table.keys[name]
    label = key.at(row)
    if label in key.names or name in (METHOD, SWEEP) or in_words(name, label):
        return tick(key, label)
    if key.is_absent(row):
        # A user's own channels have no spacing and no angles.
        return "" if name in ("spacing", *ANGLES) else f"{symbol(name)} not set"
    if name == "angle":
        known = [angle for angle in ANGLES if angle in table.keys]
        stated = [angle for angle in known if "alpha" in angle or table.keys[angle].at(row)]
        return phrases(table, stated, row) if stated else tick(key, label)
    if key.numeric:
        return f"{symbol(name, key.long_name)} = {amount(label.item(), key.units)}"
    return f"{symbol(name, key.long_name)}: {tick(key, label)}"


def phrases(table: Table, names: Sequence[str], row: int) -> str:
    """The labels of one row on several dimensions."""
    return ", ".join(filter(None, (phrase(table, name, row) for name in names)))
