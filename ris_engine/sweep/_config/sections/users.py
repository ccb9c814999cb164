"""How a config writes the users: as directions, or as positions in metres."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from pydantic import GetPydanticSchema

from ris_engine.model import SumRate
from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.angles import parse_direction
from ris_engine.sweep._config.axes import at
from ris_engine.sweep._config.fields import direction_schema, kind, one_or_list
from ris_engine.sweep._config.sections.places import POINT, Point, parse_point

_LIMIT = SumRate.max_receivers


@dataclass(frozen=True)
class Direction:
    """In degrees."""

    azimuth: float
    elevation: float

    def as_config(self) -> Any:
        """This direction as a config writes it."""
        return dict(vars(self)) if self.elevation else self.azimuth


Users = tuple[Direction, ...] | tuple[Point, ...]


def user_list() -> GetPydanticSchema:
    """Users who are there together, in their order. A range gives one for each of its values."""
    items = [each for each in direction_schema()["anyOf"] if each.get("type") != "array"]
    return kind(_parse, one_or_list(*items, POINT))


def _parse(given: Any) -> tuple[Direction | Point, ...]:
    if not isinstance(given, list):
        return tuple(_item(given))
    found: list[Direction | Point] = []
    for index, item in enumerate(given):
        found += at(f"[{index}]", _item, item)
        _check_count(len(found))
    if not found:
        raise BadKey("", "is empty. Give at least one direction, as in [30, 90].")
    if len({type(user) for user in found}) > 1:
        raise BadKey("", "mixes directions and positions. Give all users in the same way.")
    return tuple(found)


def _item(given: Any) -> list[Direction | Point]:
    if isinstance(given, list):
        raise BadKey(
            "",
            "a list here could mean several things. Write one user as {azimuth: 30, elevation: 10} "
            "or {x: 1, y: 2, z: 0}, and give each set of users a sweep of its own.",
        )
    if isinstance(given, dict) and given.keys() & {"x", "y", "z"}:
        return [parse_point(given)]
    azimuth, elevation = parse_direction(given)
    _check_count(azimuth.size * elevation.size)
    return [Direction(*pair) for pair in product(azimuth.make(), elevation.make())]


def _check_count(count: int) -> None:
    if count > _LIMIT:
        raise BadKey("", f"gives more than {_LIMIT} users, which is the limit. Use fewer.")
