"""The workflow and the configs that come with the package."""

import re
import shutil
from pathlib import Path

from ris_engine.sweep._base.errors import UsageError, suggest

_PACKAGE = Path(__file__).parents[2]
# A wheel carries copies; in a checkout they stand beside the package.
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle" / "Snakefile").exists() else _PACKAGE.parent
RULES = ROOT / "workflow" / "rules" / "sweeps.smk"
_EXAMPLES = ROOT / "data" / "examples"


def examples() -> list[str]:
    """The names of the example configs."""
    return sorted(path.stem for path in _EXAMPLES.glob("*.yaml"))


def write_config(folder: Path, example: str | None) -> list[Path]:
    """Write ``config.yaml`` and the files that belong to it. Nothing is overwritten."""
    if example is not None and example not in examples():
        raise UsageError(f'unknown example "{example}". {suggest(example, examples())}')
    config = _EXAMPLES / f"{example}.yaml" if example else ROOT / "config.yaml"
    copies = {folder / "config.yaml": config}
    for name in re.findall(r'\bfile: "(.+?)"', config.read_text(encoding="utf-8")):
        inputs = sorted(_EXAMPLES.glob(re.sub(r"\{.*?\}", "*", name)))
        copies |= {folder / path.name: path for path in inputs}
    if config.with_suffix(".smk").exists():
        copies[folder / "Snakefile"] = config.with_suffix(".smk")
    for target in copies:
        if target.exists() or target.is_symlink():
            raise UsageError(f"{target} exists, and is left as it is. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for target, source in copies.items():
        with source.open("rb") as old, target.open("xb") as new:
            shutil.copyfileobj(old, new)
    return list(copies)
