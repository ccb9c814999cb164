"""The sentences below a figure: what was optimised, what was averaged, and what is not shown."""

import numpy as np

from ris_engine._words import points
from ris_engine.figures._layout.labels import ANGLES, SWEEP
from ris_engine.figures._page.wording import symbol, tick
from ris_engine.figures._table.reading import FAILED, NOT_APPLICABLE, PERCENTILES, STATUSES
from ris_engine.figures._table.table import Table


def footnotes(table: Table, intervals: str) -> list[str]:
    """``intervals`` says how the figure draws them, such as "bands". It is empty if it does not."""
    return _loads(table) + _summary(table, intervals) + _not_shown(table)


def _loads(table: Table) -> list[str]:
    """A reader takes a curve over angle or frequency for that of one design, unless told."""
    layout, notes, fixed = table.layout, [], []
    for name in filter(None, (layout.along or layout.x, layout.rows)):
        key = table.keys[name]
        if name in layout.own and name != "user":
            fixed.append(symbol(name, key.long_name))
        elif len(key.labels) > 1 and (name in ("angle", *ANGLES) or key.units in ("Hz", "m")):
            what, result = {"Hz": ("frequency", "response"), "m": ("position", "field")}.get(
                key.units, ("angle", "pattern")
            )
            notes.append(
                f"The loads are optimised anew at each {what}: "
                f"this is not the {result} of one design."
            )
    if fixed:
        notes.append(f"The design is the same at each {' and '.join(fixed)}.")
    return list(dict.fromkeys(notes))


def _summary(table: Table, intervals: str) -> list[str]:
    layout = table.layout
    if not layout.averaged:
        return []
    samples = []
    for name in layout.summarised:
        sizes = sorted({len(picks[name]) for picks in layout.picks.values() if name in picks})
        noun = "trials" if name == "trial" else "realisations"
        samples.append(f"{' or '.join(f'{size:,}' for size in sizes)} {noun}")
    statistic, interval = "mean", "are 95 % confidence intervals"
    if layout.median:
        statistic, interval = "median", "span the {}th to the {}th percentile".format(*PERCENTILES)
    explained = f"; {intervals} {interval}" if intervals else ""
    # Not every sweep of a figure need have random draws.
    drawn = [
        s for s, picks in layout.picks.items() if not picks.keys().isdisjoint(layout.summarised)
    ]
    start = statistic.capitalize()
    if len(drawn) < len(layout.picks):
        start = f"{', '.join(tick(table.keys[SWEEP], sweep) for sweep in drawn)}: {statistic}"
    notes = [f"{start} of {' for each of '.join(samples)}{explained}."]

    shown, clauses = ~np.isnan(table.numbers["value"]), []
    for verb, flags in (("include", STATUSES[1:3]), ("leave out", STATUSES[3:])):
        counts = {flag: table.counts[f"n_{flag}"][shown].max(initial=0) for flag in flags}
        if parts := [f"{n:,} {flag.replace('_', ' ')}" for flag, n in counts.items() if n]:
            clauses.append(f"{verb} up to {' and '.join(parts)}")
    return notes + ([f"Marked {statistic}s {', and '.join(clauses)}."] if clauses else [])


def _not_shown(table: Table) -> list[str]:
    missing = np.isnan(table.numbers["value"])
    causes = {
        "failed": missing & (table.status == FAILED),
        "not applicable": missing & (table.status == NOT_APPLICABLE),
        "without a finite value": missing & (table.status < NOT_APPLICABLE),
    }
    if (x := table.keys[table.layout.x]).computed:
        causes[f"without a finite {symbol(x.name)}"] = ~missing & np.isnan(x.at(...))
    absent = [f"{points(int(at.sum()))} {cause}" for cause, at in causes.items() if at.any()]
    return [f"Not shown: {', '.join(absent)}."] if absent else []
