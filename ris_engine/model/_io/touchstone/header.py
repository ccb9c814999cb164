"""The option line and the keywords of a Touchstone file.

The source is the Touchstone File Format Specification 2.1 (IBIS Open Forum), which also covers the
versions 1.0, 1.1 and 2.0. Common departures from it, such as a missing [End] or keywords in another
order, are accepted only where the numbers can have just one meaning.
"""

import re
from dataclasses import dataclass

import numpy as np

from ris_engine.model._base.types import ModelError, Real

# The keywords that take values. Their names are in lower case, as is all text here.
ONE_VALUE = (
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
)
VALUE_PER_PORT = ("reference", "mixed-mode order")

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_OPTIONS = {
    **dict.fromkeys(_HERTZ, "unit"),
    **dict.fromkeys(("s", "y", "z", "g", "h"), "parameter"),
    **dict.fromkeys(("ri", "ma", "db"), "notation"),
}
_MODE = re.compile(r"s([0-9]{1,9})|([dc])([0-9]{1,9}),([0-9]{1,9})")
_MAX_MIXED_MODE_PORTS = 8192

Keywords = dict[str, list[str]]


@dataclass(frozen=True)
class Header:
    """What the numbers in a file mean.

    Attributes
    ----------
    version : int
        1 or 2. Version 1 divides Z, Y, G and H by the reference, and version 2 does not.
    ports : int
        N.
    hertz : float
        The unit of the frequencies.
    parameter, notation, layout : str
        "s", "y", "z", "g" or "h"; "ri", "ma" or "db"; "full", "lower" or "upper".
    by_column : bool
        Whether a full matrix is listed column by column.
    reference : list of complex
        In ohms: one for all ports or one for each. Empty after an R without a value.
    modes : (N, N) array or None
        For mixed-mode data, the matrix that turns the ports' currents into those of the modes.
    """

    version: int
    ports: int
    hertz: float
    parameter: str
    notation: str
    layout: str
    by_column: bool
    reference: list[complex]
    modes: Real | None

    @property
    def sample_size(self) -> int:
        """The count of numbers in one sample, its frequency included."""
        return 1 + self.ports * (2 * self.ports if self.layout == "full" else self.ports + 1)


def parse_header(option_line: list[str] | None, keywords: Keywords, suffix: str) -> Header:
    """Check the words of the option line and the keywords of a file with this name suffix."""
    if option_line is None:
        raise ModelError("an option line like '# GHz S MA R 50' must come before the data")
    options, reference = _options(option_line)
    version, ports = _version_and_ports(keywords, suffix)
    parameter = options.get("parameter", "s")
    layout = _choice(keywords, "matrix format", ("full", "lower", "upper"))
    order = _choice(keywords, "two-port data order", ("21_12", "12_21"))
    if parameter in "gh":
        if ports != 2:
            raise ModelError(f"G and H parameters describe 2 ports, not {ports}")
        # Only here does the order matter to a reciprocal network: H12 = -H21.
        if version == 2 and layout == "full" and "two-port data order" not in keywords:
            raise ModelError("[Two-Port Data Order] is missing. Add it, with 12_21 or 21_12")
        if "mixed-mode order" in keywords:
            raise ModelError("mixed-mode data must be S, Y or Z parameters")
    if "reference" in keywords:
        reference = _impedances(keywords["reference"])
    if len(reference) != ports and ("reference" in keywords or len(reference) > 1):
        raise ModelError(f"{len(reference)} reference impedances for {ports} ports")
    modes = keywords.get("mixed-mode order")
    return Header(
        version=version,
        ports=ports,
        hertz=_HERTZ[options.get("unit", "ghz")],
        parameter=parameter,
        notation=options.get("notation", "ma"),
        layout=layout,
        by_column=ports == 2 and order == "21_12",
        reference=reference,
        modes=None if modes is None else _mode_currents(modes, ports, reference),
    )


def number(word: str) -> float:
    """The value of one word. NaN and infinity pass, because -inf dB is zero."""
    try:
        if word.isascii() and "_" not in word:
            return float(word)
    except ValueError:
        pass
    if "," in word and re.fullmatch(r"[\d.,;e+-]*", word):
        raise ModelError(f"{word[:40]!r} has a comma; Touchstone needs decimal points and spaces")
    raise ModelError(f"{word[:40]!r} is not a number, so this is not valid Touchstone")


def count(keywords: Keywords, name: str) -> int:
    """The positive whole number that a keyword must hold."""
    value = " ".join(keywords.get(name, []))
    if not re.fullmatch(r"\+?0{0,9}[1-9][0-9]{0,8}", value):
        raise ModelError(f"[{name.title()}] must be given as a positive whole number")
    return int(value)


def _options(words: list[str]) -> tuple[dict[str, str], list[complex]]:
    """The options, which may come in any order, and the impedances after R."""
    options = {_OPTIONS[word]: word for word in words if word in _OPTIONS}
    rest = [word for word in words if word not in options.values()]
    if rest and rest[0] != "r":
        raise ModelError(f"cannot read {rest[0][:40]!r} in an option line like '# GHz S MA R 50'")
    return options, _impedances(rest[1:]) if rest else [50.0]


def _version_and_ports(keywords: Keywords, suffix: str) -> tuple[int, int]:
    if not keywords:
        named = re.fullmatch(r"\.[syzgh]0*([1-9][0-9]*)p", suffix.lower())
        if not named:
            raise ModelError("without [Version] 2.0, the name must give the port count, as .s4p")
        return 1, int(named[1])
    version = " ".join(keywords.get("version", []))
    if not re.fullmatch(r"2(\.[01]0*)?", version):
        fault = f"is {version[:40]!r}" if version else "is missing"
        raise ModelError(
            f"[Version] {fault}, but a file with keywords must state 2.0 or 2.1. "
            "Version 1 has no keywords, and divides Z and Y by the reference"
        )
    return 2, count(keywords, "number of ports")


def _choice(keywords: Keywords, name: str, choices: tuple[str, ...]) -> str:
    """The keyword's value. The first choice is the default."""
    value = " ".join(keywords.get(name, choices[:1]))
    if value not in choices:
        raise ModelError(f"[{name.title()}] must be {' or '.join(choices)}, not {value[:40]!r}")
    return value


def _impedances(words: list[str]) -> list[complex]:
    try:
        return [complex(word) if "j" in word else number(word) for word in words]
    except ValueError as error:
        raise ModelError(f"cannot read the reference impedance: {error}") from None


def _mode_currents(words: list[str], ports: int, reference: list[complex]) -> Real:
    """A row for each mode: ``I_p`` for Sp, ``(I_p - I_q) / 2`` for Dp,q, ``I_p + I_q`` for Cp,q."""
    fault = ModelError(
        f"[Mixed-Mode Order] must name each of the {ports} ports once: alone, as in S3, "
        "or in a pair with both its modes, as in D1,2 C1,2"
    )
    if len(words) != ports or ports > _MAX_MIXED_MODE_PORTS:
        raise fault
    currents = np.zeros((ports, ports))
    for row, word in zip(currents, words, strict=True):
        mode = _MODE.fullmatch(word)
        members = [int(port) - 1 for port in mode.group(1, 3, 4) if port] if mode else []
        if not mode or len(set(members) & set(range(ports))) < len(members):
            raise fault
        if len(reference) > 1 and reference[members[0]] != reference[members[-1]]:
            raise ModelError(f"the mixed-mode pair {word[1:]} has two reference impedances")
        row[members] = {"d": (0.5, -0.5), "c": (1, 1), None: (1,)}[mode[2]]
    # The rows are orthogonal exactly if the modes are complete and no port is in two pairs.
    if np.count_nonzero(currents @ currents.T) != ports:
        raise fault
    return currents
