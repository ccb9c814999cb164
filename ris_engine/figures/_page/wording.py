"""What a figure says: axis titles, legend entries, fixed parameters and footnotes."""

import math
from collections.abc import Sequence

import numpy as np

from ris_engine._words import points
from ris_engine.figures._layout.labels import ANGLES, METHOD, SWEEP
from ris_engine.figures._table.reading import FAILED, NOT_APPLICABLE, STATUSES
from ris_engine.figures._table.table import Key, Table

# The names of Semmler et al., where the paper has one.
_NAMES = {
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
    "front_fire": "front-fire",
    "end_fire": "end-fire",
    "water_filling": "water-filling",
    "equal": "equal power",
    "isotropic": "isotropic",
    "dipole": "dipoles",
    "touchstone": "Touchstone file",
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
    "spectral_efficiency": "Spectral efficiency (bit/s/Hz)",
    "iterations": "Iterations",
    "seconds": "Computing time (s)",
}
_UNITS = {"1": "", "": "", "wavelengths": r"$\lambda$", "degree": "°", "degrees": "°", "ohm": " Ω"}
_PLURALS = {"degree": "degrees", "ohm": "Ω"}


def literal(text: str) -> str:
    """Text from a dataset, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def _words(name: str) -> str:
    return literal(name.replace("_", " "))


def number(value: float) -> str:
    """A label as a paper prints it."""
    mantissa, _, exponent = f"{value:.6g}".replace("inf", "∞").partition("e")
    if not exponent:
        return mantissa.replace("-", "\N{MINUS SIGN}")
    factor = "" if mantissa == "1" else rf"{mantissa}\times"
    return f"${factor}10^{{{int(exponent)}}}$"


def _title(name: str, long_name: str, units: str) -> str:
    units = "" if units in ("1", "") else f" ({_PLURALS.get(units, units)})"
    return _TITLES.get(name, literal(long_name[:1].upper() + long_name[1:] + units))


def axis_title(key: Key) -> str:
    return _title(key.name, key.long_name, key.units)


def value_title(table: Table) -> str:
    title = _title(table.layout.y, *table.quantity) + (" (dB)" if table.spec.db else "")
    return f"Mean {title[0].lower()}{title[1:]}" if table.layout.averaged else title


def tick(key: Key, label: object) -> str:
    """One label by itself."""
    if key.numeric:
        return "given" if math.isnan(value := float(str(label))) else number(value)
    return literal(_NAMES.get(str(label), str(label)))


def phrase(table: Table, name: str, row: int) -> str:
    """One label with what it is a label of, such as ``N = 4``. Empty if it is unknown."""
    key = table.keys[name]
    label = key.at(row)
    if name == "angle" and label not in _NAMES:
        known = [angle for angle in ANGLES if angle in table.keys]
        stated = [angle for angle in known if "alpha" in angle or table.keys[angle].at(row)]
        angles = [phrase(table, angle, row) for angle in stated]
        if angles:
            return ", ".join(filter(None, angles))
    if not key.numeric:
        plain = name in (METHOD, SWEEP, "angle") or label in _NAMES
        return tick(key, label) if plain else f"{_words(name)}: {tick(key, label)}"
    if math.isnan(label):
        return ""
    units = _UNITS.get(key.units, literal(f" {key.units}"))
    if key.units == "Hz" and label >= 1e6:
        label, units = (label / 1e9, " GHz") if label >= 1e9 else (label / 1e6, " MHz")
    symbol = _SYMBOLS.get(name, _words(name))
    return f"{symbol} = {number(label)}{units if math.isfinite(label) else ''}"


def phrases(table: Table, names: Sequence[str], row: int) -> str:
    return ", ".join(filter(None, (phrase(table, name, row) for name in names)))


def fixed_parameters(table: Table) -> list[str]:
    """The labels that all points share, and any angle that varies along with another."""
    layout = table.layout
    placed = {layout.x, layout.rows, *layout.lines, *layout.panels}
    by_coordinate = "angle" not in placed and not placed.isdisjoint(ANGLES)
    first = (METHOD, "n_elements", "spacing", "angle", *ANGLES, "gamma")
    stated = []
    for name in dict.fromkeys((*first, *table.keys)):
        hidden = name == "angle" if by_coordinate else name in ANGLES
        if name in placed or hidden or name not in table.keys:
            continue
        if len(table.keys[name].labels) == 1:
            stated.append(phrase(table, name, 0))
        elif name in ANGLES:
            stated.append(f"{_SYMBOLS[name]} varies too")
    return list(filter(None, stated))


def footnotes(table: Table) -> list[str]:
    """Sentences on the averaging, and on points that have nothing to show."""
    notes = []
    if table.layout.averaged:
        band = "; bands are 95 % confidence intervals" if table.layout.rows is None else ""
        sizes = {len(picks.get("realization", ())) for picks in table.layout.picks.values()} - {0}
        notes.append(f"Mean of {' or '.join(f'{n:,}' for n in sorted(sizes))} realisations{band}.")
        shown = ~np.isnan(table.numbers["value"])
        clauses = []
        for verb, flags in (("include", STATUSES[1:3]), ("leave out", STATUSES[3:])):
            counts = {flag: table.counts[f"n_{flag}"][shown].max(initial=0) for flag in flags}
            if parts := [f"{count:,} {_words(flag)}" for flag, count in counts.items() if count]:
                clauses.append(f"{verb} up to {' and '.join(parts)}")
        if clauses:
            notes.append(f"Marked means {', and '.join(clauses)}.")
    missing = np.isnan(table.numbers["value"])
    causes = {
        "failed": missing & (table.status == FAILED),
        "not applicable": missing & (table.status == NOT_APPLICABLE),
        "without a value": missing & (table.status < NOT_APPLICABLE),
    }
    if table.layout.x == "components":
        causes["without a component count"] = ~missing & np.isnan(table.keys["components"].at(...))
    if absent := [f"{points(int(at.sum()))} {cause}" for cause, at in causes.items() if at.any()]:
        notes.append(f"Not shown: {', '.join(absent)}.")
    return notes
