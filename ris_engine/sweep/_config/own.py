"""Users' own functions in a config: how they are named, and their options."""

import keyword
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pydantic import GetPydanticSchema

from ris_engine.methods import METHODS
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis, Numbers, Words, at, parse_axis
from ris_engine.sweep._config.fields import RANGE, kind, one_or_list

_IN_FILE = {"type": "string", "pattern": r"\.py:", "title": "`FILE.py:FUNCTION`"}
_LONGEST_NAME = 100  # bytes; it becomes part of a file's name


@dataclass(frozen=True)
class Reference:
    """A function by its name, and either its file or the callable itself."""

    name: str
    source: str | Callable[..., Any] = field(hash=False)  # A callable object may have no hash.

    def as_config(self) -> str:
        """What a config would say, or the module of a callable."""
        source = self.source
        home = source if isinstance(source, str) else getattr(source, "__module__", "python")
        return f"{home}:{self.name}"


def name_of(method: str | Reference) -> str:
    """The label of a method."""
    return method if isinstance(method, str) else method.name


def methods() -> GetPydanticSchema:
    """An axis of built-in methods and users' functions."""

    def one(given: Any) -> Axis:
        if not (callable(given) or ".py" in str(given) or ":" in str(given)):
            return Axis.single(Words(METHODS, "method").one(given))
        axis = _references(given)
        if taken := [reference.name for reference in axis.make() if reference.name in METHODS]:
            raise BadKey("", f"{taken[0]} is a built-in method. Rename your function.")
        return axis

    schema = one_or_list({"enum": list(METHODS)}, _IN_FILE)
    return kind(lambda given: _named_apart(parse_axis(given, one)), schema)


def functions() -> GetPydanticSchema:
    """One function of the user's, or a list of them."""

    def parse(given: Any) -> Axis | None:
        return None if given == [] else _named_apart(parse_axis(given, _references))

    return kind(parse, one_or_list(_IN_FILE))


def _references(given: Any) -> Axis:
    """One function, or from Python a dict of them by their labels."""
    if isinstance(given, dict) and given and all(map(callable, given.values())):
        references = [Reference(str(name), function) for name, function in given.items()]
    else:
        references = [Reference(_name(given), given) if callable(given) else _in_file(given)]
    for name in (reference.name for reference in references):
        if not name.isidentifier() or len(name.encode()) > _LONGEST_NAME:
            cause = f'"{name[:40]}" cannot label a result.'
            raise BadKey("", f"{cause} Give it a short name of letters, digits and _.")
    return Axis(len(references), len(references) > 1, lambda: references)


def _in_file(given: Any) -> Reference:
    if isinstance(given, dict) and len(given) == 1:  # YAML reads `mine.py: greedy` so.
        given = ":".join(map(str, *given.items()))
    file, _, name = str(given).strip().removesuffix("()").rpartition(":")
    if not file.strip(": ").endswith(".py") or "\0" in file:
        raise BadKey("", f'"{str(given)[:100]}" names no function. Write it as mine.py:greedy.')
    return Reference(name.strip(), file.strip(": "))


def _name(function: Callable[..., Any]) -> str:
    if not hasattr(function, "__name__"):
        return _name(function.func) if isinstance(function, partial) else type(function).__name__
    if function.__name__ != "<lambda>":
        return str(function.__name__)
    variables = getattr(function, "__globals__", {}).items()
    return next((k for k, v in variables if v is function and not k.startswith("_")), "lambda")


def _named_apart(axis: Axis) -> Axis:
    names = [name_of(value).casefold() for value in axis.values]
    if twice := [name for name in names if names.count(name) > 1]:
        in_python = any(callable(getattr(value, "source", None)) for value in axis.values)
        advice = 'Label them, as in {"fast": f, "slow": g}' if in_python else "Rename one"
        raise BadKey("", f"two functions are called {twice[0]}. {advice}, or use options.")
    return axis


def keywords() -> GetPydanticSchema:
    """Keywords with their values: numbers, texts or truth values, each alone or as an axis."""
    value = one_or_list({"type": "number"}, {"type": "string"}, {"type": "boolean"}, RANGE)
    return kind(_options, {"type": "object", "additionalProperties": value})


def _options(given: Any) -> dict[str, Axis]:
    if not isinstance(given, dict):
        raise BadKey("", "must be a mapping of keywords to values, such as {step: 0.1}.")
    for key in given:
        if not str(key).isidentifier() or keyword.iskeyword(key):
            raise BadKey(str(key), "cannot be a keyword of a function. Use letters, digits and _.")
    return {key: at(key, _option, value) for key, value in given.items()}


def _option(given: Any) -> Axis:
    axis = parse_axis(given, _option_item)
    if len({float if type(value) is int else type(value) for value in axis.make()}) > 1:
        raise BadKey("", "mixes numbers, texts and truth values. Keep to one kind.")
    return axis


def _option_item(given: Any) -> Axis:
    if isinstance(given, dict):
        whole = all(type(given.get(key)) is int for key in ("start", "stop"))
        axis = Numbers(whole=whole and type(given.get("step")) is int).axis(given)
        if whole and all(float(value).is_integer() for value in axis.values):
            return Axis(axis.size, True, lambda: map(int, axis.values))
        return axis
    if not isinstance(given, str | int | float) or (isinstance(given, float) and math.isnan(given)):
        raise BadKey("", f"must be a number, a text, true or false, but is {str(given)[:60]}.")
    if type(given) is int and abs(given) >= 2**63:
        raise BadKey("", "is too large for a whole number. The limit is 2^63.")
    return Axis.single(given)
