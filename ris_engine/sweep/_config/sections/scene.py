"""The section ``link``, with its keys for terminals that are placed or are ports of a file."""

from __future__ import annotations

import re
from typing import Annotated, Self

from pydantic import model_validator

from ris_engine.sweep._base.errors import BadKey
from ris_engine.sweep._config.axes import Axis, Numbers
from ris_engine.sweep._config.fields import Parts, numbers, setting, word
from ris_engine.sweep._config.sections.link import ChannelKeys
from ris_engine.sweep._config.sections.places import (
    FREE_SPACE,
    Point,
    distances,
    impedances,
    plain_value,
    points,
    ports,
    position,
)
from ris_engine.sweep._config.sections.shared import WAVELENGTHS, excludes

_POSITIONS, _DISTANCES = ("tx_position", "rx_position"), ("tx_distance", "rx_distance")
_PORTS = ("tx_ports", "rx_ports")
_OF_PLACED = ("tx_offsets", "rx_offsets", "antenna_spacing", "scatterers")
_OF_BOTH = ("frequency", "tx_impedance", "rx_impedance", "scatterer_impedance", "snr_reference")
_TOUCHSTONE = re.compile(r"\.([szygh]\d+p|ts)$", re.IGNORECASE)


class LinkSection(ChannelKeys):
    """The terminals, the channels around the RIS, and what is maximised."""

    frequency: Annotated[Axis | None, numbers(Numbers(1, 1e18))] = setting(
        default=None,
        description="In Hz: of placed terminals, or at which a Touchstone `file` is read.",
        about=("frequency", "Hz"),
        name="link_frequency",
        dimension="frequency",
    )
    tx_position: Annotated[Axis | Parts | None, position()] = setting(
        default=None,
        description="Metres from the centre of the array. Each of x, y and z may be a list.",
        about=("transmitter position", "m"),
    )
    rx_position: Annotated[Axis | Parts | None, position()] = setting(
        default=None, description="The same of the receiver.", about=("receiver position", "m")
    )
    distance: Annotated[Axis | None, distances()] = setting(
        default=None,
        description="Metres to both terminals in the directions of `angle`, in place of positions.",
        about=("distance", "m"),
    )
    tx_distance: Annotated[Axis | None, distances()] = setting(
        default=None,
        description="The same of the transmitter alone.",
        about=("transmitter distance", "m"),
    )
    rx_distance: Annotated[Axis | None, distances()] = setting(
        default=None,
        description="The same of the receiver alone.",
        about=("receiver distance", "m"),
    )
    antenna_spacing: Annotated[Axis, numbers(WAVELENGTHS)] = setting(
        default=0.5,
        description="Wavelengths between the antennas of a placed terminal, along -x.",
        about=("antenna spacing", "wavelengths"),
    )
    tx_offsets: Annotated[tuple[Point, ...] | None, points()] = setting(
        default=None,
        description="Metres from the transmitter to each of its antennas. Not a dimension.",
        about=("transmit antennas", "m"),
    )
    rx_offsets: Annotated[tuple[Point, ...] | None, points()] = setting(
        default=None, description="The same of the receiver.", about=("receive antennas", "m")
    )
    scatterers: Annotated[tuple[Point, ...] | None, points(loaded=True)] = setting(
        default=None,
        description="Further antennas in metres; each may state its `impedance`. Not a dimension.",
        about=("scatterers", "m"),
    )
    tx_ports: Annotated[tuple[int, ...] | None, ports()] = setting(
        default=None,
        description="The transmitter's ports in a Touchstone `file`, from 1. Not a dimension.",
        about=("transmit ports", "1"),
    )
    rx_ports: Annotated[tuple[int, ...] | None, ports()] = setting(
        default=None,
        description="The receiver's ports. Those that no key names are the RIS's.",
        about=("receive ports", "1"),
    )
    scatterer_ports: Annotated[tuple[int, ...] | None, ports()] = setting(
        default=None,
        description="Ports that have `scatterer_impedance` as a fixed load.",
        about=("scatterer ports", "1"),
    )
    tx_impedance: Annotated[Axis, impedances(terminal=True)] = setting(
        default=50,
        description="Of each source in ohms, such as `73-42.5j`; or `matched` to its antenna.",
        about=("source impedance", "ohm"),
    )
    rx_impedance: Annotated[Axis, impedances(terminal=True)] = setting(
        default=50,
        description="The same of each of the receiver's loads.",
        about=("receiver impedance", "ohm"),
    )
    scatterer_impedance: Annotated[Axis, impedances(terminal=False)] = setting(
        default=0,
        description="The load of each scatterer in ohms; or `short`, `open` or `matched`.",
        about=("load of the scatterers", "ohm"),
    )
    snr_reference: Annotated[str, word("reference", "element", "transmitter")] = setting(
        default="element",
        description="With `transmitter`, `snr_db` is the available power over the noise.",
        about=("SNR reference", "1"),
        only_with=("snr_db",),
    )

    @property
    def positioned(self) -> bool:
        """Whether the terminals have coordinates, so that the sweep needs no ``angle``."""
        return self.placed_users or not self.model_fields_set.isdisjoint(_POSITIONS)

    @property
    def placed_users(self) -> bool:
        """Whether the users have coordinates, and not directions."""
        return any(isinstance(user, Point) for user in self.users or ())

    @property
    def placed(self) -> bool:
        """Whether the terminals have coordinates or distances."""
        return self.positioned or not self.model_fields_set.isdisjoint((*_DISTANCES, "distance"))

    @property
    def whole(self) -> bool:
        """Whether the terminals are ports of a file."""
        return not self.model_fields_set.isdisjoint(_PORTS)

    @model_validator(mode="after")
    def _one_scene(self) -> Self:
        _check_scene(self)
        return self


def _check_scene(link: LinkSection) -> None:
    """Raises ``BadKey`` unless these keys fit each other and the rest of the section."""
    if link.whole:
        _check_whole(link)
    elif link.placed:
        _check_placed(link)
    elif link.file and any(map(_TOUCHSTONE.search, link.file.values)):
        cause = "is missing. Say which ports are the terminals, as in tx_ports: 1, rx_ports: 2."
        raise BadKey("tx_ports", cause)
    elif FREE_SPACE in link.direct.values:
        raise BadKey("direct", f"{FREE_SPACE} needs placed terminals. Add positions or a distance.")
    else:
        _refuse(link, _OF_BOTH, "positions, a distance, or tx_ports and rx_ports")
    if not link.placed:
        _refuse(link, _OF_PLACED, "positions or a distance")
    if not link.whole:
        _refuse(link, ("scatterer_ports",), "tx_ports and rx_ports")
    if not link.scatterer_ports and all(p.impedance is not None for p in link.scatterers or ()):
        _refuse(link, ("scatterer_impedance",), "a scatterer that states no impedance")
    if link.whole and link.realizations:
        raise BadKey("realizations", "a Touchstone file holds just one channel. Remove this key.")


def _check_whole(link: LinkSection) -> None:
    _need(link, "file", *_PORTS, why="a whole link needs file, tx_ports and rx_ports")
    excludes(link, "file", *_POSITIONS, *_DISTANCES, "distance")
    assert link.file
    if any(name.lower().endswith((".npz", ".mat")) for name in link.file.values):
        cause = "is for a Touchstone file. A channel file holds no ports, so remove this key."
        raise BadKey("tx_ports", cause)


def _check_placed(link: LinkSection) -> None:
    given = link.model_fields_set
    excludes(link, "file", *_POSITIONS, *_DISTANCES, "distance")
    excludes(link, "distance", *_DISTANCES)
    for key in _POSITIONS:
        excludes(link, key, *_DISTANCES, "distance")
    for side in ("tx", "rx"):
        excludes(link, f"{side}_offsets", f"{side}_antennas")
    excludes(link, "users", "rx_position", "rx_offsets")
    if link.placed_users:
        excludes(link, "users", *_DISTANCES, "distance")
        _need(link, "tx_position", why="the users have positions, so the transmitter needs one")
    elif link.users and link.positioned:
        cause = "are directions, but the transmitter has a position. Write each as {x: 1, y: 2}."
        raise BadKey("users", cause)
    elif "distance" not in given:
        pair = _POSITIONS if link.positioned else _DISTANCES
        _need(link, *pair, why="both terminals need a place")
    _need(link, "frequency", why="metres need a wavelength. Give Hz, as in 28e9")
    if max(*link.tx_antennas.values, *link.rx_antennas.values) == 1:
        _refuse(link, ("antenna_spacing",), "several tx_antennas or rx_antennas")
    if any(plain_value(label) not in (0, FREE_SPACE) for label in link.direct.values):
        raise BadKey("direct", f"the distance decides the amplitude. Write {FREE_SPACE}, or 0.")
    if "direct_phase" in given:
        raise BadKey("direct_phase", "the distance decides the phase. Remove this key.")


def _need(link: LinkSection, *keys: str, why: str) -> None:
    for key in keys:
        if key not in link.model_fields_set:
            raise BadKey(key, f"is missing. Add it: {why}.")


def _refuse(link: LinkSection, keys: tuple[str, ...], condition: str) -> None:
    for key in keys:
        if key in link.model_fields_set:
            raise BadKey(key, f"has no effect without {condition}. Add that, or remove this key.")
