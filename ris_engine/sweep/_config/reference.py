"""The config's JSON schema and its reference page, both made from the models."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from ris_engine.figures import FigureSpec
from ris_engine.sweep._config.fields import RANGE, is_section
from ris_engine.sweep._config.models import Cluster, Config, Sweep

_INTRODUCTION = """# Config reference

Made by `ris-sweep schema --markdown`. [Configs](../tasks/configs.md) explains the forms of values.
An axis takes one value or a list, and a numeric one also a range."""


def json_schema() -> str:
    """For editors. It knows the plain spellings only, and not how keys depend on each other."""
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **Config.model_json_schema(),
    }
    schema = _with_shared_range(schema)
    schema["$defs"]["Range"] = RANGE
    return json.dumps(schema, indent=1)


def _with_shared_range(schema: Any) -> Any:
    if schema == RANGE:
        return {"$ref": "#/$defs/Range"}
    if isinstance(schema, dict):
        return {key: _with_shared_range(value) for key, value in schema.items()}
    return list(map(_with_shared_range, schema)) if isinstance(schema, list) else schema


def markdown() -> str:
    """One table for each section."""
    sections: dict[str, type[BaseModel]] = {"Top level": Config, "`sweeps.NAME`": Sweep}
    for name, field in Sweep.model_fields.items():
        if is_section(field.annotation):
            sections[f"`sweeps.NAME.{name}`"] = field.annotation
    sections |= {"`figures.NAME`": FigureSpec, "`cluster`": Cluster}
    return "\n\n".join([_INTRODUCTION, *("\n".join(_table(*item)) for item in sections.items())])


def _table(title: str, model: type[BaseModel]) -> Iterator[str]:
    yield from (
        f"## {title}",
        "",
        "| key | values | default | meaning |",
        "| --- | --- | --- | --- |",
    )
    properties = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        if is_section(field.annotation):
            continue
        default = field.default
        shown = "" if default in (None, (), {}) else f"`{str(default).lower()}`"
        cells = f"`{name}`", _values(properties[name]), "required" if field.is_required() else shown
        yield f"| {' | '.join(cells)} | {field.description} |"


def _values(schema: dict[str, Any]) -> str:
    options = schema.get("anyOf", [schema])
    single = [option for option in options if option.get("type") not in ("array", "null")]
    text = ", ".join(dict.fromkeys(filter(None, map(_one, single))))
    several = any(option.get("type") == "array" for option in options)
    return f"{text}; or several" if several else text


def _one(schema: dict[str, Any]) -> str:
    if "pattern" in schema:
        return str(schema["title"])
    if "anyOf" in schema:
        return _values(schema)
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{word}`" for word in schema.get("enum") or [schema["const"]])
    if "minimum" in schema:
        whole = "whole, " if schema["type"] == "integer" else ""
        return f"{whole}{schema['minimum']:g} to {schema['maximum']:g}"
    if keys := schema.get("required"):
        return "" if "start" in keys else f"`{{{', '.join(keys)}}}`"
    return {"string": "text", "boolean": "`true`, `false`", "object": "a mapping"}[schema["type"]]
