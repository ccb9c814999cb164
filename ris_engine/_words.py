"""Counts, times and sizes as people read them."""


def counted(count: int, noun: str, plural: str = "") -> str:
    """``1 batch``, ``1,200 batches``."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def points(count: int) -> str:
    """``1 point``, ``1,200 points``."""
    return counted(count, "point")


def duration(seconds: float) -> str:
    """``4 s``, ``12 min``, ``3.5 h``, ``20.1 days``, ``3,408 years``."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if (hours := seconds / 3600) < 100:
        return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{hours:.1f} h"
    years = hours / 24 / 365.25
    return f"{hours / 24:.1f} days" if years < 1 else f"{years:,.{int(years < 100)}f} years"


def megabytes(size: int) -> str:
    """``0.3 MB``."""
    return f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.0f} kB"
