"""``make docs``: the page of all public names, made from their docstrings."""

import inspect
import re
from importlib import import_module

LAYERS = [f"ris_engine.{name}" for name in ("sweep", "methods", "model", "figures")]
_INTRODUCTION = """# API

Made from the docstrings by `make docs`. These names keep working in later releases."""


def public_objects(layer):
    """Each public name of a layer with its object, followed by the members of a class."""
    module = import_module(layer)
    for name in module.__all__:
        yield name, (value := getattr(module, name))
        for key, member in vars(value).items() if inspect.isclass(value) else ():
            member = getattr(member, "__func__", member)
            if not key.startswith("_") and (inspect.isfunction(member) or _is_property(member)):
                yield f"{name}.{key}", member


def _is_property(member):
    return type(member).__name__ in ("property", "cached_property")


def parameters(value):
    """The names that a function or a class takes."""
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception | int)):
        return []
    listed = inspect.signature(value).parameters.values()
    return [parameter for parameter in listed if parameter.name not in ("self", "cls")]


def _call(name, value):
    plain = [p.replace(annotation=p.empty) for p in parameters(value)]
    signature = str(inspect.Signature(plain)) if plain or inspect.isfunction(value) else ""
    return name + re.sub(r"<[^<>]*>", "...", signature)


def _entry(name, value):
    heading = f"{'####' if '.' in name else '###'} `{_call(name, value)}`"
    if not (callable(value) or _is_property(value)):
        return heading + (f"\n\n{', '.join(value)}" if isinstance(value, tuple) else "")
    summary, _, rest = inspect.getdoc(value).partition("\n\n")
    return f"{heading}\n\n{summary}" + (f"\n\n```text\n{rest}\n```" if rest else "")


def page():
    parts = [_INTRODUCTION]
    for layer in LAYERS:
        parts += [f"## `{layer}`", inspect.getdoc(import_module(layer))]
        parts += [_entry(*named) for named in public_objects(layer)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
