"""The two programs that solve wires: the package PyNEC, and nec2c where that is missing."""

from __future__ import annotations

import math
import re
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ris_engine.model._arrays.nec.wires import Wires
from ris_engine.model._base.types import Complex, ModelError

# By default NEC approximates the coupling of segments more than a wavelength apart. That makes
# the decoupled end-fire gain of 8 dipoles, a quarter wavelength apart, 12 % too low.
_EXACT_RANGE = 1e12
# The frequencies in MHz at which each program's own speed of light makes a wavelength one metre.
_PYNEC_MHZ, _NEC2C_MHZ = 1e-6 / math.sqrt(8.854e-12 * 4e-7 * math.pi), 299.8
# A row of nec2c's table of currents: segment, wire, place, length, real, imaginary, size, phase.
_CURRENT = re.compile(r"^ *\d+ +\d+[-. \d]+ +(-?\d\.\d+E[-+]\d+) +(-?\d\.\d+E[-+]\d+) +\S+ +\S+$")


class Currents(NamedTuple):
    """The result of a program.

    Attributes
    ----------
    amperes : (N, N, S). For 1 V at one port and the others shorted: on each wire, at the centre
        of each segment.
    rounding : their relative error, from the digits that the program gives.
    """

    amperes: Complex
    rounding: float


def installed_program() -> str:
    """The name of the better one that is installed. Raises ``ModelError`` if there is none."""
    with suppress(ImportError):
        import PyNEC  # noqa: F401

        return "PyNEC"
    if shutil.which("nec2c"):
        return "nec2c"
    raise ModelError(
        "full-wave dipoles need PyNEC, which is under the GPL and so not installed by default. "
        'Run `pip install PyNEC`, or in a checkout `pip install -e ".[nec]"`. '
        "Where it has no wheel, the program nec2c can serve: `apt install nec2c`"
    )


def currents(wires: Wires, program: str) -> Currents:
    """Drive each port in turn. The program factorises its matrix once."""
    n, by_pynec = len(wires.centres), program == "PyNEC"
    amperes = np.array(_by_pynec(wires) if by_pynec else _by_nec2c(wires), dtype=complex)
    if amperes.size != n * n * wires.segments or not np.isfinite(amperes).all():
        raise RuntimeError(f"{program} gave no finite current for some segments")
    return Currents(amperes.reshape(n, n, -1), 1e-15 if by_pynec else 3e-5)


def _by_pynec(wires: Wires) -> list[Complex]:
    from PyNEC import nec_context

    try:
        context = nec_context()
        for tag, (x, y, z) in enumerate(wires.centres, 1):
            ends = x, y, z - wires.length / 2, x, y, z + wires.length / 2
            context.get_geometry().wire(tag, wires.segments, *ends, wires.radius, 1.0, 1.0)
        context.geometry_complete(0)
        context.kh_card(_EXACT_RANGE)
        context.fr_card(0, 1, _PYNEC_MHZ, 0.0)
        found = []
        for port in range(len(wires.centres)):
            context.ex_card(0, port + 1, wires.segments // 2 + 1, 0, 1.0, 0, 0, 0, 0, 0)
            context.xq_card(0)
            # A copy, since the context owns the memory.
            found.append(np.array(context.get_structure_currents(port).get_current()))
    except RuntimeError as error:
        raise RuntimeError(f"PyNEC could not solve the wires: {error}") from None
    return found


def _by_nec2c(wires: Wires) -> list[complex]:
    cards, half = ["CE"], wires.length / 2
    for tag, (x, y, z) in enumerate(wires.centres, 1):
        # nec2c reads 132 characters of a card. So the wire is made at the origin, and then moved.
        cards.append(f"GW {tag} {wires.segments} 0 0 {-half} 0 0 {half} {wires.radius}")
        cards.append(f"GM 0 0 0 0 0 {x} {y} {z} {tag}")
    cards += ["GE 0", f"KH 0 0 0 0 {_EXACT_RANGE}", f"FR 0 1 0 0 {_NEC2C_MHZ} 0"]
    for tag in range(1, len(wires.centres) + 1):
        cards += [f"EX 0 {tag} {wires.segments // 2 + 1} 0 1 0", "XQ"]
    with tempfile.TemporaryDirectory(prefix="ris-nec2c-") as folder:
        Path(folder, "in").write_text("\n".join([*cards, "EN", ""]))
        _run_nec2c(folder)
        with Path(folder, "out").open(errors="replace") as lines:
            rows = filter(None, (_CURRENT.match(line.rstrip()) for line in lines))
            return [complex(float(row[1]), float(row[2])) for row in rows]


def _run_nec2c(folder: str) -> None:
    try:
        done = subprocess.run(
            ["nec2c", "-i", "in", "-o", "out"],  # It refuses long paths.
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise RuntimeError(f"nec2c could not start: {error.strerror}") from None
    if done.returncode:
        raise RuntimeError(f"nec2c ended with status {done.returncode}: {done.stderr[-200:]}")
