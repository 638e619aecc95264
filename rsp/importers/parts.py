"""The pieces of an instance that files give, before they are checked against each other."""

import unicodedata
from dataclasses import dataclass, field, fields
from typing import Any

from rsp.importers.notes import counted
from rsp.io.table import to_id

Point = tuple[float, float]


def canonical_id(value: object) -> str:
    """An id with composed accents, so that files from macOS and from Windows agree."""
    return unicodedata.normalize("NFC", to_id(value))


@dataclass
class Node:
    where: str
    id: str
    position: Point | None = None
    degrees: Point | None = None  # longitude, latitude
    meta: dict[str, Any] = field(default_factory=dict)


@dataclass
class Link:
    where: str
    tail: str
    head: str
    directed: bool = False
    capacity: Any = None  # as in an instance file
    meta: dict[str, Any] | None = None


@dataclass
class Demand:
    where: str
    source: str
    target: str
    volume: float = 1.0
    id: str | None = None
    meta: dict[str, Any] | None = None


@dataclass
class Activity:
    """Epochs in which a channel is taken. `nodes` is a cell as written; None means all."""

    where: str
    channel: str
    nodes: str | list[str] | None
    epochs: list[int]
    active: bool = True
    id: str | None = None


@dataclass
class Band:
    """A channel's frequencies in hertz, from `low` up to but not including `high`."""

    channel: str
    low: float
    high: float


@dataclass
class Parts:
    nodes: list[Node] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    activity: list[Activity] = field(default_factory=list)
    outages: list[dict[str, Any]] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    # Tables of sources and targets that may be links or demands, by their label.
    pairs: dict[str, list[Demand]] = field(default_factory=dict)
    # The other keys of an instance that is being added to.
    settings: dict[str, Any] = field(default_factory=dict)

    def add(self, other: "Parts") -> None:
        for part in fields(self):
            mine, theirs = getattr(self, part.name), getattr(other, part.name)
            setattr(self, part.name, mine | theirs if isinstance(mine, dict) else mine + theirs)

    def summary(self) -> str:
        counts = {
            "node": len(self.nodes),
            "link": len(self.links),
            "demand": len(self.demands),
            "activity row": len(self.activity),
            "outage": len(self.outages),
            "channel": len(self.bands),
            "node pair": sum(map(len, self.pairs.values())),
        }
        return ", ".join(counted(n, noun) for noun, n in counts.items() if n) or "nothing"
