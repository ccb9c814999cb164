"""Reading a config, with each fault turned into one message that names its key."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ris_engine.figures import FigureSpec
from ris_engine.sweep._base.errors import BadKey, suggest
from ris_engine.sweep._config.angles import radian_lookalike
from ris_engine.sweep._config.models import Config
from ris_engine.sweep._config.text import Document, decimal_comma, parse_yaml, read_yaml

# In a list of these, [4,8] can only mean two values.
_WHOLE = {"n_elements", "rows", "seed", "tx_antennas", "rx_antennas", "bits", "group_size"}
# And here, [1,5] or [-10,20] most likely does.
_COARSE = {"tx", "rx", "azimuth", "elevation", "direct_phase", "snr_db", "states", "k_factor"}


def load_config(path: Path, overrides: Sequence[str] = ()) -> tuple[Config, list[str]]:
    """The config and warnings about it. Each override is ``KEY=VALUE``. Raises ``BadKey``."""
    document = read_yaml(path)
    if not isinstance(document.data, dict):
        raise BadKey("", "holds no config. `ris-sweep init` writes one to start from.")
    for override in overrides:
        _override(document, override)
    warnings = list(_comma_warnings(document))
    try:
        config = Config.model_validate(document.data)
    except ValidationError as error:
        raise _translated(error.errors()[0]) from None
    for name, figure in config.figures.items():
        if figure.sweep not in config.sweeps:
            cause = f'no sweep is called "{figure.sweep}". {suggest(figure.sweep, config.sweeps)}'
            raise BadKey(f"figures.{name}.sweep", cause)
    return config, [*warnings, *_doubts(config)]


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


def _comma_warnings(document: Document) -> Iterator[str]:
    """``[0,25]`` is valid YAML for two numbers, and half of Europe's way to write a quarter."""
    for key, text in document.bare_commas:
        name = re.sub(r"\[\d+\]", "", key).rpartition(".")[2]
        whole, fraction = text.lstrip("+-").split(",")
        padded = fraction.startswith("0") and len(fraction) > 1
        if name in _WHOLE or (name in _COARSE and not padded):
            continue
        if padded or int(whole) == 0 or name == "spacing":
            raise decimal_comma(key, text)
        yield f'{key}: "{text}" is read as two values. For one, write {text.replace(",", ".")}.'


def _doubts(config: Config) -> Iterator[str]:
    for name, sweep in config.sweeps.items():
        if sweep.angle and (value := radian_lookalike(sweep.angle.values)):
            yield (
                f"sweeps.{name}.angle: {value} looks like radians, but angles are in degrees. "
                f"Did you mean {round(math.degrees(value))}?"
            )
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
