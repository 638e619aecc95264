"""From a fractional flow to paths, and between plans and the search's arrays."""

import numpy as np

from rsp.data.network import Bools, Ints
from rsp.engine.compiled.heap import pop, push
from rsp.engine.compiled.jit import kernel
from rsp.engine.compiled.lanes import Singles
from rsp.engine.search.hops import finish_move, occupy
from rsp.engine.search.reroute import walk
from rsp.engine.search.state import State, uniform

_UNLIKELY = 1e-4


@kernel(_nrt=False)
def likeliest_paths(state: State, demand: int, use: Singles, up: Bools, on: Bools) -> None:
    """Mark in `on[arc, epoch]` a path for each epoch that has one.

    Read `use` as chances. An arc's chance given the epoch before then follows from how its use
    rises or falls, and this keeps the choice among equally good routes the same over time.
    """
    keys, items, distance = state.heap_keys, state.heap_items, state.distance
    source, target = state.source[demand], state.target[demand]
    for epoch in range(use.shape[1]):
        for node in range(len(distance)):
            distance[node] = np.inf
        distance[source], size = 0.0, push(keys, items, 0, 0.0, source)
        while size and items[0] != target:
            key, node = keys[0], items[0]
            size = pop(keys, items, size)
            for place in range(state.first_out[node], state.first_out[node + 1]):
                arc = state.arcs_out[place]
                head = state.head[arc]
                if key > distance[node] or key >= distance[head] or not up[arc, epoch]:
                    continue
                now, before = use[arc, epoch], use[arc, epoch - 1] if epoch else 0.0
                if epoch and on[arc, epoch - 1]:
                    chance = (now + _UNLIKELY) / (before + _UNLIKELY)
                else:
                    chance = max(now - before, 0.0) / max(1 - before, _UNLIKELY) + 0.01 * now
                    chance = min(chance, 0.9) + _UNLIKELY
                reached = key - np.log(min(chance, 1.0)) * (1 + 0.2 * uniform(state)) + 1e-6
                if reached < distance[head]:
                    distance[head], state.arc_into[head] = reached, arc
                    size = push(keys, items, size, reached, head)
        node = target if size else source
        while node != source:
            on[state.arc_into[node], epoch] = True
            node = state.tail[state.arc_into[node]]


@kernel(_nrt=False)
def occupy_stretches(state: State, demand: int, on: Bools) -> None:
    """Give a demand that has no hops the marked ones, each stretch on its cheapest channels."""
    arcs, epochs = on.shape
    for arc in range(arcs):
        first = epochs
        for epoch in range(epochs):
            if on[arc, epoch]:
                first = min(first, epoch)
                if epoch + 1 == epochs or not on[arc, epoch + 1]:
                    occupy(state, demand, arc, first, epoch, 0)
                    first = epochs
    finish_move(state, demand, True, 0, epochs - 1)


@kernel(_nrt=False)
def list_hops(state: State, rows: Ints) -> None:
    """Fill `rows` with the plan's (demand, epoch, arc, channel), in order."""
    count = 0
    for demand in range(len(state.channel)):
        for epoch in range(state.channel.shape[2]):
            for hop in range(walk(state, demand, epoch)):
                arc = state.path[hop]
                rows[count, 0], rows[count, 1], rows[count, 2] = demand, epoch, arc
                rows[count, 3] = state.channel[demand, arc, epoch]
                count += 1
