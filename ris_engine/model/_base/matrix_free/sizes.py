"""Which arrays are computed without a matrix. Only the size and the loss decide."""

from ris_engine.model._base.types import NotApplicable

# Up to this N a decomposition is the quicker way: it serves all angles and losses at once.
MATRIX_PREFERRED = 2048
# Up to this N a matrix takes over where the products are slow or inexact.
MATRIX_AFFORDABLE = 8192

# The steps of an iteration grow as the loss, divided by R, falls.
LEAST_LOSS = 1e-5
_AMPLE_LOSS = 1e-3

# A solve or a decomposition holds about so many complex matrices at once.
_COPIES = 3


def products_suffice(n_elements: int, loss: float, *, correlated_fading: bool = False) -> bool:
    """Whether a line or grid with this loss, divided by R, is whitened and solved by products."""
    if n_elements > MATRIX_AFFORDABLE:
        return loss >= LEAST_LOSS
    return n_elements > MATRIX_PREFERRED and loss >= _AMPLE_LOSS and not correlated_fading


def check_memory(n_elements: int) -> None:
    """Raise ``NotApplicable`` if work on an N x N matrix would exceed this machine's memory."""
    if n_elements <= MATRIX_AFFORDABLE:
        return
    import psutil

    if (needed := _COPIES * 16 * n_elements**2) > psutil.virtual_memory().total:
        raise NotApplicable(
            f"this needs the matrix of {n_elements:,} elements, and so about {needed / 1e9:.0f} GB "
            f"of memory. Only some methods do without it, and only with gamma >= {LEAST_LOSS:g}"
        )
