"""Keeping users' text as it is: never read as mathematics, and in a font that has its letters."""

import re
import warnings
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

# STIX matches Times. Both ship with matplotlib, so a figure is the same on every machine.
FONTS = ("STIXGeneral", "DejaVu Sans")

_MATHEMATICS = re.compile(r"(?<!\\)\$(.*?)\$")
_SIGNS = {
    r"\alpha": "\N{GREEK SMALL LETTER ALPHA}",
    r"\gamma": "\N{GREEK SMALL LETTER GAMMA}",
    r"\lambda": "λ",
    r"\times": "\N{MULTIPLICATION SIGN}",
    r"\mathrm": "",
    "{": "",
    "}": "",
}


def literal(text: str) -> str:
    """A user's text on one line, which matplotlib will not read as mathematics."""
    return " ".join(text.split()).replace("$", r"\$")


def printable(text: str) -> str:
    """The text, with its symbols as plain letters if it needs a second font.

    In a text that holds mathematics, matplotlib uses one font only.
    """
    if not _missing(set(text), _file(FONTS[0])):
        return text

    def plain(match: re.Match[str]) -> str:
        symbols = match[1]
        for sign, letter in _SIGNS.items():
            symbols = symbols.replace(sign, letter)
        return symbols

    return _MATHEMATICS.sub(plain, text)


def fonts_for(text: str) -> list[str]:
    """The usual fonts, and installed ones for the letters that they lack, such as Chinese."""
    families, letters = list(FONTS), set(text)
    for family in FONTS:
        letters = _missing(letters, _file(family))
    installed = {font.name for font in font_manager.fontManager.ttflist} if letters else set()
    for family in sorted(name for name in installed if not name.startswith("Last Resort")):
        try:
            left = _missing(letters, _file(family))
        except (OSError, RuntimeError, ValueError):
            continue  # The font is damaged, or was removed after matplotlib listed it.
        if left != letters:
            families.append(family)
        if not (letters := left):
            break
    if letters:
        warnings.warn(
            f'No installed font has "{"".join(sorted(letters))}", so the figure shows boxes. '
            "Install one, such as Noto, and delete the folder matplotlib.get_cachedir().",
            stacklevel=2,
        )
    return families


@cache
def _file(family: str) -> str:
    properties = font_manager.FontProperties(family=[family], style="normal", weight="normal")
    return font_manager.findfont(properties, fallback_to_default=False)


def _missing(letters: set[str], file: str) -> set[str]:
    unusual = {letter for letter in letters if not letter.isascii() and not letter.isspace()}
    font: FT2Font | None = font_manager.get_font(file) if unusual else None
    return {letter for letter in unusual if font and not font.get_char_index(ord(letter))}
