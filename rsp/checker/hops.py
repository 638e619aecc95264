"""Routes as columns of numbers, whether they came as ids or as a plan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsp.checker.grouping import opens_run
from rsp.checker.records import Bools, Ints, Records, ints
from rsp.data.plan import Hop, Plan

_LARGEST = 2**62


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of texts, each given by its place in `texts`."""

    numbers: np.ndarray
    texts: Sequence[str]

    def tolist(self) -> list[str]:
        return [self.texts[number] for number in self.numbers.tolist()]


Columns = dict[str, np.ndarray | Coded]


@dataclass(frozen=True, eq=False)
class Hops:
    """In the order of demand id, epoch and hop number. `epoch` counts from 0, `number` from 1.

    Ids that the instance lacks are numbered after its own, and an arc that it lacks is -1.
    """

    demand: Ints
    epoch: Ints
    number: Ints
    tail: Ints
    head: Ints
    channel: Ints
    arc: Ints
    demand_ids: Sequence[str]
    node_ids: Sequence[str]
    channel_ids: Sequence[str]
    # Which hops belong to a demand and an epoch of the instance; and which have its arc and
    # channel too. A slice, which selects without copying, stands for all.
    placed: Bools | slice
    real: Bools | slice
    given: list[Hop] | None = None  # as they came, if as ids

    @classmethod
    def from_ids(cls, records: Records, hops: Iterable[Hop]) -> "Hops":
        given = sorted(hops)
        fields = list(zip(*given, strict=True)) or [()] * len(Hop._fields)
        demands, epochs, numbers, tails, heads, channels = fields
        demand_ids, node_ids, channel_ids = map(
            dict, (records.demand, records.node, records.channel)
        )
        demand, epoch = _numbered(demands, demand_ids), _clipped(epochs) - 1
        channel, arc = _numbered(channels, channel_ids), ints(list(map(records.arc, tails, heads)))
        placed = (demand < len(records.demand)) & (epoch >= 0) & (epoch < records.epochs)
        return cls(
            demand=demand,
            epoch=epoch,
            number=_clipped(numbers),
            tail=_numbered(tails, node_ids),
            head=_numbered(heads, node_ids),
            channel=channel,
            arc=arc,
            demand_ids=list(demand_ids),
            node_ids=list(node_ids),
            channel_ids=list(channel_ids),
            placed=placed,
            real=placed & (channel < records.num_channels) & (arc >= 0),
            given=given,
        )

    @classmethod
    def from_plan(cls, records: Records, plan: Plan) -> "Hops":
        ids = list(records.demand)
        columns = [ints(each) for each in (plan.demand, plan.epoch, plan.arc, plan.channel)]
        counts = (len(ids), records.epochs, len(records.tail), records.num_channels)
        for column, count in zip(columns, counts, strict=True):
            if len(column) and not 0 <= column.min() <= column.max() < count:
                raise IndexError("the plan is not one of this instance")
        rank = np.argsort(ints(sorted(range(len(ids)), key=ids.__getitem__)))
        route = rank[columns[0]] * records.epochs + columns[1]
        if (route[1:] < route[:-1]).any():
            order = np.argsort(route, kind="stable")
            route, columns = route[order], [column[order] for column in columns]
        demand, epoch, arc, channel = columns
        return cls(
            demand=demand,
            epoch=epoch,
            number=count_within_runs(route),
            tail=records.tail[arc],
            head=records.head[arc],
            channel=channel,
            arc=arc,
            demand_ids=ids,
            node_ids=list(records.node),
            channel_ids=records.instance.channels,
            placed=slice(None),
            real=slice(None),
        )

    def columns(self) -> Columns:
        """One for each field of `Hop`."""
        return {
            "demand": Coded(self.demand, self.demand_ids),
            "epoch": self.epoch + 1,
            "hop": self.number,
            "from_node": Coded(self.tail, self.node_ids),
            "to_node": Coded(self.head, self.node_ids),
            "channel": Coded(self.channel, self.channel_ids),
        }

    @cached_property
    def listed(self) -> list[Hop]:
        if self.given is not None:
            return self.given
        return list(map(Hop, *(column.tolist() for column in self.columns().values())))


def count_within_runs(keys: Ints) -> Ints:
    """1, 2, 3 and so on, starting again wherever the key changes."""
    steps = np.ones(len(keys), dtype=np.int64)
    starts = np.flatnonzero(opens_run(keys))
    steps[starts[1:]] = 1 - np.diff(starts)
    return np.cumsum(steps, out=steps)


def _numbered(ids: Iterable[str], numbers: dict[str, int]) -> Ints:
    return ints([numbers.setdefault(each, len(numbers)) for each in ids])


def _clipped(numbers: Sequence[int]) -> Ints:
    try:
        return ints(numbers)
    except OverflowError:
        return ints([max(-_LARGEST, min(number, _LARGEST)) for number in numbers])
