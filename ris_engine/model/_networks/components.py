"""The groups of neighbours that share a network, and the number of components in a network."""

from ris_engine.model._base.checks import checked_count
from ris_engine.model._base.types import ModelError


def groups(n_elements: int, group_size: int) -> list[slice]:
    """Runs of consecutive elements; the last one takes what is left."""
    checked_count("the group size", group_size)
    starts = range(0, n_elements, group_size)
    return [slice(start, min(start + group_size, n_elements)) for start in starts]


def component_count(n_elements: int, network: int | str, group_size: int = 1) -> int:
    """The capacitors and inductors of a RIS, fixed and tunable together.

    Each is one branch between two ports, or from a port to ground. The admittance matrix of a
    power-matching network on g elements has no entries among the element ports, which leaves
    ``g (g - 1) / 2 + g^2 + 2 g = 3 g (g + 1) / 2`` branches. The N loads come on top.

    Parameters
    ----------
    n_elements : int
    network : int or str
        A group size, where 1 is the plain RIS without any network; or ``"decoupled"``,
        ``"fully_connected"``, ``"tree_connected"`` or ``"group_connected"``.
    group_size : int
        Of ``"group_connected"``.

    Returns
    -------
    int
    """
    n = checked_count("n_elements", n_elements)
    match network:
        case "fully_connected":
            return n * (n + 1) // 2
        case "tree_connected":
            return 2 * n - 1
        case "group_connected":
            whole, rest = divmod(n, checked_count("the group size", group_size))
            return (whole * group_size * (group_size + 1) + rest * (rest + 1)) // 2
        case "decoupled":
            return n + _branches(n)
        case str():
            raise ModelError(
                f"unknown network {network!r}; give a group size, "
                "or decoupled, fully_connected, tree_connected or group_connected"
            )
    size = checked_count("the group size", network)
    if min(size, n) == 1:
        return n
    whole, rest = divmod(n, size)
    return n + whole * _branches(size) + _branches(rest)


def _branches(size: int) -> int:
    return 3 * size * (size + 1) // 2
