"""The numbers of a figure as one tidy table, from which both the plot and the CSV are made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ris_engine.figures._layout.arrange import Layout
from ris_engine.figures._spec import FigureSpec
from ris_engine.figures._table.reading import Real
from ris_engine.figures._table.settings import Setting

Rows = NDArray[np.intp]

POWERS = {"n2": 2, "n4": 4}


@dataclass(frozen=True)
class Key:
    """A column that says which point a row is.

    Attributes
    ----------
    labels : the distinct labels. NaN or "" stands for a sweep that lacks this dimension.
    index : the position of each row's label among them.
    names : the text to show in place of some labels.
    computed : the labels are the values of a variable, not those of a dimension.
    """

    name: str
    labels: NDArray[Any]
    index: Rows
    long_name: str
    units: str
    names: Mapping[Any, str] = field(default_factory=dict)
    computed: bool = False

    @property
    def numeric(self) -> bool:
        """Whether the labels are numbers."""
        return self.labels.dtype.kind in "iuf"

    def at(self, row: Any) -> Any:
        """The label of a row, or those of several."""
        return self.labels[self.index[row]]

    def is_absent(self, row: int) -> bool:
        """Whether the row has no label here."""
        return bool(np.isnan(self.at(row)) if self.numeric else self.at(row) == "")


@dataclass(frozen=True)
class Table:
    """One row for each point of a figure.

    Attributes
    ----------
    quantity : the long name and the units of ``y``.
    numbers : as shown, so in dB on request: ``value``, and where they apply ``low``, ``high``,
        ``upper_bound``, ``n2`` and ``n4``.
    counts : of a mean, its realisations that have a value, and those with each flag.
    settings : for each sweep, what its config sets and no key holds.
    """

    spec: FigureSpec
    layout: Layout
    quantity: tuple[str, str]
    keys: dict[str, Key]
    numbers: dict[str, Real]
    status: NDArray[np.int8]
    counts: dict[str, NDArray[np.int64]]
    settings: dict[str, list[Setting]]

    @property
    def rows(self) -> Rows:
        """All rows."""
        return np.arange(len(self.status))

    def groups(self, names: Sequence[str], rows: Rows) -> Iterator[tuple[tuple[int, ...], Rows]]:
        """Each combination of these keys' labels among ``rows``, in order, with its rows."""
        code = np.zeros(len(rows), dtype=np.intp)
        for name in names:
            code = code * len(self.keys[name].labels) + self.keys[name].index[rows]
        order = np.argsort(code, kind="stable")
        for part in np.split(rows[order], np.flatnonzero(np.diff(code[order])) + 1):
            if len(part):
                yield tuple(int(self.keys[name].index[part[0]]) for name in names), part

    def take(self, rows: Rows) -> "Table":
        """The table of these rows alone."""
        return replace(
            self,
            keys={name: replace(key, index=key.index[rows]) for name, key in self.keys.items()},
            numbers={name: column[rows] for name, column in self.numbers.items()},
            status=self.status[rows],
            counts={name: column[rows] for name, column in self.counts.items()},
        )
