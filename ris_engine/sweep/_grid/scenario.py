"""What a box of points has in common, and the name under which the cache keeps such points."""

from __future__ import annotations

import math
from dataclasses import MISSING, dataclass, fields
from typing import Any, NamedTuple

from ris_engine.methods import Settings
from ris_engine.sweep._base.records import digest


class InputFile(NamedTuple):
    """A user's file. Only its content is part of a point's identity."""

    path: str
    digest: str


class Family(NamedTuple):
    """The method, and digests of all else that a result depends on outside its box."""

    method: str
    model: str
    inputs: str
    settings: str
    code: str


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One N, method and choice from each section. What has no effect keeps its default.

    ``element`` is None where a channel file holds the array too.
    """

    method: str
    n_elements: int
    element: str | None = "isotropic"
    rows: int = 1
    row_spacing: float | None = None
    resistance: float = 50.0
    length: float | None = None
    radius: float | None = None
    array_file: InputFile | None = None
    frequency: float | None = None
    spacing_frequency: float | None = None
    link_file: InputFile | None = None
    direct: float = 0.0
    direct_phase: float = 0.0
    k_factor: float = math.inf
    fading_seed: int = 0
    tx_antennas: int = 1
    rx_antennas: int = 1
    snr_db: float | None = None
    water_filling: bool = False
    min_reactance: float = -math.inf
    max_reactance: float = math.inf
    states: tuple[float, ...] | None = None
    bits: int | None = None
    series_resistance: float = 0.0
    group_size: int = 1
    settings: Settings

    def to_json(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        data = {
            field.name: value
            for field in fields(self)
            if (value := getattr(self, field.name)) != field.default or field.default is MISSING
        }
        # Older caches know neither gap nor max_nodes, so at their defaults they stay out of a key.
        usual = {name: getattr(Settings, name) for name in ("gap", "max_nodes")}
        settings = {k: v for k, v in vars(self.settings).items() if v != usual.get(k)}
        return data | {"settings": settings}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Scenario:
        """The inverse of ``to_json``."""
        made: dict[str, Any] = {"settings": Settings(**data["settings"])}
        made |= {key: InputFile(*data[key]) for key in ("array_file", "link_file") if key in data}
        made |= {"states": tuple(data["states"])} if "states" in data else {}
        return cls(**data | made)

    def identity(self) -> dict[str, Any]:
        """``to_json`` with each file given by its content, not by its place."""
        data = self.to_json()
        return data | {key: data[key].digest for key in ("array_file", "link_file") if key in data}

    def family(self, code: str) -> Family:
        """The cache's name for these points, given the key of the code behind them."""
        model = self.identity()
        inputs = [model.pop(key, None) for key in ("array_file", "link_file")]
        settings = model.pop("settings")
        return Family(self.method, digest(model), digest(inputs), digest(settings), code)
