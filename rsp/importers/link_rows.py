"""Tables of links over time as columns of numbers, which stay quick at millions of rows."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rsp.data.graphs import PRICE_ATTRIBUTES
from rsp.data.network import Bools, Floats, Ints
from rsp.errors import InputError
from rsp.importers.columns import to_flag
from rsp.importers.notes import counted, log
from rsp.importers.parts import Link, Timed, canonical_id, stated
from rsp.importers.tables import amount, direction_column, end_columns, warn_of_unused
from rsp.importers.timeline import Times, each_listed
from rsp.io.table import Table

ALL = -1  # in place of a channel

_NO_SAMPLE = {"nan", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMBERS = {
    "quality": ("quality", "use_cost"),
    "up": ("capacity", "use_cost"),
    "down": ("capacity",),
    "prices": ("use_cost",),
}


@dataclass(frozen=True)
class LinkRows:
    """Arrays are by row of the table. `times` holds only the rows that say something."""

    label: str
    kind: str
    times: Times
    links: list[Link]  # one for each distinct (from, to), with what all its rows state alike
    link: Ints
    channel_cells: list[list[str] | None]  # the distinct ones; None stands for every channel
    channel_cell: Ints
    numbers: dict[str, Floats]  # NaN where a cell is blank

    def channels(self) -> list[str]:
        return [channel for cell in self.channel_cells for channel in cell or ()]

    def on_channels(
        self, row: Ints, channels: dict[str, int], for_all: Sequence[int] = (ALL,)
    ) -> tuple[Ints, Ints]:
        """For each of `channels` that a row names, the row's place in `row` and its index."""
        lists = [
            for_all if cell is None else [channels[name] for name in cell if name in channels]
            for cell in self.channel_cells
        ]
        return each_listed(self.channel_cell[row], lists)


def read_link_rows(timed: Timed) -> LinkRows:
    table, kind = timed.table, timed.kind
    flags = {"up": ("active", "up"), "down": ("active",)}.get(kind, ())
    settings = [] if kind == "down" else ["link_cost", "channel_cost"]
    settings += ["capacity"] * (kind == "prices")
    direction = direction_column(table) if kind in ("up", "prices") else None
    ends = end_columns(table)
    used = (*ends, "channel", direction, *timed.times.columns, *flags, *settings, *_NUMBERS[kind])
    warn_of_unused(table, *used)

    numbers = {name: _numbers(table, name) for name in _NUMBERS[kind] if name in table}
    kept: Bools = np.ones(len(table), dtype=bool)
    for flag in filter(table.__contains__, flags):
        codes, values = table.coded(flag, to_flag, required=True)
        kept &= np.array(values, dtype=bool)[codes]
    if kind == "quality" and (blank := np.isnan(numbers["quality"])).any():
        log.warning("%s: no sample in %s", table.label, counted(int(blank.sum()), "row"))
    links, link = _links(table, ends, [name for name in settings if name in table], direction)
    for each in links:
        each.directed = each.directed and (kind != "prices" or direction is not None)
    codes, cells = table.coded("channel", _channel_list)
    if kind != "down" and all(name.endswith(".0") for cell in cells for name in cell or ()):
        # pandas writes 11.0 in a column that has a blank.
        cells = [cell and [name.removesuffix(".0") for name in cell] for cell in cells]
    times = timed.times if kept.all() else timed.times.of_rows(kept)
    return LinkRows(table.label, kind, times, links, link, cells, codes, numbers)


def _numbers(table: Table, column: str) -> Floats:
    codes, values = table.coded(column, partial(_quality if column == "quality" else amount, table))
    return np.array(values, dtype=float)[codes]


def _quality(table: Table, cell: Any) -> float:
    if str(cell).casefold() in _NO_SAMPLE:
        return np.nan
    if isinstance(cell, str) and cell.endswith("%"):
        return table.number(cell[:-1]) / 100
    if str(cell).casefold().lstrip("+-") in ("inf", "infinity"):
        return float(cell)
    if isinstance(cell, bool) or str(cell).isalpha():
        with suppress(InputError):
            return float(to_flag(cell))
    return table.number(cell)


def _channel_list(cell: Any) -> list[str]:
    """K7 writes several as [11;12]."""
    name = canonical_id(cell)
    if name.startswith("[") and name.endswith("]"):
        return name[1:-1].replace(";", " ").replace(",", " ").split()
    return [name]


def _links(
    table: Table, ends: tuple[str, str], settings: list[str], direction: str | None
) -> tuple[list[Link], Ints]:
    index: dict[str, int] = {}
    tail, head = (
        np.array([index.setdefault(name, len(index)) for name in names], dtype=np.int64)[codes]
        for codes, names in (table.coded(end, canonical_id, required=True) for end in ends)
    )
    if direction:
        codes, values = table.coded(direction, to_flag)
        turned = np.array([value is False for value in values])[codes] & (tail > head)
        tail, head = np.where(turned, head, tail), np.where(turned, tail, head)
    link = pd.factorize(tail * len(index) + head)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(link), prepend=-1))
    names = list(index)

    def constant(column: str, convert: Any) -> list[Any]:
        codes, values = table.coded(column, convert)
        by_row = np.array(values, dtype=object)[codes]
        if column in table:
            differs = by_row != by_row[firsts][link]
            table.refuse(differs, lambda row: f"{column}: must be alike in all rows of a link")
        return by_row[firsts].tolist()

    columns = {name: constant(name, partial(amount, table)) for name in settings}
    directed = constant(direction, to_flag) if direction else [None] * len(firsts)
    links = []
    for n, (row, where) in enumerate(zip(firsts, table.rows(firsts).places(), strict=True)):
        own = {name: values[n] for name, values in columns.items()}
        costs = stated(**{key: own.get(column) for column, key in PRICE_ATTRIBUTES.items()})
        keys = stated(capacity=own.get("capacity"), costs=costs)
        links.append(
            Link(where, names[tail[row]], names[head[row]], directed[n] is not False, keys)
        )
    return links, link
