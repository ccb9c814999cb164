"""The names of files that a piece of code may read, as far as its text tells."""

from __future__ import annotations

import ast
import glob
import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

_FILE_NAME = re.compile(r"[^\0\n]{1,250}\.\w{1,12}|\./[\w/-]+")
# The first argument of these is a file, also if it has no suffix.
_READERS = {"open", "Path", "load", "loadtxt", "genfromtxt", "fromfile", "read_csv", "loadmat"}
# A log is no input, and neither are all the pictures of a folder.
_OUTPUT = re.compile(r".*\.log|\*+\.(png|pdf|svg|jpg)")
_WRITERS = {"save", "savefig", "savemat", "savetxt", "savez", "tofile", "to_csv", "FileHandler"}
_PATH_WRITERS = {"write_text", "write_bytes", "touch"}
_WRITE_MODE = re.compile(r"[awx][bt]?")
_DEEPEST = 3  # folders in one path that the code names one by one


class FileNames:
    """What a syntax tree says about files.

    Attributes
    ----------
    patterns : of the files that it names. A part that the code computes stands for any text.
    only_written : its variables that serve only to write a file, such as a log.
    """

    def __init__(self, tree: ast.AST) -> None:
        nodes = list(ast.walk(tree))
        output = {part for node in nodes for target in _written(node) for part in ast.walk(target)}
        loads = [n for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)]
        self.only_written = {n.id for n in loads} - {n.id for n in loads if n not in output}
        for assignment in (node for node in nodes if isinstance(node, ast.Assign)):
            if all(getattr(name, "id", "") in self.only_written for name in assignment.targets):
                output |= set(ast.walk(assignment.value))
        texts = (_pattern(node) for node in nodes if node not in output)
        self.patterns = set(filter(is_file_name, texts))
        self.patterns |= {name for node in nodes for name in _read(node, output)}


def is_file_name(text: str) -> bool:
    """Whether a text looks like the name of an input file."""
    return bool(_FILE_NAME.fullmatch(text)) and not _OUTPUT.fullmatch(text)


def files_named(
    patterns: Collection[str], folder: Path, texts: Collection[str] = ()
) -> dict[str, Path]:
    """The files that exist under such names, by name.

    Relative names start at the folder, and at each folder that the ``texts`` lead to from there,
    as in ``Path("tables") / "loads.npy"``.
    """
    found = {}
    places = ["", *_folders_named(texts, folder)] if patterns else []
    for place, pattern in product(places, sorted(patterns)):
        with suppress(OSError, ValueError):
            for name in sorted(glob.glob(glob.escape(place) + pattern, root_dir=folder)):  # noqa: PTH207
                if (folder / name).is_file():
                    found[name] = Path(os.path.normpath(folder / name))
    return found


def _folders_named(texts: Collection[str], folder: Path) -> Iterator[str]:
    parts = sorted(text for text in texts if text.strip("./") or text == "..")
    level = [""]
    for _ in range(_DEEPEST):
        below = (f"{os.path.normpath(Path(place, part))}/" for place in level for part in parts)
        level = [place for place in dict.fromkeys(below) if os.path.isdir(folder / place)]  # noqa: PTH112
        yield from level


def _pattern(node: ast.AST) -> str:
    """A text, an f-string or a sum of texts as a pattern for ``glob``. Anything else gives ""."""
    if isinstance(node, ast.JoinedStr):
        return "".join(_pattern(part) or "*" for part in node.values)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return "".join(_pattern(part) or "*" for part in (node.left, node.right))
    text = node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
    return re.sub(r"\{\w*(:[^{}]*)?\}|%[ds]", "*", text).replace("[", "[[]")


def _called(call: ast.Call) -> str:
    return str(getattr(call.func, "attr", None) or getattr(call.func, "id", ""))


def _read(node: ast.AST, output: Collection[ast.AST]) -> list[str]:
    """The file's name, if this is a call that reads one. ``loadmat`` adds the suffix by itself."""
    match node:
        case ast.Call(args=[ast.Constant(str()) as name, *_]) if name not in output:
            if _called(node) in _READERS:
                return [_pattern(name) + ".mat" * (_called(node) == "loadmat")]
    return []


def _written(node: ast.AST) -> Iterator[ast.expr]:
    """The expression for the file, if this is a call that writes one."""
    if not isinstance(node, ast.Call):
        return
    name = _called(node)
    texts = [getattr(a, "value", None) for a in (*node.args, *(k.value for k in node.keywords))]
    modes = [isinstance(text, str) and bool(_WRITE_MODE.fullmatch(text)) for text in texts]
    of_path = name in _PATH_WRITERS or (name == "open" and modes[:1] == [True])
    if of_path and isinstance(node.func, ast.Attribute):
        yield node.func.value
    elif name in _WRITERS or (name == "open" and any(modes)):
        yield from node.args[:1]
