"""Pydantic annotations for the kinds of value in a config: parser, writer and JSON schema."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Self, TypeGuard

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, model_validator
from pydantic_core import core_schema

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.angles import NAMED, parse_angles
from ris_engine.sweep._config.axes import Axis, Numbers, Words, check_keys, parse_axis

Schema = dict[str, Any]


@dataclass(frozen=True)
class Parameter:
    """What a key declares beyond its values. See ``setting``."""

    about: tuple[str, str] | None
    name: str | None
    only_with: tuple[str, ...]
    needed: bool
    dimension: str | None = None


@dataclass(frozen=True)
class Parts:
    """A value with several axes. Each is named by the key and its part, as in ``rx_position_x``."""

    axes: dict[str, Axis]


class Section(BaseModel):
    """A mapping in the config. An empty section counts as absent; other empty keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:
            return {}
        if not isinstance(given, dict):
            raise BadKey("", f"must be a mapping with the keys {', '.join(cls.model_fields)}.")
        check_keys(given, tuple(cls.model_fields), ())
        for key, value in given.items():
            if value is None and not is_section(cls.model_fields[key].annotation):
                raise BadKey(key, "is empty. Give a value, or remove the key.")
        return given

    @model_validator(mode="after")
    def _keys_have_an_effect(self) -> Self:
        for key, parameter in parameters(type(self)).items():
            if not parameter.only_with:
                continue
            other, *words = parameter.only_with
            given, present = self.model_fields_set, getattr(self, other)
            chosen = present.values if isinstance(present, Axis) else (present,)
            active = [word for word in words if word in chosen] if words else other in given
            if key in given and not active:
                condition = f"{other}: {' or '.join(words)}" if words else other
                raise BadKey(
                    key, f"has no effect without {condition}. Add that, or remove this key."
                )
            if parameter.needed and key not in given and isinstance(active, list) and active:
                raise BadKey(key, f"is missing. Add it: {other}: {active[0]} needs it.")
        return self


def setting(
    *,
    default: Any = ...,
    description: str | None = None,
    about: tuple[str, str] | None = None,
    name: str | None = None,
    only_with: tuple[str, ...] = (),
    needed: bool = False,
    dimension: str | None = None,
) -> Any:
    """A key of a section. This is the one place that declares it.

    Parameters
    ----------
    default : written as in a config, and parsed like one.
    about : its long name and its units, in datasets and figures.
    name : of its dimension and in a scenario, if the key's own name is taken.
    only_with : another key of the section, and the words of that key with which this one counts.
    needed : with those words, it must be given.
    dimension : its name in datasets, if it shares that with a key that it excludes.
    """
    field: Any = Field(default=default, description=description)
    field.metadata.append(Parameter(about, name, only_with, needed, dimension))
    return field


@cache
def parameters(section: type[Section]) -> dict[str, Parameter]:
    """The declarations of a section's keys."""
    fields = section.model_fields.items()
    return {key: item for key, f in fields for item in f.metadata if isinstance(item, Parameter)}


def is_section(annotation: Any) -> TypeGuard[type[Section]]:
    """Whether a field is a section in its turn."""
    return isinstance(annotation, type) and issubclass(annotation, Section)


def kind(parse: Callable[[Any], Any], schema: Schema) -> GetPydanticSchema:
    writer = core_schema.plain_serializer_function_ser_schema(_plain)
    return GetPydanticSchema(
        lambda _source, _handler: core_schema.no_info_plain_validator_function(
            lambda given: None if given is None else parse(given), serialization=writer
        ),
        lambda _source, _handler: dict(schema),
    )


def _plain(value: Any) -> Any:
    if isinstance(value, Axis):
        return _plain(value.values if value.listed else value.values[0])
    if isinstance(value, Parts):
        return _plain(value.axes)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "as_config"):
        return value.as_config()
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def one_or_list(*items: Schema) -> Schema:
    item = {"anyOf": list(items)} if len(items) > 1 else items[0]
    return {"anyOf": [*items, {"type": "array", "items": item, "minItems": 1}]}


def mapping(properties: dict[str, Schema], required: list[str]) -> Schema:
    closed = {"type": "object", "additionalProperties": False}
    return closed | {"properties": properties, "required": required}


def _number_schema(allowed: Numbers) -> Schema:
    kind = "integer" if allowed.whole else "number"
    finite = {"type": kind, "minimum": allowed.low, "maximum": allowed.high}
    infinite = {"enum": ["inf", "-inf"] if allowed.low < 0 else ["inf"]}
    return {"anyOf": [finite, infinite]} if allowed.infinite else finite


RANGE = mapping(
    {key: {"type": "number"} for key in ("start", "stop", "step")}
    | {"num": {"type": "integer"}, "scale": {"enum": ["linear", "log"]}},
    ["start", "stop"],
)


def number(allowed: Numbers) -> GetPydanticSchema:
    """One number."""
    return kind(allowed.one, _number_schema(allowed))


def numbers(allowed: Numbers, *, word: str | None = None) -> GetPydanticSchema:
    """A numeric axis, or instead the one ``word``."""
    schema = one_or_list(_number_schema(allowed), RANGE)
    if word is None:
        return kind(allowed.axis, schema)

    def parse(given: Any) -> Axis:
        if isinstance(given, list) and word in given:
            raise BadKey("", f"{word} cannot be part of a list. Give it a sweep of its own.")
        return Axis.single(word) if str(given).lower() == word else allowed.axis(given)

    return kind(parse, {"anyOf": [*schema["anyOf"], {"const": word}]})


def word(noun: str, *choices: str) -> GetPydanticSchema:
    """One name."""
    return kind(Words(choices, noun).one, {"enum": list(choices)})


def words(noun: str, *choices: str) -> GetPydanticSchema:
    """An axis of names."""
    return kind(Words(choices, noun).axis, one_or_list({"enum": list(choices)}))


def truths() -> GetPydanticSchema:
    """An axis of true and false."""

    def one(given: Any) -> Axis:
        word = Words(("true", "false", "yes", "no"), "truth value").one(given)
        return Axis.single(word in ("true", "yes"))

    return kind(lambda given: parse_axis(given, one), one_or_list({"type": "boolean"}))


def _text(given: Any) -> str:
    if type(given) is int:
        given = str(given)
    if not isinstance(given, str) or not given.strip() or "\0" in given:
        raise BadKey("", "must be text. Put it in quotes.")
    return given


def text() -> GetPydanticSchema:
    """One path or address."""
    return kind(_text, {"type": "string"})


def texts() -> GetPydanticSchema:
    """An axis of file names."""
    return kind(
        lambda given: parse_axis(given, lambda item: Axis.single(_text(item))),
        one_or_list({"type": "string"}),
    )


def direction_schema() -> Schema:
    """Azimuths, or azimuths and elevations."""
    degrees = one_or_list({"type": "number", "minimum": -360, "maximum": 360}, RANGE)
    planar = mapping({"azimuth": degrees, "elevation": degrees}, ["azimuth"])
    return {"anyOf": [*degrees["anyOf"], planar]}


def angles() -> GetPydanticSchema:
    """The angle axis."""
    pair = mapping({"tx": direction_schema(), "rx": direction_schema()}, ["tx", "rx"])
    alone = mapping({"tx": direction_schema()}, ["tx"])
    return kind(parse_angles, one_or_list({"enum": list(NAMED)}, pair, alone))
