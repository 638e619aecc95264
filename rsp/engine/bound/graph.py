"""The relaxation's graph: one copy of the network for each demand, side by side.

An arc's channels are its slots. Without capacity rules, channels that others outlast are left
out and the rest share slots, so the work hardly grows with the number of channels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsp.data.network import Bools, Floats, Ints
from rsp.engine.compiled.bits import Words, pack_epochs
from rsp.engine.compiled.jit import kernel
from rsp.engine.problem import SingleProblem

BYPASS = -1


class Graph(NamedTuple):
    """Costs are in units of the link cost. Going unserved is an arc from source to target."""

    demand: Ints  # by arc: position among the problems
    network_arc: Ints  # or BYPASS
    tail: Ints
    head: Ints
    setup_cost: Floats  # c_L - c_C
    switch_cost: Floats  # c_C
    toll: Floats  # for each epoch of use
    volume: Floats
    first_slot: Ints  # one more than there are arcs
    slot_up: Words  # [slot, block]
    slot_load: Ints  # position in the tables of load and price; 0 is a spare one


def cost_scale(problem: SingleProblem) -> float:
    return problem.instance.costs.link or 1.0


def arcs_between(graph: Graph, first: int, end: int) -> Graph:
    """A view of a range of arcs; nodes and slots keep their numbers."""
    by_arc = Graph._fields[: Graph._fields.index("first_slot")]
    views = {name: getattr(graph, name)[first:end] for name in by_arc}
    return graph._replace(**views, first_slot=graph.first_slot[first : end + 1])


def build_graph(
    problems: Sequence[SingleProblem], allowed: Sequence[Bools], real_channels: bool
) -> Graph:
    """The graph on `allowed[demand][arc, epoch]`."""
    parts = []
    for index, (problem, pairs) in enumerate(zip(problems, allowed, strict=True)):
        parts.append(_network_arcs(index, problem, pairs, real_channels))
        if problem.unserved_penalty is not None:
            parts.append(_bypass(index, problem, problem.unserved_penalty))
    graph = Graph(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    # Until here, first_slot holds each arc's number of slots.
    return graph._replace(first_slot=np.concatenate([[0], np.cumsum(graph.first_slot)]))


def _network_arcs(index: int, problem: SingleProblem, pairs: Bools, real_channels: bool) -> Graph:
    network, costs = problem.network, problem.instance.costs
    arcs = np.flatnonzero(pairs.any(axis=1))
    usable = problem.usable(arcs) & pairs[arcs, None, :]
    if real_channels:
        owner, channel = np.nonzero(usable.any(axis=2))
        slots, slot_up = (
            np.bincount(owner, minlength=len(arcs)),
            pack_epochs(usable[owner, channel]),
        )
        slot_load = 1 + arcs[owner] * network.num_channels + channel
    else:
        slots = np.zeros(len(arcs), dtype=np.int64)
        slot_up = pack_epochs(
            np.zeros((len(arcs) * network.num_channels, network.num_epochs), bool)
        )
        _share_slots(usable, slots, slot_up, np.empty((2, max(usable.shape[1:]) + 1), np.int64))
        slot_up = slot_up[: slots.sum()]
        slot_load = np.zeros(len(slot_up), dtype=np.int64)
    ones, first_node = np.ones(len(arcs)), index * network.num_nodes
    return Graph(
        demand=np.full(len(arcs), index),
        network_arc=arcs,
        tail=first_node + network.tail[arcs],
        head=first_node + network.head[arcs],
        setup_cost=ones * ((costs.link - costs.channel) / cost_scale(problem)),
        switch_cost=ones * (costs.channel / cost_scale(problem)),
        toll=ones * 0,
        volume=ones * (network.volume[problem.demand] / network.volume.max()),
        first_slot=slots,
        slot_up=slot_up,
        slot_load=slot_load,
    )


def _bypass(index: int, problem: SingleProblem, penalty: float) -> Graph:
    first_node, nothing = index * problem.network.num_nodes, np.zeros(1)
    return Graph(
        demand=np.array([index]),
        network_arc=np.array([BYPASS]),
        tail=np.array([first_node + problem.source]),
        head=np.array([first_node + problem.target]),
        setup_cost=nothing,
        switch_cost=nothing,
        toll=np.array([penalty / cost_scale(problem)]),
        volume=nothing,
        first_slot=np.array([1]),
        slot_up=pack_epochs(problem.connected[None, :]),
        slot_load=np.array([0]),
    )


@kernel(_nrt=False)
def _share_slots(usable: Bools, slots: Ints, slot_up: Words, scratch: Ints) -> None:
    """Put each arc's longest windows of one channel into as few slots as possible.

    Two windows in a slot are at least an epoch apart, so moving between them is never free.
    """
    arcs, channels, epochs = usable.shape
    next_down, busy_until = scratch[0], scratch[1]
    first = 0
    for arc in range(arcs):
        next_down[:epochs] = 0
        for channel in range(channels):
            down = epochs
            for epoch in range(epochs - 1, -1, -1):
                down = down if usable[arc, channel, epoch] else epoch
                next_down[epoch] = max(next_down[epoch], down)
        covered = 0
        for epoch in range(epochs):
            if next_down[epoch] > max(epoch, covered):
                covered, slot = next_down[epoch], 0
                while slot < slots[arc] and busy_until[slot] >= epoch:
                    slot += 1
                slots[arc] = max(slots[arc], slot + 1)
                busy_until[slot] = covered
                for inside in range(epoch, covered):
                    slot_up[first + slot, inside >> 4] |= 1 << (inside & 15)
        first += slots[arc]
