"""Tables of nodes, links, demands, primary-user activity, outages and channels."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import PurePath
from typing import Any

from rsp.errors import InputError
from rsp.importers.columns import HERTZ, epoch_range, listed_epochs, to_epochs, to_flag, to_hertz
from rsp.importers.notes import log, some, warn_of
from rsp.importers.parts import Activity, Band, Demand, Link, Node, Parts, Point, canonical_id
from rsp.io.decimals import to_number
from rsp.io.table import Table

Reader = Callable[[Table], Parts]

_ENDS = ("from", "to", "source", "target")
_TIMES = ("epoch", "start", "end", "active")
_PLACES = ("x", "y", "longitude", "latitude")
_EDGES = ("low", "high", "centre", "width")


def reader_for(table: Table) -> Reader | None:
    """What the columns, or failing them the name of the file or sheet, say that a table holds."""
    has_times = _first(table, *_TIMES[:3]) or ("active" in table and "channel" in table)
    if _first(table, *_ENDS):
        return _outages if has_times else _pair_reader(table)
    if has_times:
        return _activity
    if any(_frequency_column(table, edge) for edge in _EDGES):
        return _bands
    return _nodes if _first(table, "id", "node", "label", *_PLACES) else None


def unknown_table(table: Table) -> str:
    return (
        f"{table.label}: no known format, and no known table header in "
        f"{some(f'{heading!r:.40}' for heading in table.headings())}; a header names columns "
        "such as id, x, y (nodes), from, to (links), source, target, volume (demands) or node, "
        "channel, epoch (activity)"
    )


def _pair_reader(table: Table) -> Reader:
    if _first(table, "volume", "demand"):
        return _demands
    if "capacity" in table or _direction_column(table):
        return _links
    name = PurePath(table.label).name.rpartition(", sheet ")[2].casefold()
    as_demands, as_links = re.search("demand|flow|traffic", name), re.search("link|edge", name)
    if bool(as_demands) != bool(as_links):
        return _demands if as_demands else _links
    return _links if "from" in table else _pairs


def _first(table: Table, *columns: str) -> str | None:
    return next((column for column in columns if column in table), None)


def _warn_of_unused(table: Table, *used: str | None) -> None:
    headings = table.headings(without=filter(None, used))
    warn_of(f"{table.label}: columns not used", map(repr, filter(None, headings)))


def _nodes(table: Table) -> Parts:
    key = _first(table, "id", "node", "label") or "id"
    _warn_of_unused(table, key, "label", *_PLACES)
    labels = table.optional("label", str) if key != "label" else [None] * len(table)
    columns = (
        table.places(),
        table.read(key, canonical_id),
        _points(table, "x", "y", table.number),
        # No angle has thousands, so 41.902 and 41,902 need no more evidence.
        _points(table, "longitude", "latitude", lambda c: to_number(str(c).replace(",", "."))),
        [{"label": canonical_id(label)} if label else {} for label in labels],
    )
    return Parts(nodes=list(map(Node, *columns)))


def _points(
    table: Table, across: str, up: str, number: Callable[[Any], float]
) -> list[Point | None]:
    if _first(table, across, up):
        table.require(across, up)
    pairs = list(zip(table.optional(across, number), table.optional(up, number), strict=True))
    halves = (at for at, pair in zip(table.places(), pairs, strict=True) if pair.count(None) == 1)
    if problems := [f"{at}: a position needs both {across} and {up}" for at in halves]:
        raise InputError(problems)
    return [None if x is None or y is None else (x, y) for x, y in pairs]


def _ends(table: Table, *other_columns: str | None) -> tuple[list[str], list[str]]:
    names = _ENDS[2:] if "source" in table else _ENDS[:2]
    tail, head = _first(table, "from", "source"), _first(table, "to", "target")
    _warn_of_unused(table, tail, head, *other_columns)
    tail, head = tail or names[0], head or names[1]
    tails, heads = table.read(tail, canonical_id), table.read(head, canonical_id)
    warn_of(
        f"{table.label}: is the header missing or repeated? These headings are also ids",
        map(repr, sorted({table.series(tail).name, table.series(head).name} & {*tails, *heads})),
    )
    return tails, heads


def _direction_column(table: Table) -> str | None:
    """Gephi writes Directed or Undirected under "Type"; others write the kind of radio there."""
    kinds = {str(cell).casefold() for cell in table.cells("type") if cell}
    return "type" if kinds & {"directed", "undirected"} else _first(table, "directed")


def _links(table: Table) -> Parts:
    direction = _direction_column(table) or "directed"
    ends = _ends(table, "capacity", direction, "id")
    directed = map(bool, table.optional(direction, to_flag))
    capacities = table.optional("capacity", partial(_capacity, table))
    return Parts(links=list(map(Link, table.places(), *ends, directed, capacities)))


def _capacity(table: Table, cell: object) -> float:
    if (capacity := table.number(cell)) < 0:
        raise InputError(f"must not be negative, got {cell!r}")
    return capacity


def _demands(table: Table) -> Parts:
    key, amount = _first(table, "id", "label"), _first(table, "volume")
    if "demand" in table and amount is None and _all_numbers(table, "demand"):
        amount = "demand"
        log.warning("%s: the column 'demand' is read as volumes, not as ids", table.label)
    elif "demand" in table:
        key = key or "demand"
    ends = _ends(table, key, amount)
    volumes = table.read(amount, table.number) if amount else [1.0] * len(table)
    ids = table.optional(key or "id", canonical_id)
    return Parts(demands=list(map(Demand, table.places(), *ends, volumes, ids)))


def _all_numbers(table: Table, column: str) -> bool:
    return all(re.fullmatch(r"[-+\d.,e ]+", str(cell)) for cell in table.cells(column) if cell)


def _pairs(table: Table) -> Parts:
    return Parts(pairs={table.label: _demands(table).demands})


def _epochs(table: Table) -> list[list[int]]:
    if not _first(table, "start", "end"):
        return listed_epochs(table.read("epoch", to_epochs), table.label)
    if "epoch" in table:
        raise InputError("give epochs in one column, or as start and end, not both", table.label)
    spans = zip(table.read("start", table.whole), table.read("end", table.whole), strict=True)
    epochs = []
    for where, span in zip(table.places(), spans, strict=True):
        try:
            epochs.append([epoch_range(*span)])
        except InputError as error:
            raise InputError(error.problems, where) from None
    return listed_epochs(epochs, table.label)


def _activity(table: Table) -> Parts:
    key = _first(table, "user", "id", "label")
    _warn_of_unused(table, key, "channel", "node", *_TIMES)
    if _first(table, *_TIMES[:3]):
        epochs = _epochs(table)
        active = table.read("active", to_flag) if "active" in table else [True] * len(table)
    else:
        if {str(cell) for cell in table.cells("active")} <= {"1", "True", "true"}:
            table.require("epoch")  # these are flags, not lists of epochs
        spans = [listed or [] for listed in table.optional("active", to_epochs)]
        epochs = listed_epochs(spans, table.label)
        active = [True] * len(table)
    if "node" not in table:
        log.warning("%s: has no column 'node', so its activity covers every node", table.label)
    nodes = table.read("node", _node_list) if "node" in table else [None] * len(table)
    channels, ids = table.read("channel", canonical_id), table.optional(key or "id", canonical_id)
    return Parts(activity=list(map(Activity, table.places(), channels, nodes, epochs, active, ids)))


def _node_list(cell: Any) -> str | list[str]:
    listed = isinstance(cell, Iterable) and not isinstance(cell, str)
    return [canonical_id(node) for node in cell] if listed else canonical_id(cell)


def _outages(table: Table) -> Parts:
    if _first(table, "volume", "demand"):
        raise InputError("has demands with epochs, but a demand lasts for all epochs", table.label)
    ends = _ends(table, "channel", "capacity", *_TIMES[:3])
    channels = table.optional("channel", canonical_id)
    capacities = table.optional("capacity", partial(_capacity, table))
    rows = zip(*ends, _epochs(table), channels, capacities, strict=True)
    return Parts(
        outages=[
            {"from": tail, "to": head, "epochs": epochs, "capacity": capacity or 0}
            | ({"channels": [channel]} if channel else {})
            for tail, head, epochs, channel, capacity in rows
        ]
    )


def _frequency_column(table: Table, edge: str) -> str | None:
    return _first(table, edge, *(f"{edge}_{prefix}hz" for prefix in HERTZ))


def _bands(table: Table) -> Parts:
    def hertz(edge: str) -> list[float]:
        column = _frequency_column(table, edge) or edge
        if column == edge:
            return table.read(column, to_hertz)
        unit = HERTZ[column.removeprefix(f"{edge}_").removesuffix("hz")]
        return [round(value * unit, 3) for value in table.read(column, table.number)]

    key = _first(table, "channel", "id", "label") or "channel"
    edges = _EDGES[:2] if _frequency_column(table, "low") else _EDGES[2:]
    _warn_of_unused(table, key, *(_frequency_column(table, edge) for edge in edges))
    spans = list(zip(hertz(edges[0]), hertz(edges[1]), strict=True))
    if edges[0] == "centre":
        spans = [(centre - width / 2, centre + width / 2) for centre, width in spans]
    ids = table.read(key, canonical_id)
    return Parts(bands=[Band(channel, *span) for channel, span in zip(ids, spans, strict=True)])
