"""YAML 1.2 files as people save them, read into plain data."""

import codecs
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from ris_engine.sweep._base.errors import BadKey

MAX_BYTES = 4 * 2**20
# Aliases can make a small file expand without bound.
_MAX_VALUES = 2_000_000
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Stands for a byte that is not UTF-8, and is harmless in a comment.
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan", re.I)
_TAGS = ("map", "seq", "str", "int", "float", "bool", "null", "timestamp", "merge", "value")


@dataclass
class Document:
    """The data, and each ``(key, text)`` where a list holds digits joined by a bare comma."""

    data: Any = None
    bare_commas: list[tuple[str, str]] = field(default_factory=list)


def read_yaml(path: Path) -> Document:
    """Decode and parse a file."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise BadKey("", "no such file. `ris-sweep init` writes one to start from.") from None
    except OSError as error:
        raise BadKey("", f"cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise BadKey("", f"is larger than {MAX_BYTES >> 20} MiB. Write long lists as ranges.")
    return parse_yaml(_decode(raw))


def parse_yaml(text: str) -> Document:
    """Parse text by the core schema, in which ``1e-3`` is a number and ``010`` is ten."""
    builder = _Builder()
    try:
        root = YAML(typ="safe", pure=True).compose(text)
        return Document(root and builder.build(root, ""), builder.bare_commas)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = text.splitlines()[mark.line : mark.line + 1]
        hint = _syntax_hint(line[0] if line else "")
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise BadKey(f"line {mark.line + 1}", f"not valid YAML: {cause}. {hint}") from None
    except YAMLError as error:
        raise BadKey("", f"is not a YAML text file: {str(error).splitlines()[0]}.") from None
    except RecursionError:
        raise BadKey("", "is nested too deeply, or an alias refers to itself.") from None


def _syntax_hint(line: str) -> str:
    """Advice for a line that is not YAML."""
    hints = {
        r"\t": "Indent with spaces, not tabs.",
        r"(^|\s)%": "Start a comment with #.",
        r"\d\s*:\s+[-.\d]": "Write a range as {start: 0.1, stop: 0.5, step: 0.05}.",
        r"^\s*\w+\s*=": "Write `key: value`, not `key = value`.",
        r"[\]}]\s*[;']": "Remove the ; or ' after the bracket.",
        r"\]\s*\.?[*/^]|:\s*\*": "A list cannot be scaled. Write each value, as in [1/8, 1/4].",
    }
    found = (hint for pattern, hint in hints.items() if re.search(pattern, line))
    return next(found, "Check indentation, brackets and quotes.")


def _decode(raw: bytes) -> str:
    encoding = next((name for bom, name in _BOMS if raw.startswith(bom)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    text = raw.decode(encoding, errors="replace").rstrip("\x1a")
    # Text pasted from a web page or a paper brings these along.
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{ZERO WIDTH NO-BREAK SPACE}", "")


class _Builder:
    def __init__(self) -> None:
        self.bare_commas: list[tuple[str, str]] = []
        self._count = 0

    def build(self, node: Node, key: str) -> Any:
        self._count += 1
        if self._count > _MAX_VALUES:
            raise BadKey("", f"expands to more than {_MAX_VALUES:,} values. Use fewer aliases.")
        if str(node.tag).removeprefix("tag:yaml.org,2002:") not in _TAGS:
            raise BadKey(key, f"the YAML tag {node.tag} is not supported. Write a plain value.")
        if isinstance(node, MappingNode):
            return self._mapping(node, key)
        if isinstance(node, SequenceNode):
            if not _is_plainly_a_list(key, node.value):
                splits = [pair for pair in pairwise(node.value) if _split_number(*pair)]
                self.bare_commas += [(key, f"{a.value},{b.value}") for a, b in splits]
            return [self.build(item, f"{key}[{index}]") for index, item in enumerate(node.value)]
        text = _text(node, key)
        if getattr(node, "style", None):
            return text
        if re.fullmatch(r"[-+]?[0-9]{1,100}", text):
            return int(text)
        if _FLOAT.fullmatch(text):
            return float(text.replace(".", "") if text[-1].isalpha() else text)
        return _CONSTANTS.get(text.lower(), text)

    def _mapping(self, node: MappingNode, key: str) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        previous = ("", node)
        for name_node, value_node in node.value:
            name, line = _text(name_node, key), name_node.start_mark.line + 1
            place = f"{key}.{name}" if key else name
            if _split_number(previous[1], name_node):
                raise decimal_comma(previous[0], f"{previous[1].value},{name}")
            if name in lines:
                cause = f"repeated key, on lines {lines[name]} and {line}. Remove or rename one."
                raise BadKey(place, cause)
            lines[name], previous = line, (place, value_node)
            value = self.build(value_node, place)
            if name != "<<":
                own[name] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise BadKey(place, "can only merge mappings, such as `<<: *defaults`.")
                merged = source | merged
        return merged | own


def decimal_comma(key: str, text: str) -> BadKey:
    """The error for a number such as ``0,25``."""
    point, spaced = text.replace(",", "."), text.replace(",", ", ")
    cause = f'"{text}" looks like a decimal comma. Write {point}, or [{spaced}] for two values.'
    return BadKey(key, cause)


def _is_plainly_a_list(key: str, items: list[Node]) -> bool:
    """Whether no comma can be a decimal one, as in ``ylim: [0,100]`` or ``[0,1,10]``."""
    if len(items) == 2:
        return key.endswith((".xlim", ".ylim"))
    texts = [str(item.value) if isinstance(item, ScalarNode) else "" for item in items]
    if not all(re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE]-?[0-9]+)?", t) for t in texts):
        return False
    unspaced = all(b.start_mark.index == a.end_mark.index + 1 for a, b in pairwise(items))
    return unspaced and all(a < b for a, b in pairwise(map(float, texts)))


def _split_number(left: Node, right: Node) -> bool:
    """Whether two values could be one number with a decimal comma."""
    return (
        isinstance(left, ScalarNode)
        and isinstance(right, ScalarNode)
        and right.start_mark.index == left.end_mark.index + 1
        and left.value.lstrip("+-").isdecimal()
        and right.value.isdecimal()
    )


def _text(node: Node, key: str) -> str:
    line = node.start_mark.line + 1
    if not isinstance(node, ScalarNode):
        cause = f"line {line} has a list or mapping as a key. Quote text that holds {{braces}}."
        raise BadKey(key, cause)
    if _UNDECODED in node.value:
        raise BadKey(key, f"line {line} is not UTF-8 text. Save the file as UTF-8.")
    return str(node.value)
