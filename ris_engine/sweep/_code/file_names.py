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

_FILE_NAME = re.compile(r"[^\0\n]{1,250}\.\w{1,8}")
_WRITERS = {"save", "savefig", "savemat", "savetxt", "savez", "tofile", "to_csv", "FileHandler"}
_PATH_WRITERS = {"write_text", "write_bytes", "touch"}
_WRITE_MODE = re.compile(r"[awx][bt]?")
_DEEPEST = 3  # folders in one path that the code names one by one


class FileNames:
    """What a syntax tree says about files.

    Attributes
    ----------
    patterns : of the files that it names. A field of an f-string stands for any text.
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
        self.patterns = {text for text in texts if is_file_name(text)}


def is_file_name(text: str) -> bool:
    """Whether a text looks like the name of a file, with its suffix."""
    return bool(_FILE_NAME.fullmatch(text))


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
    if isinstance(node, ast.JoinedStr):
        parts = (_pattern(part) if isinstance(part, ast.Constant) else "*" for part in node.values)
        # A bare suffix would match every file of its kind, such as all figures.
        return "" if re.fullmatch(r"\*+\.\w+", text := "".join(parts)) else text
    text = node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
    return re.sub(r"\{\w*(:[^{}]*)?\}|%[ds]", "*", text).replace("[", "[[]")


def _written(node: ast.AST) -> Iterator[ast.expr]:
    """The expression for the file, if this is a call that writes one."""
    if not isinstance(node, ast.Call):
        return
    name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
    texts = [getattr(a, "value", None) for a in (*node.args, *(k.value for k in node.keywords))]
    modes = [isinstance(text, str) and bool(_WRITE_MODE.fullmatch(text)) for text in texts]
    of_path = name in _PATH_WRITERS or (name == "open" and modes[:1] == [True])
    if of_path and isinstance(node.func, ast.Attribute):
        yield node.func.value
    elif name in _WRITERS or (name == "open" and any(modes)):
        yield from node.args[:1]
