"""What a box of points has in common, and the name under which the cache keeps such points."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from ris_engine.methods import Settings
from ris_engine.sweep._base.records import digest
from ris_engine.sweep._config.sections import KEYS

if TYPE_CHECKING:
    from ris_engine.sweep._code.own_function import OwnFunction

# The config's defaults, and those of the values that a scenario derives from its keys.
_DEFAULTS: dict[str, Any] = {
    **{name: key.default for name, key in KEYS.items() if key.section != "solver"},
    "element": "isotropic",
    "length": None,
    "radius": None,
    "segments": None,
    "nec_program": None,
    "file_resistance": None,
    "k_factor": math.inf,
    "fading_seed": 0,
    "water_filling": False,
    "options": {},
    "traits": (),
}
# Every key holds these settings. Any other enters only where it differs from its default.
_FIRST_SETTINGS = ("max_iterations", "tolerance", "history", "restarts", "seed")
_FIRST_FILES = ("array_file", "link_file")
_USUAL = vars(Settings())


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


class Scenario:
    """One N, one method and one value of each key. A key without effect keeps its default.

    Each key of the config's sections is an attribute, under its name in ``KEYS``.

    Attributes
    ----------
    own : the user's function, if the method is one. ``options`` holds its keywords.
    element : None where a channel file holds the array too.
    traits : of its files. They decide which corrections concern it, and enter no digest.
    """

    def __init__(
        self,
        *,
        method: str,
        n_elements: int,
        settings: Settings,
        own: OwnFunction | None = None,
        **values: Any,
    ) -> None:
        self.method, self.n_elements, self.settings, self.own = method, n_elements, settings, own
        self._stated = {name: value for name, value in values.items() if value != _DEFAULTS[name]}
        vars(self).update(self._stated)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def replace(self, **changes: Any) -> Scenario:
        """The same with other values."""
        fixed = {name: getattr(self, name) for name in ("method", "n_elements", "settings", "own")}
        return Scenario(**fixed | self._stated | changes)

    @property
    def snr(self) -> float:
        """``snr_db``, linear."""
        return float(10 ** (self.snr_db / 10))

    @property
    def files(self) -> dict[str, InputFile]:
        """The files that it reads, by key."""
        return {name: file for name, file in self._stated.items() if isinstance(file, InputFile)}

    def values_in(self, section: str) -> list[tuple[str, Any]]:
        """What it states in one section of the config, and what it derives from any."""
        stated = self._stated.items()
        return [
            (k, v)
            for k, v in stated
            if k not in KEYS or KEYS[k].section == section
            if k != "options"
        ]

    def to_json(self) -> dict[str, Any]:
        """What it states beyond the defaults."""
        given = vars(self.settings).items()
        settings = {k: value for k, value in given if k in _FIRST_SETTINGS or value != _USUAL[k]}
        data = {"method": self.method, "n_elements": self.n_elements, **self._stated}
        if self.objective == "spectral_efficiency":
            del data["objective"]  # The keys of the first release say it by snr_db alone.
        return data | {"settings": settings}

    def identity(self) -> dict[str, Any]:
        """``to_json`` with each file given by its content, not by its place."""
        return self.to_json() | {name: file.digest for name, file in self.files.items()}

    def family(self, code: str) -> Family:
        """The cache's name for these points, given the key of the code behind them."""
        model = self.identity()
        inputs = [model.pop(name, None) for name in (*_FIRST_FILES, *sorted(self.files))]
        inputs[2:] = filter(None, inputs[2:])
        settings = model.pop("settings")
        model.pop("traits", None)
        if options := model.pop("options", None):
            settings = [settings, options]
        return Family(self.method, digest(model), digest(inputs), digest(settings), code)


# A key that a scenario does not state is found in its class, much faster than by ``__getattr__``.
for _name, _default in _DEFAULTS.items():
    setattr(Scenario, _name, _default)
