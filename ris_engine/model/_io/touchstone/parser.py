"""Read the text of a Touchstone file into samples.

scikit-rf is not used: it takes some comments for data, needs the options in one order, does not
count the samples, and scales the Y, G and H of version 1 as if they were Z.
"""

import io
import math
import re
from array import array
from functools import lru_cache
from os import PathLike
from pathlib import Path

import numpy as np

from ris_engine.model._base.types import Complex, ModelError, Real
from ris_engine.model._io.touchstone.header import (
    ONE_VALUE,
    VALUE_PER_PORT,
    Header,
    Keywords,
    count,
    number,
    parse_header,
)
from ris_engine.model._io.touchstone.samples import Samples, written_digits
from ris_engine.model._io.validation import decoded, reading

MAX_TOUCHSTONE_BYTES = 100_000_000

_SECTIONS = ("begin information", "end information", "network data", "noise data", "end")
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_PORT_IMPEDANCE = re.compile(r"\s*port impedance(?=[\s\d.+-])")
_WAVES = re.compile(r"s-parameter uses the (power|pseudo|traveling) definition")
# So many of the first numbers show to how many digits a file was written.
_FIRST_WORDS = 4096


def parse_touchstone(path: str | PathLike[str]) -> Samples:
    """All samples in a Touchstone file of version 1.0, 1.1, 2.0 or 2.1.

    Parameters
    ----------
    path : str or path
        A file of at most 100 MB.

    Returns
    -------
    Samples
        Pass them to `measurement_at` for the impedance matrix at a frequency.
    """
    path = Path(path)
    with reading(path, MAX_TOUCHSTONE_BYTES):
        return _parse(path.read_bytes(), path)


# A sweep over frequencies asks for the same file again and again.
@lru_cache(maxsize=2)
def _parse(content: bytes, path: Path) -> Samples:
    parser, line = _Parser(path), ""
    for line_number, line in enumerate(io.StringIO(decoded(content).lower()), 1):
        text, _, comment = line.partition("!")
        try:
            if text.strip():
                parser.statement(text.strip())
            else:
                parser.comment(comment)
        except ModelError as error:
            raise ModelError(f"line {line_number}: {error}") from None
    parser.check_end(ends_in_word="!" not in line and not line[-1:].isspace())
    return parser.samples()


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.option_line: list[str] | None = None
        self.keywords: Keywords = {}
        self.keyword = ""  # The latest one. Its values may go on over further lines.
        self.header: Header | None = None  # Known once the data begin.
        self.values = array("d")
        self.sample: list[str] = []  # The words of the latest sample.
        self.first_words: list[str] = []
        self.port_impedances: list[list[float]] = []
        self.in_port_impedance = False
        self.waves = ""

    def comment(self, text: str) -> None:
        """HFSS and scikit-rf put each sample's reference impedances into comments."""
        start = _PORT_IMPEDANCE.match(text)
        try:
            values = [float(word) for word in text[start.end() if start else 0 :].split()]
        except ValueError:
            values = []
        if start and values:
            self.port_impedances.append(values)
        elif self.in_port_impedance:
            self.port_impedances[-1] += values
        self.in_port_impedance = bool(values and (start or self.in_port_impedance))
        if waves := _WAVES.search(text):
            self.waves = waves[1]

    def statement(self, text: str) -> None:
        self.in_port_impedance = False
        keyword = _KEYWORD.match(text)
        name = " ".join(keyword[1].replace("_", " ").split()) if keyword else ""
        if self.keyword == "begin information" and name != "end information":
            return
        if self.keyword == "end":
            raise ModelError("only comments may follow [End]")
        if keyword:
            self._keyword(name, keyword[2].split())
        elif text.startswith("#"):
            if self.option_line is None:  # The format ignores all but the first.
                self.option_line = text[1:].split()
        elif self._keyword_lacks_values():
            self.keywords[self.keyword] += text.split()
        else:
            self._data(text.split())

    def _keyword(self, name: str, words: list[str]) -> None:
        known = (*ONE_VALUE, *VALUE_PER_PORT, *_SECTIONS)
        name = next((k for k in known if k.replace("-", " ") == name.replace("-", " ")), name)
        shown = f"[{name.title()[:40]}]" if name.isprintable() else repr(name[:40])
        if name not in known:
            raise ModelError(f"{shown} is no keyword of Touchstone 2.1")
        if self.header and name not in ("noise data", "end"):
            raise ModelError(f"{shown} must come before the data")
        if name in self.keywords and "information" not in name:
            raise ModelError(f"{shown} appears twice")
        if words and name in _SECTIONS and name != "begin information":
            raise ModelError(f"{shown} must stand alone on its line")
        self.keyword, self.keywords[name] = name, words

    def _keyword_lacks_values(self) -> bool:
        if self.keyword in VALUE_PER_PORT:
            return len(self.keywords[self.keyword]) < count(self.keywords, "number of ports")
        return self.keyword in ONE_VALUE and not self.keywords[self.keyword]

    def _data(self, words: list[str]) -> None:
        values = [number(word) for word in words]
        self.header = self.header or parse_header(self.option_line, self.keywords, self.path.suffix)
        header, size = self.header, self.header.sample_size
        starts_sample = len(self.sample) in (0, size)
        # In version 1, a two-port's noise data begin where the frequency stops rising.
        may_be_noise = (header.version, header.ports, len(words), len(self.sample)) == (1, 2, 5, 9)
        if may_be_noise and values[0] <= self.values[-size]:
            self.keyword = "noise data"
        if self.keyword == "noise data":
            if header.version == 1 and len(words) != 5:
                raise ModelError(f"noise data have 5 numbers on a line, not {len(words)}")
            return
        if starts_sample:
            if not 0 <= values[0] * header.hertz < 1e30:
                raise ModelError(f"expected a frequency, not {words[0][:40]}. {_need(header)}")
            self.sample = []
        if len(self.first_words) < _FIRST_WORDS:
            self.first_words += words[starts_sample:][:_FIRST_WORDS]
        self.sample += words
        self.values.extend(values)
        splits_a_pair = header.version == 1 and len(self.sample) % 2 == 0
        if len(self.sample) > size or splits_a_pair:
            raise ModelError(f"the numbers do not fit {header.ports} ports. {_need(header)}")

    def check_end(self, *, ends_in_word: bool) -> None:
        """Refuse a file that is empty or cut off."""
        if self.keyword == "begin information":
            raise ModelError("[Begin Information] has no [End Information]")
        if not self.header or not self.sample:
            raise ModelError("it holds no network data")
        found, rest = divmod(len(self.values), self.header.sample_size)
        if rest:
            raise ModelError(f"the last frequency has {rest - 1} numbers. {_need(self.header)}")
        if "number of frequencies" in self.keywords:
            announced = count(self.keywords, "number of frequencies")
            if announced != found:
                raise ModelError(f"it announces {announced} frequencies but holds {found}")
        # A file that is cut off within its last number still parses, but that number is shorter.
        *others, last = (len(word.lstrip("+-")) for word in self.sample[1:])
        is_short = len(others) > 1 and last < min(others) - (min(others) < max(others))
        if ends_in_word and is_short and self.keyword not in ("noise data", "end"):
            raise ModelError(
                f"it seems cut off within its last number, {self.sample[-1]}. "
                "If the file is whole, end it with a line break"
            )

    def samples(self) -> Samples:
        header = self.header
        assert header is not None
        table = np.array(self.values).reshape(-1, header.sample_size)
        comments = self.port_impedances if header.parameter == "s" else []
        reference = _references(header, comments, len(table))
        # The definitions differ only for complex references. These defaults are scikit-rf's.
        waves = self.waves or ("traveling" if comments else "power")
        frequency, notes = table[:, 0] * header.hertz, []
        if comments:
            notes.append("the reference impedances are those of its 'Port Impedance' comments")
        if header.parameter == "s" and reference.imag.any():
            notes.append(f"its complex reference impedances are taken to mean {waves} waves")
        if header.modes is not None:
            notes.append("converted its mixed-mode data to single-ended ports")
        if (np.diff(frequency) < 0).any():
            notes.append("sorted its frequencies, which do not rise throughout")
        if repeats := len(frequency) - len(np.unique(frequency)):
            notes.append(f"it repeats a frequency ({repeats} in all); repeats are averaged")
        order = np.argsort(frequency, kind="stable")
        return Samples(
            path=self.path,
            header=header,
            frequency=frequency[order],
            matrices=_matrices(header, table[order, 1:]),
            reference=reference[order],
            waves=waves,
            digits=written_digits(self.first_words, header.notation),
            notes=tuple(notes),
        )


def _need(header: Header) -> str:
    return (
        f"Each frequency starts a line and has {header.sample_size // 2} pairs of numbers. "
        "The port count is wrong, or the file is damaged or cut off"
    )


def _matrices(header: Header, pairs: Real) -> Complex:
    """(F, N, N) from the numbers (F, 2 entries) as they are listed."""
    n, first, second = header.ports, pairs[:, 0::2], pairs[:, 1::2]
    # NaN and infinity are an error only in a sample that is asked for.
    with np.errstate(all="ignore"):
        if header.notation == "ri":
            entries = np.ascontiguousarray(pairs).view(complex)
        else:
            size = 10 ** (first / 20) if header.notation == "db" else first
            entries = size * np.exp(1j * second * math.pi / 180)
    if header.layout == "full":
        matrices = entries.reshape(-1, n, n)
        return matrices.transpose(0, 2, 1) if header.by_column else matrices
    rows, columns = np.tril_indices(n) if header.layout == "lower" else np.triu_indices(n)
    matrices = np.empty((len(pairs), n, n), dtype=complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices


def _references(header: Header, comments: list[list[float]], samples: int) -> Complex:
    """(F, N) in ohms. The comments give a value per port, or a matrix, for each sample."""
    n = header.ports
    if not comments:
        if not header.reference:
            raise ModelError("R in the option line has no value. Write the reference, as in R 50")
        return np.broadcast_to(np.array(header.reference, dtype=complex), (samples, n))
    if len(comments) != samples or set(map(len, comments)) not in ({2 * n}, {2 * n * n}):
        raise ModelError(
            f"the 'Port Impedance' comments must give {n} complex values for each of the "
            f"{samples} frequencies. The file may be cut off"
        )
    if header.modes is not None:
        raise ModelError("mixed-mode data with 'Port Impedance' comments; export it renormalised")
    values = np.array(comments).view(complex)
    diagonal = values if values.shape[1] == n else values[:, :: n + 1]
    if np.count_nonzero(values) > np.count_nonzero(diagonal):
        raise ModelError("the 'Port Impedance' comments couple the ports; export it renormalised")
    return diagonal
