"""The top of a config: sweeps, figures, and where they run."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import model_validator

from ris_engine.figures import FigureSpec
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis, Numbers
from ris_engine.sweep._config.evaluate import EvaluateSection
from ris_engine.sweep._config.fields import Parts, Section, angles, number, numbers, setting, text
from ris_engine.sweep._config.own import functions, keywords, methods
from ris_engine.sweep._config.sections import (
    ELEMENTS,
    KEYS,
    WAVELENGTHS,
    ArraySection,
    Key,
    LinkSection,
    LoadsSection,
    NetworkSection,
    SolverSection,
)

MAX_POINTS = 200_000_000
MAX_VARIANTS = 100_000
_DEFAULT_REALIZATIONS = 100


class Sweep(Section):
    """A grid of points: every combination of the axes."""

    spacing: Annotated[Axis | None, numbers(WAVELENGTHS)] = setting(
        default=None,
        description="In wavelengths. Required without `link.file` or `array.aperture`.",
    )
    n_elements: Annotated[Axis | None, numbers(ELEMENTS)] = setting(
        default=None,
        description="Number of elements N. Required unless a file gives it.",
    )
    angle: Annotated[Axis | None, angles()] = setting(
        default=None,
        description="A name, or `{tx, rx}` as azimuths in degrees. Required without `link.file` or "
        "positions in metres. With `link.users`, `{tx}` alone.",
    )
    gamma: Annotated[Axis, numbers(Numbers(0, 1e6))] = setting(
        default=0, description="Ohmic loss: dissipation resistance over R."
    )
    method: Annotated[Axis, methods()] = setting(description="How the loads are chosen.")
    metrics: Annotated[Axis | None, functions()] = setting(
        default=None, description="Your functions of `(link, solution)`. Each becomes a variable."
    )
    options: Annotated[dict[str, Axis], keywords()] = setting(
        default={}, description="Keywords of your functions. A list or a range becomes a dimension."
    )
    solver: SolverSection = setting(default=None)
    array: ArraySection = setting(default=None)
    link: LinkSection = setting(default=None)
    loads: LoadsSection = setting(default=None)
    network: NetworkSection = setting(default=None)
    evaluate: EvaluateSection = setting(default=None)

    @property
    def axes(self) -> dict[str, Axis]:
        """What the sections let one sweep, by its name in ``KEYS``."""
        given: dict[str, Any] = {}
        for name, key in KEYS.items():
            value = getattr(getattr(self, key.section), key.key)
            parts = value.axes if isinstance(value, Parts) else {}
            given |= {name: value} | {f"{name}_{part}": axis for part, axis in parts.items()}
        return {k: axis for k, axis in given.items() if isinstance(axis, Axis) and k != "states"}

    def value(self, key: Key) -> Any:
        """What a key holds: all values of an axis, or else its one value."""
        given = getattr(getattr(self, key.section), key.key)
        return given.values if isinstance(given, Axis) else given

    @property
    def realizations(self) -> int | None:
        """The number of channel draws, as far as the config alone tells."""
        return self.link.realizations or (_DEFAULT_REALIZATIONS if self.link.fades else None)

    @model_validator(mode="after")
    def _complete_and_within_limits(self) -> Self:
        for key, example, instead in (
            ("n_elements", "4", self.array.positions or self.link.tx_ports),
            ("spacing", "0.25", self.link.file or self.array.aperture),
            ("angle", "end_fire", self.link.file or self.link.tx_position),
        ):
            if getattr(self, key) is None and instead is None:
                raise BadKey(key, f"is missing. Add it, such as `{key}: {example}`.")
        if self.spacing and self.array.aperture:
            raise BadKey("spacing", "array.aperture already decides this. Remove one of the two.")
        if self.link.file and self.angle and self.angle.size > 1:
            raise BadKey("angle", "has no effect on the channels of link.file. Remove it.")
        if self.link.positioned and self.angle:
            cause = "the positions in link already decide this. Remove it, or give link.distance."
            raise BadKey("angle", cause)
        if self.link.frequency and self.array.frequency:
            raise BadKey(
                "array.element",
                "a Touchstone file of the array alone does not tell how it couples to terminals. "
                "Give one file of the whole link as link.file, and no section array.",
            )
        outer = (self.n_elements, self.method, *self.axes.values(), *self.options.values())
        inner = (self.spacing, self.angle, self.gamma)
        variants = math.prod(axis.size for axis in outer if axis)
        check_size(variants * math.prod(a.size for a in inner if a) * (self.realizations or 1))
        if self.angle:
            _check_receivers(self.angle, has_users=bool(self.link.users))
        if variants > MAX_VARIANTS:
            raise BadKey(
                "",
                f"has {variants:,} combinations of n_elements, method and the sections' lists; "
                f"the limit is {MAX_VARIANTS:,}. Split the sweep.",
            )
        return self


def _check_receivers(angle: Axis, *, has_users: bool) -> None:
    if not has_users and any(math.isnan(each.alpha_rx) for each in angle.values):
        raise BadKey("angle.rx", "is missing. Give tx and rx.")
    if has_users and len({each.degrees[:2] for each in angle.values}) < len(angle.values):
        cause = "varies the receiver, but link.users takes its place. Give tx alone: {tx: 90}."
        raise BadKey("angle", cause)


def check_size(points: int) -> None:
    """Refuse a sweep with too many points."""
    if points > MAX_POINTS:
        raise BadKey("", f"has {points:,} points; the limit is {MAX_POINTS:,}. Split the sweep.")


class Cluster(Section):
    """Where the points are computed. No result depends on it."""

    scheduler: Annotated[str | None, text()] = setting(
        default=None, description="Address of a running Dask scheduler."
    )
    scheduler_file: Annotated[str | None, text()] = setting(
        default=None, description="The JSON file of a running Dask scheduler."
    )
    connect_timeout: Annotated[float, number(Numbers(0.1, 1e6))] = setting(
        default=10, description="Seconds to wait for that scheduler."
    )
    worker_timeout: Annotated[float, number(Numbers(0.1, 1e9))] = setting(
        default=600, description="Seconds to wait while that scheduler has no workers."
    )
    partitions: Annotated[int | None, number(Numbers(1, 10_000, whole=True))] = setting(
        default=None,
        description="Number of compute jobs. If absent: one locally, on Slurm one per half hour.",
    )
    workers: Annotated[int, number(Numbers(1, 4096, whole=True))] = setting(
        default=4, description="Cores, and so Dask workers, of each Slurm job."
    )

    @property
    def external(self) -> bool:
        """Whether someone else's scheduler does the work."""
        return bool(self.scheduler or self.scheduler_file)

    @model_validator(mode="after")
    def _one_scheduler(self) -> Self:
        if self.scheduler and self.scheduler_file:
            raise BadKey("scheduler", "and scheduler_file exclude each other. Keep one of them.")
        return self


class Config(Section):
    """A ris-engine config. Relative paths start at its folder."""

    output: Annotated[str, text()] = setting(default="data", description="Folder for the results.")
    cache: Annotated[str | None, text()] = setting(
        default=None, description="Folder for computed points; `cache` under `output` if absent."
    )
    sweeps: dict[str, Sweep] = setting(description="Sweeps by name; each gives `<name>.zarr`.")
    figures: dict[str, FigureSpec] = setting(
        default={}, description="Figures by name. A sweep without one gets a default figure."
    )
    cluster: Cluster = setting(default=None)

    @model_validator(mode="after")
    def _names_are_file_names(self) -> Self:
        if not self.sweeps:
            raise BadKey("sweeps", "is empty. Add a sweep; `ris-sweep init` writes examples.")
        for section, names in (("sweeps", self.sweeps), ("figures", self.figures)):
            seen: dict[str, str] = {}
            for name in names:
                key = f"{section}.{name}"
                plain = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).strip(". ")
                if not name or plain != name or len(name.encode()) > 200:
                    cause = "the name becomes a file name, so it cannot be a path or very long."
                    better = plain.strip("_.")[:40] or "gain"
                    raise BadKey(key, f'{cause} Use a name such as "{better}".')
                if (other := seen.setdefault(name.casefold(), name)) != name:
                    raise BadKey(key, f'differs from "{other}" only in case. Rename one.')
        return self
