"""Counts, times and sizes as people read them."""


def counted(count: int, noun: str, plural: str = "") -> str:
    """``1 batch``, ``1,200 batches``."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def points(count: int) -> str:
    """``1 point``, ``1,200 points``."""
    return counted(count, "point")


def duration(seconds: float) -> str:
    """``4 s``, ``12 min``, ``3.5 h``."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def megabytes(size: int) -> str:
    """``0.3 MB``."""
    return f"{size / 1e6:,.1f} MB" if size >= 1e5 else f"{size / 1e3:.0f} kB"
