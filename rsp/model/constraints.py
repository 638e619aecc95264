"""Constraints (2) to (7), one function a family. Each yields (index, row) pairs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from rsp.data.rules import Rules
from rsp.model.layout import Layout, paced, times, total
from rsp.model.loads import Loads
from rsp.solvers.clock import Clock

Family = Iterator[tuple[tuple[Any, ...], Any]]


def add_family(model: pyo.ConcreteModel, name: str, rows: Family, clock: Clock) -> None:
    by_index = dict(paced(rows, clock))
    model.add_component(name, pyo.Constraint(list(by_index), rule=by_index))
    model.rsp_layout.own_rows[name] = len(by_index)


def flow_balance(model: pyo.ConcreteModel, layout: Layout, clock: Clock) -> Family:
    """(2): what enters a node leaves it, but for one unit from source to target."""
    terms: dict[tuple[str, str, int], list[Any]] = defaultdict(list)
    for demand in layout.demands.values():
        for epoch in range(1, layout.instance.epochs + 1):
            # With no variable at all, the row must still exist, to make the model infeasible.
            served = layout.unserved_penalty is None
            missing = [model.zero if served else model.unserved[demand.id, epoch]]
            terms[demand.id, demand.target, epoch] += missing
            terms[demand.id, demand.source, epoch] += times(-1, missing)
    for (name, tail, head, epoch), channels in paced(layout.channels_of.items(), clock):
        terms[name, head, epoch] += channels.values()
        terms[name, tail, epoch] += times(-1, channels.values())
    for (name, node, epoch), net_inflow in terms.items():
        demand = layout.demands[name]
        arriving = (node == demand.target) - (node == demand.source)
        yield (name, node, epoch), total(net_inflow) == arriving


def no_return(layout: Layout) -> Family:
    """A simple path never enters its source, nor leaves its target."""
    for (name, tail, head, epoch), channels in layout.channels_of.items():
        if head == layout.demands[name].source or tail == layout.demands[name].target:
            yield (name, tail, head, epoch), total(list(channels.values())) <= 0


def one_channel(layout: Layout) -> Family:
    """(3): a demand uses at most one channel on an arc."""
    for use, channels in layout.channels_of.items():
        if len(channels) > 1:
            yield use, total(list(channels.values())) <= 1


def link_capacity(layout: Layout, rules: Rules) -> Family:
    """(4): the demands on an arc and channel fit in what the epoch leaves of it."""
    instance, network = layout.instance, layout.instance.network
    for arc, channel, epoch in np.argwhere(rules.at(0).binding_links[network.arc_link]).tolist():
        key = (*layout.arcs[arc], instance.channels[channel], epoch + 1)
        capacity = float(network.epoch_capacity[network.arc_link[arc], channel, epoch])
        users = [
            (demand.volume, x)
            for demand in instance.demands
            if (x := layout.channels_of.get((demand.id, *key[:2], key[3]), {}).get(key[2]))
            is not None
        ]
        if sum(volume for volume, _ in users) > capacity:
            yield key, total([volume / capacity * x for volume, x in users]) <= 1


def node_airtime(layout: Layout, rules: Rules, loads: Loads) -> Family:
    """(6): a node's one radio has time for all its arcs, on all channels."""
    instance, network = layout.instance, layout.instance.network
    shares = defaultdict(list)
    for link, channel in np.argwhere(rules.airtime_per_volume > 0).tolist():
        for node in network.link_ends[link].tolist():
            share = float(rules.airtime_per_volume[link, channel]) * loads.unit
            shares[node].append((link, channel, share))
    for node in rules.at(0).binding_nodes.tolist():
        for epoch in range(instance.epochs):
            weights = (((link, channel, epoch), share) for link, channel, share in shares[node])
            if (row := loads.limit(weights, 1)) is not None:
                yield (instance.nodes[node].id, epoch + 1), row


def interference(layout: Layout, rules: Rules, loads: Loads) -> Family:
    """(7): the links in a link's interference set share its nominal capacity."""
    instance, sets = layout.instance, rules.at(0).sets
    for owner, channel in np.argwhere(rules.at(0).binding_sets).tolist():
        link = instance.links[owner]
        members = sets.indices[sets.indptr[owner] : sets.indptr[owner + 1]].tolist()
        capacity = float(instance.network.nominal_capacity[owner, channel]) / loads.unit
        for epoch in range(instance.epochs):
            weights = (((member, channel, epoch), 1) for member in members)
            if (row := loads.limit(weights, capacity)) is not None:
                yield (link.from_node, link.to_node, instance.channels[channel], epoch + 1), row
