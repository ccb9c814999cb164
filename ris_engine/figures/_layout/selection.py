"""The points that a figure selects from its sweeps, known from the labels alone."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ris_engine.figures._layout.labels import (
    ANGLES,
    METHOD,
    SWEEP,
    FigureError,
    config_name,
    dataset_name,
    positions,
    suggestion,
)


@dataclass(frozen=True)
class Outline:
    """What a sweep's dataset holds, without the values. It is known before the run.

    Attributes
    ----------
    axes : mapping
        The labels of each dimension of the grid, and the angle coordinates (``alpha_tx`` and so
        on, with one value for each angle).
    variables : collection of str
        The names of the data variables.
    own_axes : mapping
        For a variable with dimensions beyond those of the grid, the labels of each of them.
    objective : str
        The variable that the methods maximise.
    units : mapping
        Of the variables.
    """

    axes: Mapping[str, Sequence[Any]]
    variables: Collection[str]
    own_axes: Mapping[str, Mapping[str, Sequence[Any]]] = field(default_factory=dict)
    objective: str = "array_gain"
    units: Mapping[str, str] = field(default_factory=dict)


class SweepSelection:
    """The selected labels of one sweep. ``picks`` holds their positions on each dimension."""

    def __init__(self, axes: Mapping[str, Sequence[Any]]) -> None:
        self.axes = axes
        self.picks: dict[str, Sequence[int]] = {
            name: range(len(labels)) for name, labels in axes.items() if name not in ANGLES
        }

    def keep(self, name: str, wanted: Sequence[Any]) -> bool:
        """Keep those of the wanted labels that the sweep has, and say whether any are left."""
        found = positions(name, self.axes[name], wanted, required=False)
        dimension = "angle" if name in ANGLES else name
        kept = set(self.picks[dimension])
        self.picks[dimension] = [i for i in found if i in kept]
        return bool(self.picks[dimension])

    def labels(self, name: str) -> list[Any]:
        """The selected labels of a dimension, or an angle coordinate at the selected angles."""
        return [self.axes[name][i] for i in self.picks["angle" if name in ANGLES else name]]

    def count(self, names: Collection[str]) -> int:
        """How many combinations of labels these dimensions and angle coordinates have."""
        count = math.prod(len(self.picks[name]) for name in names if name in self.picks)
        angles = [self.labels(name) for name in names if name in ANGLES and name in self.axes]
        if angles and "angle" not in names:
            count *= len(set(zip(*(map(str, values) for values in angles), strict=True)))
        return count

    def unplaced(self, placed: Collection[str]) -> list[str]:
        """What else a figure must place so that no two points fall together."""
        rest = [name for name in self.picks if name not in placed and self.count([name]) > 1]
        angles = [name for name in placed if name in ANGLES]
        if angles and "angle" in rest:
            rest.remove("angle")
            for name in (*ANGLES, "angle"):
                if self.count([*angles, name]) > self.count(angles):
                    angles.append(name)
                    rest.append(name)
        return rest


class Selection:
    """The selected labels of all sweeps of a figure. ``sweep`` is one more dimension."""

    def __init__(
        self, outlines: Mapping[str, Outline], select: Mapping[str, Any], variable: str = ""
    ) -> None:
        """The grids gain the dimensions that ``variable`` has beyond theirs: ``own``."""
        extra = {sweep: outline.own_axes.get(variable, {}) for sweep, outline in outlines.items()}
        self.own = list(dict.fromkeys(name for axes in extra.values() for name in axes))
        self.sweeps = {
            sweep: SweepSelection({**outline.axes, **extra[sweep]})
            for sweep, outline in outlines.items()
        }
        wanted = {self.resolve("select", word): labels for word, labels in select.items()}
        wanted = {name: v if isinstance(v, tuple) else (v,) for name, v in wanted.items()}
        for name, labels in wanted.items():
            positions(name, self.labels(name), labels)  # At least one sweep must have each.
        if SWEEP in wanted:
            sweeps = list(self.sweeps.items())
            self.sweeps = dict(sweeps[i] for i in positions(SWEEP, list(outlines), wanted[SWEEP]))
        for sweep, part in self.sweeps.items():
            for name, labels in wanted.items():
                if name in part.axes and not part.keep(name, labels):
                    raise FigureError(
                        "select",
                        f'no point of the sweep "{sweep}" meets all conditions. '
                        f"Select other labels of {config_name(name)}.",
                    )

    @property
    def names(self) -> list[str]:
        """The dimensions of the selected sweeps, then their angle coordinates, then ``sweep``."""
        names = dict.fromkeys(name for part in self.sweeps.values() for name in part.axes)
        return [*sorted(names, key=ANGLES.__contains__), SWEEP]

    def resolve(self, key: str, word: str, extra: Iterable[str] = ()) -> str:
        """The dataset's name for a dimension that field ``key`` names."""
        known = [*self.names, *extra]
        if (name := dataset_name(word)) in known:
            return name
        advice = suggestion(word, [config_name(name) for name in known])
        raise FigureError(key, f'the sweep has no dimension "{word}". {advice}')

    def lacking(self, name: str) -> list[str]:
        """The sweeps that do not have this dimension."""
        return [sweep for sweep, part in self.sweeps.items() if name not in (SWEEP, *part.axes)]

    def labels(self, name: str) -> list[Any]:
        """The distinct selected labels of a dimension or an angle coordinate."""
        if name == SWEEP:
            return list(self.sweeps)
        parts = [part for part in self.sweeps.values() if name in part.axes]
        labels = list(dict.fromkeys(label for part in parts for label in part.labels(name)))
        mixed = len({isinstance(label, str) for label in labels}) > 1
        return [str(label) for label in labels] if mixed else labels

    def count(self, names: Collection[str]) -> int:
        """How many combinations of labels these dimensions have, at most."""
        total = sum(part.count(names) for part in self.sweeps.values())
        if SWEEP in names or len(self.sweeps) == 1:
            return total
        known = [name for name in names if name in self.names]
        return min(total, math.prod(len(self.labels(n)) + bool(self.lacking(n)) for n in known))

    def unplaced(self, placed: Collection[str]) -> list[str]:
        """What else a figure must place so that no two points fall together, methods first."""
        rest = [name for part in self.sweeps.values() for name in part.unplaced(placed)]
        rest += [SWEEP] if len(self.sweeps) > 1 and SWEEP not in placed else []
        return sorted(dict.fromkeys(rest), key=lambda name: name != METHOD)
