"""The far-field files of solvers, rewritten as tables with a column for the frequency.

Each line keeps its number, so that messages can name it.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from ris_engine.model._base.types import ModelError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PARTS = "re(Etheta) im(Etheta) re(Ephi) im(Ephi)"
_FFD_AXIS = re.compile(rf"\s*({_NUMBER})[\s,;]+({_NUMBER})[\s,;]+(\d{{1,7}})\s*")
_FFE_HEADER = re.compile(r'#\s*"Theta"\s+"Phi"\s')
_FFE_FREQUENCY = re.compile(rf"#\s*Frequency:\s*({_NUMBER})\s*")
_NEC_FREQUENCY = re.compile(rf"\s*FREQUENCY\s*[:=]\s*({_NUMBER})\s*MHZ", re.IGNORECASE)
_ROW = re.compile(rf"\s*{_NUMBER}\s+{_NUMBER}\s")


class Rewritten(NamedTuple):
    """The lines of a table, and the incident power in watts if the file states it."""

    lines: list[str]
    watts: float | None = None


def rewritten(lines: list[str]) -> Rewritten:
    """The lines of any other file stay as they are."""
    if lines[0].strip().lower().startswith("// cst farfield source"):
        return _cst(lines)
    if len(lines) > 2 and all(_FFD_AXIS.fullmatch(line[:200]) for line in lines[:2]):
        return Rewritten(list(_hfss(lines)))
    if any(map(_FFE_HEADER.match, lines[:200])):
        return Rewritten(list(_feko(lines)))
    if any("NUMERICAL ELECTROMAGNETICS CODE" in line for line in lines[:30]):
        return Rewritten(list(_nec(lines)))
    return Rewritten(lines)


def _cst(lines: list[str]) -> Rewritten:
    """A .ffs file. It lists three powers and the frequency for each block, and then the blocks."""
    table, stated, title, blocks = [], [], "", 0
    for line in lines:
        if comment := line.lstrip().startswith("//"):
            title = line.lower()
            blocks += "re(e_theta)" in title
        elif "power" in title or re.match(r"\W*frequency", title):
            stated += re.findall(_NUMBER, line)
        in_block = "re(e_theta)" in title and not comment and line.strip()
        frequency = stated[4 * blocks - 1] if 0 < 4 * blocks <= len(stated) else 0
        table.append(f"{frequency} {line.replace(',', ' ')}" if in_block else "")
    if len(stated) >= 4 and len(stated) != 4 * blocks:
        raise ModelError(f"it lists {len(stated) // 4} frequencies, but has fields for {blocks}")
    watts = float(stated[2]) if len(stated) >= 4 else 0
    return Rewritten([f"frequency phi[deg] theta[deg] {_PARTS}", *table[1:]], max(watts, 0) or None)


def _hfss(lines: list[str]) -> Iterator[str]:
    """A .ffd file. Two lines give the start, stop and count of theta and phi. Phi runs faster."""
    axes = [[float(number) for number in re.findall(_NUMBER, line)] for line in lines[:2]]
    (theta, theta_step), (phi, phi_step) = ((a, (b - a) / max(n - 1, 1)) for a, b, n in axes)
    thetas, phis = (max(int(axis[2]), 1) for axis in axes)
    yield from (f"frequency theta[deg] phi[deg] {_PARTS}", "")
    frequency, counts = "0", [0]
    for line in lines[2:]:
        first, *others = re.split(r"[\s,;]+", line.strip())
        if first.lower() == "frequency":
            frequency = "".join(others)
            counts.append(0)
        if not first or first.lower() in ("frequency", "frequencies"):
            yield ""
            continue
        row, column = divmod(counts[-1], phis)
        counts[-1] += 1
        angles = f"{theta + row * theta_step} {phi + column * phi_step}"
        yield " ".join([frequency, angles, first, *others])
    for count in counts[len(counts) > 1 :]:
        if count != thetas * phis:
            raise ModelError(
                f"its first two lines announce {thetas} thetas and {phis} phis, but a block has "
                f"{count} rows. Export it again"
            )


def _feko(lines: list[str]) -> Iterator[str]:
    """A .ffe file. Each block has comments with its frequency and the names of the columns."""
    frequency = "0"
    for line in lines:
        if found := _FFE_FREQUENCY.fullmatch(line[:200]):
            frequency = found[1]
        if _FFE_HEADER.match(line):
            yield f"# frequency {' '.join(line[1:].split())}"
        elif _ROW.match(line):
            yield f"{frequency} {' '.join(line.split())}"
        else:
            yield line


def _nec(lines: list[str]) -> Iterator[str]:
    """The output of NEC-2. A row of a pattern starts with the angles and ends with the field."""
    fields = (f"mag({name}) phase({name})[deg]" for name in ("Etheta", "Ephi"))
    yield " ".join(["frequency[MHz] theta[deg] phi[deg]", *fields])
    frequency, in_pattern, has_rows = "0", False, False
    for line in itertools.islice(lines, 1, None):
        if found := _NEC_FREQUENCY.match(line):
            frequency = found[1]
        if "EXP(-JKR)/R" in line:
            raise ModelError("its fields are those at a range. Set that to 0 in the card RP")
        is_row = in_pattern and bool(_ROW.match(line))
        in_pattern = "E(THETA)" in line or is_row or (in_pattern and not has_rows)
        has_rows, cells = is_row, line.split()
        yield " ".join([frequency, *cells[:2], *cells[2:][-4:]]) if is_row else ""
