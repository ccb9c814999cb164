"""Check the text of a Touchstone file, and rewrite it in the one form given to scikit-rf.

scikit-rf takes some comments for data, needs the options in one order, does not count the
samples, and scales the normalised Y, G and H of version 1 as if they were Z. So it gets plain
version 2 that claims to hold S, which it returns unconverted.
"""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from json import detect_encoding

from ris_engine.model._base.types import ModelError

_OPTIONS = {
    **dict.fromkeys(("hz", "khz", "mhz", "ghz"), "unit"),
    **dict.fromkeys(("s", "y", "z", "g", "h"), "parameter"),
    **dict.fromkeys(("ri", "ma", "db"), "notation"),
}
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_PORT_IMPEDANCE = re.compile(r"\s*port impedance(?=[\s\d.+-])")
_WAVES = re.compile(r"s-parameter uses the (power|pseudo|traveling) definition")
# So many of the first numbers show to how many digits a file was written.
_SPECIMEN = 4096


@dataclass
class Scan:
    """What one pass over the lines of a file finds. The defaults are the format's."""

    ports: int = 0
    version: int = 1
    unit: str = "ghz"
    parameter: str = "s"
    notation: str = "ma"
    waves: str = ""
    reference: list[complex] = field(default_factory=lambda: [50.0])
    keywords: dict[str, str] = field(default_factory=dict)
    port_impedances: list[list[float]] = field(default_factory=list)
    samples: int = 0
    specimen: list[str] = field(default_factory=list)
    rewritten: io.BytesIO = field(default_factory=io.BytesIO)

    @property
    def layout(self) -> str:
        """Whether a sample is the "full" matrix or its "lower" or "upper" triangle."""
        return self.keywords.get("matrix format", "full").strip()

    @property
    def sample_size(self) -> int:
        """The numbers in one sample, with its frequency."""
        return 1 + self.ports * (2 * self.ports if self.layout == "full" else self.ports + 1)


def scan_touchstone(content: bytes, suffix: str) -> Scan:
    """The header and the checked data of a file whose name ends in ``suffix``."""
    named = re.fullmatch(r"\.[syzgh](\d+)p", suffix.lower())
    scanner = _Scanner(Scan(ports=int(named[1]) if named else 0))
    # Only comments hold more than ASCII, so every 8-bit code page may pass for UTF-8.
    scanner.read(io.TextIOWrapper(io.BytesIO(content), detect_encoding(content), errors="replace"))
    return scanner.scan


class _Scanner:
    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self.has_options = False
        self.keyword = ""  # The latest one: its values may go on over further lines.
        self.in_port_impedance = False
        self.sample: list[str] = []
        self.frequency = -1.0

    def read(self, lines: Iterable[str]) -> None:
        line = ""
        for number, line in enumerate(lines, 1):
            text, _, comment = line.lower().partition("!")
            text = text.strip().strip("\ufeff\x1a")
            try:
                if text:
                    self.statement(text)
                else:
                    self.comment(comment)
            except ModelError as error:
                raise ModelError(f"line {number}: {error}") from None
            if self.keyword in ("noise data", "end"):
                self.finish(open_ended=False)
                return
        self.finish(open_ended="!" not in line and not line[-1:].isspace())

    def comment(self, text: str) -> None:
        """HFSS puts each sample's reference impedances into comments."""
        start = _PORT_IMPEDANCE.match(text)
        try:
            values = [float(word) for word in text[start.end() if start else 0 :].split()]
        except ValueError:
            values = []
        if start and values:
            self.scan.port_impedances.append(values)
        elif self.in_port_impedance:
            self.scan.port_impedances[-1] += values
        self.in_port_impedance = bool(values and (start or self.in_port_impedance))
        if waves := _WAVES.search(text):
            self.scan.waves = waves[1]

    def statement(self, text: str) -> None:
        self.in_port_impedance = False
        keyword = _KEYWORD.match(text)
        name = " ".join(keyword[1].replace("_", " ").split()) if keyword else ""
        if self.keyword == "begin information" and name != "end information":
            return
        if keyword:
            if self.scan.samples and name not in ("noise data", "end"):
                raise ModelError(f"{text[:40]!r} must come before the data")
            self.keyword, self.scan.keywords[name] = name, keyword[2]
        elif text.startswith("#"):
            self.options(text[1:].split())
        elif self.keyword == "reference" and self.lacks_references():
            self.scan.keywords["reference"] += " " + text
        else:
            self.data(text)

    def lacks_references(self) -> bool:
        keywords = self.scan.keywords
        return len(keywords["reference"].split()) < _count(keywords, "number of ports")

    def options(self, words: list[str]) -> None:
        if self.has_options:  # The format ignores all but the first option line.
            return
        self.has_options = True
        options = {_OPTIONS[word]: word for word in words if word in _OPTIONS}
        rest = [word for word in words if word not in options.values()]
        if rest and (rest[0] != "r" or len(rest) == 1):
            raise ModelError(f"cannot read {rest[0]!r} in an option line like '# GHz S MA R 50'")
        scan = self.scan
        scan.unit = options.get("unit", scan.unit)
        scan.parameter = options.get("parameter", scan.parameter)
        scan.notation = options.get("notation", scan.notation)
        if rest:
            scan.reference = _impedances(rest[1:])

    def data(self, text: str) -> None:
        scan, words = self.scan, text.split()
        values = [_number(word) for word in words]
        if not scan.samples:
            self.begin()
        if len(self.sample) in (0, scan.sample_size):
            if values[0] <= self.frequency and (scan.version, scan.ports, len(words)) == (1, 2, 5):
                self.keyword = "noise data"
                return
            if not self.frequency < values[0] < float("inf") or values[0] < 0:
                raise ModelError(
                    f"expected a higher frequency, not {words[0]}. Frequencies must rise, and "
                    f"each needs the {scan.sample_size - 1} numbers of {scan.ports} ports"
                )
            self.frequency, self.sample = values[0], []
            scan.samples += 1
        splits_a_pair = scan.version == 1 and (len(self.sample) + len(words)) % 2 == 0
        if len(scan.specimen) < _SPECIMEN:
            scan.specimen += words[0 if self.sample else 1 :][:_SPECIMEN]
        self.sample += words
        if len(self.sample) > scan.sample_size or splits_a_pair:
            raise ModelError(
                f"the numbers do not fit {scan.ports} ports, which need {scan.sample_size // 2} "
                "pairs per frequency. The port count is wrong, or the file is damaged or cut off"
            )
        scan.rewritten.write(" ".join(words).encode() + b"\n")

    def begin(self) -> None:
        """The header is complete: check it, and write the one for scikit-rf."""
        scan, keywords = self.scan, self.scan.keywords
        if not self.has_options:
            raise ModelError("an option line like '# GHz S MA R 50' must come before the data")
        if keywords.get("version", "1").strip().startswith("2"):
            scan.version, scan.ports = 2, _count(keywords, "number of ports")
        if not scan.ports:
            raise ModelError("without [Version] 2.0, the name must give the port count, as .s4p")
        if "mixed-mode order" in keywords:
            raise ModelError("these are mixed-mode parameters; export one port per element")
        if scan.layout not in ("full", "lower", "upper"):
            raise ModelError(f"[Matrix Format] must be Full, Lower or Upper, not {scan.layout!r}")
        if scan.parameter in "gh" and scan.ports != 2:
            raise ModelError(f"G and H parameters describe 2 ports, not {scan.ports}")
        if "reference" in keywords:
            scan.reference = _impedances(keywords["reference"].split())
        if len(scan.reference) not in (1, scan.ports):
            raise ModelError(f"{len(scan.reference)} reference impedances for {scan.ports} ports")
        by_column = scan.layout == "full" and "12_21" not in keywords.get("two-port data order", "")
        header = (
            f"[Version] 2.0\n# {scan.unit} S {scan.notation} R 50\n[Number of Ports] {scan.ports}\n"
            f"[Two-Port Data Order] {'21_12' if by_column else '12_21'}\n"
            f"[Matrix Format] {scan.layout}\n[Network Data]\n"
        )
        scan.rewritten.write(header.encode())

    def finish(self, *, open_ended: bool) -> None:
        scan = self.scan
        if not scan.samples:
            raise ModelError("it holds no network data")
        if len(self.sample) < scan.sample_size:
            raise ModelError(
                f"the last frequency has {len(self.sample) - 1} numbers, where {scan.ports} ports "
                f"need {scan.sample_size - 1}. The file is cut off, or the port count is wrong"
            )
        if "number of frequencies" in scan.keywords:
            announced = _count(scan.keywords, "number of frequencies")
            if announced != scan.samples:
                raise ModelError(f"it announces {announced} frequencies but holds {scan.samples}")
        # A cut within the last number leaves a valid number, which only its length gives away.
        *others, last = (len(word.lstrip("+-")) for word in self.sample[1:])
        if open_ended and len(others) > 1 and last < min(others) - (min(others) < max(others)):
            raise ModelError(
                f"it seems cut off within its last number, {self.sample[-1]}. "
                "If the file is whole, end it with a line break"
            )


def _number(word: str) -> float:
    try:
        if word.isascii() and "_" not in word:
            return float(word)
    except ValueError:
        pass
    if re.fullmatch(r"[\d.,;e+-]*,[\d.,;e+-]*", word):
        raise ModelError(f"{word[:40]!r} has a comma; Touchstone needs decimal points and spaces")
    raise ModelError(f"{word[:40]!r} is not a number, so this is not valid Touchstone")


def _impedances(words: list[str]) -> list[complex]:
    try:
        return [complex(word) if "j" in word else _number(word) for word in words]
    except ValueError as error:
        raise ModelError(f"cannot read the reference impedance: {error}") from None


def _count(keywords: dict[str, str], name: str) -> int:
    value = keywords.get(name, "").strip()
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}", value):
        raise ModelError(f"[{name.title()}] must be given as a positive whole number")
    return int(value)
