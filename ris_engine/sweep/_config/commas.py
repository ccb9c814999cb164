"""Telling a decimal comma from a list without spaces."""

import re
from collections.abc import Iterator

from ris_engine.sweep._config.text import Document, decimal_comma

# In a list of these, [4,8] can only mean two values.
_WHOLE = {"n_elements", "rows", "columns", "seed", "bits", "group_size", "realization"}
_WHOLE |= {"tx_antennas", "rx_antennas", "tx_ports", "rx_ports", "scatterer_ports"}
# And a position needs all three numbers of [0,2,1].
_WHOLE |= {"tx_position", "rx_position", "tx_offsets", "rx_offsets", "scatterers"}
# And here, [1,5] or [-10,20] most likely does.
_COARSE = {"angle", "tx", "rx", "azimuth", "elevation", "alpha_tx", "alpha_rx", "direct_phase"}
_COARSE |= {"snr_db", "states", "k_factor", "users"}


def comma_warnings(document: Document) -> Iterator[str]:
    """Warn where a list such as ``[1,5]`` may mean 1.5, and raise ``BadKey`` where it surely does.

    YAML reads ``[0,25]`` as two numbers, but many languages write a quarter that way.
    """
    for key, text in document.bare_commas:
        name = re.sub(r"\[\d+\]", "", key).rpartition(".")[2]
        whole, fraction = text.lstrip("+-").split(",")
        padded = fraction.startswith("0") and len(fraction) > 1
        if name in _WHOLE or (name in _COARSE and not padded):
            continue
        if padded or int(whole) == 0 or name == "spacing":
            raise decimal_comma(key, text)
        yield f'{key}: "{text}" is read as two values. For one, write {text.replace(",", ".")}.'
