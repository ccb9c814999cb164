"""Telling a decimal comma from a list without spaces."""

import re
from collections.abc import Iterator

from ris_engine.sweep._config.text import Document, decimal_comma

# In a list of these, [4,8] can only mean two values.
_WHOLE = {"n_elements", "rows", "seed", "tx_antennas", "rx_antennas", "bits", "group_size"}
# And here, [1,5] or [-10,20] most likely does.
_COARSE = {"tx", "rx", "azimuth", "elevation", "direct_phase", "snr_db", "states", "k_factor"}


def comma_warnings(document: Document) -> Iterator[str]:
    """``[0,25]`` is valid YAML for two numbers, and half of Europe's way to write a quarter."""
    for key, text in document.bare_commas:
        name = re.sub(r"\[\d+\]", "", key).rpartition(".")[2]
        whole, fraction = text.lstrip("+-").split(",")
        padded = fraction.startswith("0") and len(fraction) > 1
        if name in _WHOLE or (name in _COARSE and not padded):
            continue
        if padded or int(whole) == 0 or name == "spacing":
            raise decimal_comma(key, text)
        yield f'{key}: "{text}" is read as two values. For one, write {text.replace(",", ".")}.'
