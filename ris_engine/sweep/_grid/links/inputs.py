"""Users' input files: found, identified by content, and read once."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ris_engine.model import ModelError, read_channels, read_patterns, read_positions
from ris_engine.model._internal import measurement_at, parse_touchstone, pattern_files
from ris_engine.sweep._grid.links.build import Inputs
from ris_engine.sweep._grid.scenario import InputFile, Scenario

if TYPE_CHECKING:
    from ris_engine.model._internal import Channels, Measurement, PatternTable, Real
    from ris_engine.sweep._grid.box import Box

_PLACEHOLDER = re.compile(r"\{(spacing|n_elements)(?::(0?\d?(?:d|(?:\.\d{1,2})?[efg])))?\}")
# A larger file is not hashed, because every reader will refuse it.
_HASHED_BYTES = 2**30


def from_home(given: str) -> Path:
    """With a leading ``~`` as in a shell: where it names no user, it is an ordinary letter."""
    try:
        return Path(given).expanduser()
    except RuntimeError:
        return Path(given)


def depends_on_spacing(template: str) -> bool:
    """Whether a file name changes with the spacing."""
    return any(match[1] == "spacing" for match in _PLACEHOLDER.finditer(template))


def locate(folder: Path, template: str, spacing: float, n_elements: int) -> Path:
    """The file that a name stands for. Braces that are no placeholder stay as they are."""

    def filled(plain_spacing: str) -> Path:
        def value(match: re.Match[str]) -> str:
            if match[1] == "n_elements":
                return format(n_elements, match[2] or "")
            if match[2] and (match[2][-1] == "d" or float(format(spacing, match[2])) != spacing):
                raise ModelError(f"{match[0]} cannot show the spacing {spacing}. Give more digits")
            return format(spacing, match[2]) if match[2] else plain_spacing

        return folder / from_home(_PLACEHOLDER.sub(value, template))

    short, long = filled(repr(spacing).removesuffix(".0")), filled(repr(spacing))
    return long if not short.exists() and long.exists() else short


class Reader:
    """Remembers what it has read. Raises ``ModelError`` for a file that will not do."""

    def __init__(self) -> None:
        self._read: dict[tuple[Any, ...], tuple[InputFile, Any]] = {}

    def measurement(
        self,
        path: Path,
        frequency: float | None,
        n_elements: int | None = None,
        port_delay: float = 0.0,
    ) -> tuple[InputFile, Measurement]:
        """A Touchstone file at one frequency."""
        if (key := (path, frequency, port_delay, n_elements)) not in self._read:
            file, samples = self._once(parse_touchstone, path)
            self._read[key] = file, measurement_at(samples, frequency, port_delay, n_elements)
        return self._read[key]

    def ports(self, path: Path) -> int:
        """Their number in a Touchstone file."""
        return int(self._once(parse_touchstone, path)[1].header.ports)

    def channels(self, path: Path) -> tuple[InputFile, Channels]:
        """A channel file."""
        return self._once(read_channels, path)

    def positions(self, path: Path) -> tuple[InputFile, Real]:
        """A file of positions."""
        return self._once(read_positions, path)

    def patterns(self, path: Path) -> tuple[InputFile, PatternTable]:
        """A table of embedded patterns, which may lie in one file for each port."""
        return self._once(read_patterns, path, _identified_patterns)

    def inputs(self, scenario: Scenario, box: Box | None = None) -> Inputs:
        """What a worker needs for these points, if the files are still those of the plan."""
        measurement = channels = positions = patterns = None
        if planned := scenario.array_file:
            details = scenario.frequency, scenario.n_elements, scenario.port_delay
            measurement = _unchanged(planned, *self.measurement(Path(planned.path), *details))
        if (planned := scenario.link_file) and scenario.tx_ports:
            found = self.measurement(Path(planned.path), scenario.link_frequency)
            measurement = _unchanged(planned, *found)
        elif planned:
            channels = _unchanged(planned, *self.channels(Path(planned.path)))
            channels = channels if box is None else channels.take(box.realization)
        if planned := scenario.positions:
            positions = _unchanged(planned, *self.positions(Path(planned.path)))
        if planned := scenario.patterns:
            patterns = _unchanged(planned, *self.patterns(Path(planned.path)))
        return Inputs(measurement, channels, positions, patterns)

    def _once(
        self,
        read: Callable[..., Any],
        path: Path,
        identify: Callable[[Path], InputFile] | None = None,
    ) -> tuple[InputFile, Any]:
        if (key := (read, path)) not in self._read:
            identify = identify or _identified
            before = identify(path)
            content = read(path)
            self._read[key] = before, _unchanged(before, identify(path), content)
        return self._read[key]


def _identified(path: Path) -> InputFile:
    try:
        if not path.is_file() or path.stat().st_size > _HASHED_BYTES:
            return InputFile(str(path), "")
        with path.open("rb") as file:
            return InputFile(str(path), hashlib.file_digest(file, "sha256").hexdigest())
    except OSError as error:
        raise ModelError(f"{path}: {error.strerror}") from None


def _identified_patterns(path: Path) -> InputFile:
    first, *others = (_identified(file).digest for file in pattern_files(path))
    together = hashlib.sha256(" ".join([first, *others]).encode()).hexdigest()
    return InputFile(str(path), together if others else first)


def _unchanged(planned: InputFile, found: InputFile, content: Any) -> Any:
    if planned.digest != found.digest:
        raise ModelError(f"{planned.path} changed during the run. Run the same command again")
    return content
