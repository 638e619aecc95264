"""Sums over `model.x` for users' constraints.

Each filter takes one id, several, or None for all. An unknown id is an error. A sum with no
variable in it is still a Pyomo expression, so a constraint on it is safe.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import product
from typing import Any

import pyomo.environ as pyo

from rsp.errors import InputError, suggestion
from rsp.model.changes import change_indicators
from rsp.model.layout import ArcUse, Layout, Variable, layout_of, times, total
from rsp.solvers.clock import Clock

Ids = str | int | Iterable[str | int] | None
Epochs = int | Iterable[int] | None
Expression = Any


def link_use(
    model: pyo.ConcreteModel,
    from_node: str | int,
    to_node: str | int,
    *,
    demand: Ids = None,
    channel: Ids = None,
    epoch: Epochs = None,
    both_ways: bool = False,
) -> Expression:
    """The number of hops on the arc from one node to another."""
    layout = layout_of(model)
    tail, head = _ids([from_node, to_node], layout.arcs_into, "node")
    wanted = [(tail, head), (head, tail)] if both_ways else [(tail, head)]
    if not (arcs := [arc for arc in wanted if arc in layout.arcs_into[arc[1]]]):
        raise InputError(f"there is no link from {tail!r} to {head!r}")
    return _sum(model, _hops(layout, arcs, demand, channel, epoch))


def node_use(
    model: pyo.ConcreteModel, node: Ids, *, demand: Ids = None, epoch: Epochs = None
) -> Expression:
    """The number of routes that start at, pass through or end at a node."""
    layout = layout_of(model)
    terms = []
    for name in _ids(node, layout.arcs_into, "node"):
        terms += _hops(layout, layout.arcs_into[name], demand, None, epoch)
        demands = _ids(demand, layout.demands, "demand")
        if starting := [each for each in demands if layout.demands[each].source == name]:
            leaving = [arc for arc in layout.arcs if arc[0] == name]
            terms += _hops(layout, leaving, starting, None, epoch)
    return _sum(model, terms)


def channel_load(
    model: pyo.ConcreteModel, channel: Ids, *, demand: Ids = None, epoch: Epochs = None
) -> Expression:
    """The volume carried on a channel, summed over hops."""
    layout = layout_of(model)
    terms = []
    for name in _ids(demand, layout.demands, "demand"):
        hops = _hops(layout, layout.arcs, name, channel, epoch)
        terms += times(layout.demands[name].volume, hops)
    return _sum(model, terms)


def hop_count(model: pyo.ConcreteModel, demand: Ids = None, epoch: Epochs = None) -> Expression:
    """The number of hops in a demand's route."""
    layout = layout_of(model)
    return _sum(model, _hops(layout, layout.arcs, demand, None, epoch))


def change_count(
    model: pyo.ConcreteModel, *, demand: Ids = None, epoch: Epochs = None, links_only: bool = False
) -> Expression:
    """The number of hops whose link or channel is new; the first epoch's setup is not counted."""
    layout = layout_of(model)
    new_link, new_channel = change_indicators(model, layout, Clock())
    indicators = new_link if links_only else new_channel
    uses = (use for use in _uses(layout, layout.arcs, demand, epoch) if use[3] > 1)
    return _sum(model, [variable for use in uses for variable in indicators[use]])


def _sum(model: pyo.ConcreteModel, terms: list[Any]) -> Expression:
    return total(terms or [model.zero])


def _hops(
    layout: Layout, arcs: list[tuple[str, str]], demand: Ids, channel: Ids, epoch: Epochs
) -> list[Variable]:
    channels = set(_ids(channel, layout.instance.channels, "channel"))
    uses = (layout.channels_of[use] for use in _uses(layout, arcs, demand, epoch))
    return [x for by_channel in uses for name, x in by_channel.items() if name in channels]


def _uses(
    layout: Layout, arcs: list[tuple[str, str]], demand: Ids, epoch: Epochs
) -> Iterator[ArcUse]:
    every = range(1, layout.instance.epochs + 1)
    epochs = every if epoch is None else list(epoch) if isinstance(epoch, Iterable) else [epoch]
    if unknown := [number for number in epochs if number not in every]:
        raise InputError(f"unknown epoch {unknown[0]!r}; epochs run from 1 to {len(every)}")
    for name, (tail, head), number in product(_ids(demand, layout.demands, "demand"), arcs, epochs):
        if (use := (name, tail, head, number)) in layout.channels_of:
            yield use


def _ids(chosen: Ids, known: Collection[str], kind: str) -> list[str]:
    if chosen is None:
        return list(known)
    several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    several = several and not hasattr(chosen, "id")
    items: Any = chosen if several else [chosen]
    ids = [str(getattr(item, "id", item)) for item in items]
    if unknown := [name for name in ids if name not in known]:
        raise InputError(f"unknown {kind} {unknown[0]!r}{suggestion(unknown[0], known)}")
    return ids
