"""The pieces of an instance that files give, before they are checked against each other."""

import unicodedata
from dataclasses import dataclass, field, fields
from typing import Any

from rsp.importers.notes import counted
from rsp.importers.timeline import Times
from rsp.io.table import Table, to_id

Point = tuple[Any, Any]  # two numbers, or two lists by epoch
Record = dict[str, Any]

INSTANCE = "the instance"  # the place of what an instance brings


def canonical_id(value: object) -> str:
    """An id with composed accents, so that files from macOS and from Windows agree."""
    return unicodedata.normalize("NFC", to_id(value))


def stated(**keys: Any) -> Record:
    """The keys that have a value."""
    return {key: value for key, value in keys.items() if value is not None and value != {}}


# `where` is a piece's place in its file, and `keys` its other keys as an instance file has them.


@dataclass
class Node:
    where: str
    id: str
    position: Point | None = None
    degrees: Point | None = None  # longitude, latitude
    keys: Record = field(default_factory=dict)


@dataclass
class Link:
    where: str
    tail: str
    head: str
    directed: bool = False
    keys: Record = field(default_factory=dict)


@dataclass
class Demand:
    where: str
    source: str
    target: str
    volume: Any = 1.0
    id: str | None = None
    keys: Record = field(default_factory=dict)


@dataclass
class Matrix:
    """The demands of one SNDlib file, which may be one of a series."""

    label: str
    demands: list[Demand]
    time: str
    has_links: bool


@dataclass
class Timed:
    """A table whose rows hold at some times. It is read once all sources have fixed the epochs."""

    kind: str  # nodes, demands, activity, or for links: quality, up, down or prices
    table: Table
    times: Times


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
    matrices: list[Matrix] = field(default_factory=list)
    timed: list[Timed] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)  # that a trace's header lists
    bands: list[Band] = field(default_factory=list)
    # Tables of sources and targets that may be links or demands, by their label.
    pairs: dict[str, list[Demand]] = field(default_factory=dict)
    # The other keys of an instance that is being added to.
    settings: dict[str, Any] = field(default_factory=dict)

    def add(self, other: "Parts") -> None:
        for part in fields(self):
            mine, theirs = getattr(self, part.name), getattr(other, part.name)
            setattr(self, part.name, mine | theirs if isinstance(mine, dict) else mine + theirs)

    def timed_as(self, *kinds: str) -> list[Timed]:
        return [timed for timed in self.timed if timed.kind in kinds]

    def summary(self) -> str:
        counts = {
            "node": len(self.nodes),
            "link": len(self.links),
            "demand": len(self.demands) + sum(len(matrix.demands) for matrix in self.matrices),
            "row": sum(len(timed.table) for timed in self.timed),
            "channel": len(self.bands),
            "node pair": sum(map(len, self.pairs.values())),
        }
        return ", ".join(counted(n, noun) for noun, n in counts.items() if n) or "nothing"
