"""Reading a config, with each fault turned into one message that names its key."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from pydantic import ValidationError

from ris_engine.figures import FigureSpec
from ris_engine.sweep._base.errors import BadKey, suggest
from ris_engine.sweep._config.angles import radian_lookalike
from ris_engine.sweep._config.commas import comma_warnings
from ris_engine.sweep._config.models import Config
from ris_engine.sweep._config.text import Document, parse_yaml, read_yaml


def load_config(
    source: Path | Mapping[str, Any], overrides: Sequence[str] = ()
) -> tuple[Config, list[str]]:
    """The config and warnings about it. Each override is ``KEY=VALUE``. Raises ``BadKey``."""
    document = read_yaml(source) if isinstance(source, Path) else Document(_as_yaml_data(source))
    if not isinstance(document.data, dict):
        raise BadKey("", "holds no config. `ris-sweep init` writes one to start from.")
    for override in overrides:
        _override(document, override)
    warnings = list(comma_warnings(document))
    try:
        config = Config.model_validate(document.data)
    except ValidationError as error:
        raise _translated(error.errors()[0]) from None
    return config, [*warnings, *_doubts(config)]


def _as_yaml_data(value: Any) -> Any:
    """A copy of a config from Python, with lists for arrays, tuples and ranges."""
    if isinstance(value, Mapping):
        return {str(key): _as_yaml_data(item) for key, item in value.items()}
    if isinstance(value, PurePath):
        return str(value)
    if hasattr(value, "__array__"):
        value = np.asarray(value)
        if value.dtype.kind == "f" and value.ndim == 1:
            # As in a counted range, so that linspace gives 0.3 and not 0.30000000000000004.
            digits = min(12, np.finfo(value.dtype).precision)
            return [float(f"{number:.{digits}g}") for number in value.tolist()]
        value = value.tolist()
    return list(map(_as_yaml_data, value)) if isinstance(value, list | tuple | range) else value


def _override(document: Document, override: str) -> None:
    key, equals, text = override.partition("=")
    if not equals or not key:
        raise BadKey(f"--set {override}", "needs KEY=VALUE, such as sweeps.main.gamma=0.01.")
    *parents, last = key.split(".")
    if parents[:1] == ["sweeps"] and parents[1:2] and isinstance(document.data.get("sweeps"), dict):
        known = document.data["sweeps"]
        if parents[1] not in known:
            raise BadKey(f"--set {key}", f"there is no such sweep. {suggest(parents[1], known)}")
    place = document.data
    for parent in parents:
        if not isinstance(inner := place.get(parent) or {}, dict):
            raise BadKey(f"--set {key}", f"{parent} has no keys. Set {parent} as a whole.")
        place[parent] = inner
        place = inner
    if last in ("output", "cache", "scheduler", "scheduler_file"):
        place[last] = text  # A path is text, whatever it looks like.
        return
    try:
        value = parse_yaml(text)
    except BadKey as fault:
        raise BadKey(f"--set {key}", str(fault)) from None
    place[last] = value.data
    document.bare_commas = [c for c in document.bare_commas if not c[0].startswith(key)]
    document.bare_commas += [(".".join(filter(None, (key, k))), t) for k, t in value.bare_commas]


def _doubts(config: Config) -> Iterator[str]:
    for name, sweep in config.sweeps.items():
        if sweep.angle and (value := radian_lookalike(sweep.angle.values)):
            yield (
                f"sweeps.{name}.angle: {value} looks like radians, but angles are in degrees. "
                f"Did you mean {round(math.degrees(value))}?"
            )
        if users := () if sweep.link.placed_users else sweep.link.users:
            if value := radian_lookalike((), (x for user in users for x in astuple(user))):
                yield f"sweeps.{name}.link.users: {value} looks like radians. Write degrees."
            if sweep.angle and not all(math.isnan(a.alpha_rx) for a in sweep.angle.values):
                yield (
                    f"sweeps.{name}.angle: only its transmitter counts, because link.users takes "
                    "the place of the receiver. Write it as {tx: 90}."
                )
        observed = sweep.evaluate.rx.azimuth.values if sweep.evaluate.rx else (0,)
        if 3 < max(map(abs, observed)) < 6.3 and observed[-1] % 0.5:
            yield f"sweeps.{name}.evaluate.rx: this looks like radians, but angles are in degrees."
        array = sweep.array
        if array.frequency and array.frequency.size > 1 and not array.spacing_frequency:
            yield (
                f"sweeps.{name}.array.frequency: the spacing in wavelengths is taken to be the "
                "same at every frequency. For one physical array, add spacing_frequency."
            )


def _translated(error: Mapping[str, Any]) -> BadKey:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    key, cause = key.removeprefix("."), error.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        return cause.under(key)
    if error["type"] == "missing":
        return BadKey(key, "is missing. Add it; `ris-sweep init` writes an example.")
    if error["type"] == "extra_forbidden":
        return BadKey(key, f"unknown key. {suggest(error['loc'][-1], FigureSpec.model_fields)}")
    if error["type"] in ("dict_type", "model_type"):
        return BadKey(key, "must be a mapping of names to values. Write `name: value`, indented.")
    message = str(cause or error["msg"]).replace("Input should", "should")
    return BadKey(key, f"{message}, but is {str(error['input'])[:60]}. Correct it.")
