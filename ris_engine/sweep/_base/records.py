"""JSON: the small files in which a run keeps its state, and digests of data."""

import hashlib
import json
import pickle
from base64 import b64decode, b64encode
from pathlib import Path
from typing import Any

from ris_engine._atomic import replacing


def digest(data: Any) -> str:
    """Sixteen hexadecimal digits that stand for JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def packed(objects: Any) -> str:
    """Objects as text, for the jobs of this run."""
    return b64encode(pickle.dumps(objects)).decode()


def unpacked(text: str) -> Any:
    """The inverse of ``packed``. It can run code, so it is for a run's own files only."""
    return pickle.loads(b64decode(text))


def write_json(path: Path, data: Any, indent: int | None = None) -> None:
    """Write it whole, and create its folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(data, indent=indent) + "\n", encoding="utf-8")


def recall(path: Path) -> dict[str, Any]:
    """What the file says; nothing if it is lost or damaged."""
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}


def signature(path: Path) -> list[int] | None:
    """Changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
