"""The user's functions that a sweep names, read and checked against its options."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ris_engine.methods._internal import takes_settings
from ris_engine.sweep._base.errors import BadKey, suggest
from ris_engine.sweep._code.own_function import OwnFunction, function_in_file
from ris_engine.sweep._config.models import Sweep
from ris_engine.sweep._config.own import Reference
from ris_engine.sweep._grid.links.inputs import from_home
from ris_engine.sweep._grid.metrics import Metric, OwnMetric


class OwnCode:
    """Reading a file runs none of its code. Raises ``BadKey``."""

    def __init__(self, sweep: Sweep, folder: Path) -> None:
        self._folder, self._options = folder, sweep.options
        self._with_files = cache(lambda function, texts: function.with_files(dict(texts)))
        references = [value for value in sweep.method.values if isinstance(value, Reference)]
        self._methods = {each.name: self._read("method", each) for each in references}
        self._metrics = [
            self._read("metrics", r) for r in (sweep.metrics.values if sweep.metrics else ())
        ]
        functions = [*self._methods.values(), *self._metrics]
        for name in self._options:
            if not any(name in function.options(self._options) for function in functions):
                raise BadKey(f"options.{name}", self._unused(name, functions))

    def method(self, value: str | Reference, options: Mapping[str, Any]) -> OwnFunction | None:
        """The function of one of the sweep's methods; None for a built-in one."""
        return None if isinstance(value, str) else self._at(self._methods[value.name], options)

    def metrics(self, options: Mapping[str, Any]) -> list[Metric]:
        """The metrics at one choice of the options."""
        return [OwnMetric(self._at(each, options), each.options(options)) for each in self._metrics]

    def _at(self, function: OwnFunction, options: Mapping[str, Any]) -> OwnFunction:
        """The function with the files that its options name. Each is read once."""
        texts = ((k, v) for k, v in function.options(options).items() if isinstance(v, str))
        return self._with_files(function, tuple(texts))

    def _read(self, key: str, reference: Reference) -> OwnFunction:
        try:
            if isinstance(reference.source, str):
                path = (self._folder / from_home(reference.source)).resolve()
                function = function_in_file(path, reference.name, self._folder.resolve())
            else:
                from ris_engine.sweep._code.callables import function_in_memory

                function = function_in_memory(reference.source, reference.name, self._folder)
            self._check_call(function, is_method=key == "method")
        except BadKey as fault:
            raise fault.under(key) from None
        return function

    def _check_call(self, function: OwnFunction, *, is_method: bool) -> None:
        if (signature := function.signature) is None:
            return
        options = function.options(self._options)
        count = 1 + takes_settings(signature, options) if is_method else 2
        try:
            signature.bind(*[None] * count, **options)
        except TypeError as error:
            form = "(link) or (link, settings)" if is_method else "(link, solution)"
            cause = f"{function.name} must take {form}, and then only options ({error})."
            raise BadKey("", f"{cause} Give further values in the sweep's options.") from None

    @staticmethod
    def _unused(name: str, functions: list[OwnFunction]) -> str:
        signatures = (function.signature for function in functions if function.signature)
        known = [key for signature in signatures for key in list(signature.parameters)[1:]]
        if not (known := [key for key in known if key not in ("settings", "solution")]):
            return (
                "no function of yours in this sweep has keywords. Built-in methods read `solver`."
            )
        return f"no function of yours in this sweep has this keyword. {suggest(name, known)}"
