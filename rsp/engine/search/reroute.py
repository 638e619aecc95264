"""The main move: between two nodes, replace a demand's routes in some epochs by one path."""

import numpy as np

from rsp.engine.compiled.heap import pop, push
from rsp.engine.compiled.jit import subroutine
from rsp.engine.search.hops import assign, cheapest_use, occupy, touch
from rsp.engine.search.state import COST, OFF, State, arc_leaving, below, uniform

CHANNEL_REACH = 24

_WHOLE_ROUTE_CHANCE = 0.3
_CLOSED = -1


@subroutine
def walk(state: State, demand: int, epoch: int) -> int:
    """Put the arcs of a route into `path`, and return their number."""
    hops, arc = 0, arc_leaving(state, demand, state.source[demand], epoch)
    while arc != OFF:
        state.path[hops] = arc
        hops, arc = hops + 1, arc_leaving(state, demand, state.head[arc], epoch)
    return hops


@subroutine
def choose_ends(
    state: State, demand: int, epoch: int, arc: int, first: int, last: int
) -> tuple[int, int]:
    """Two nodes that all routes of first..last visit, one on each side of an arc in use."""
    start, end = state.source[demand], state.target[demand]
    if arc == OFF:
        return start, end
    for node in range(len(state.visits)):
        state.visits[node] = 0
    for other in range(first, last + 1):
        for hop in range(walk(state, demand, other)):
            state.visits[state.head[state.path[hop]]] += 1
    hops, middle = walk(state, demand, epoch), 0
    while state.path[middle] != arc:
        middle += 1
    if uniform(state) > _WHOLE_ROUTE_CHANCE:
        for hop in range(below(state, middle + 1)):
            if state.visits[state.head[state.path[hop]]] == last - first + 1:
                start = state.head[state.path[hop]]
    if uniform(state) > _WHOLE_ROUTE_CHANCE:
        for hop in range(hops - 1, middle + below(state, hops - middle) - 1, -1):
            if state.visits[state.head[state.path[hop]]] == last - first + 1:
                end = state.head[state.path[hop]]
    return start, end


@subroutine
def clear(state: State, demand: int, start: int, end: int, first: int, last: int) -> float:
    """Remove the routes between two nodes, and close the nodes of what remains.

    Returns the change, counting every epoch as served; infinite if the nodes are out of order.
    """
    for node in range(len(state.visits)):
        state.visits[node] = 0
    change = 0.0
    state.visits[state.source[demand]] = _CLOSED
    for epoch in range(first, last + 1):
        hops = walk(state, demand, epoch)
        if hops == 0:
            state.totals[COST] -= state.unserved_cost
            change -= state.unserved_cost
        inside = False
        for hop in range(hops):
            arc = state.path[hop]
            inside |= state.tail[arc] == start
            if inside:
                touch(state, demand, arc)
                state.draft[arc, epoch] = OFF
            elif state.head[arc] == end:
                return np.inf
            else:
                state.visits[state.head[arc]] = _CLOSED
            inside &= state.head[arc] != end
    for place in range(1, state.touched[0] + 1):
        arc = state.touched[place]
        change += assign(state, demand, arc, state.draft[arc], first, last)
    return change


@subroutine
def _least_cost(state: State, demand: int, arc: int, first: int, last: int) -> float:
    """An arc that joins up with its use before or after the epochs needs no setup."""
    channel = state.channel[demand, arc]
    joins = (first > 0 and channel[first - 1] != OFF) or (
        last + 1 < len(channel) and channel[last + 1] != OFF
    )
    return 0.0 if joins else state.link_cost


@subroutine
def _estimate_rest(
    state: State, demand: int, start: int, end: int, first: int, last: int, budget: float
) -> None:
    """Lower bounds on the way from each node to the end, level by level, to guide the search."""
    estimate, queue = state.estimate, state.heap_items
    for node in range(len(estimate)):
        estimate[node], state.distance[node] = np.inf, np.inf
    # A ring as a double-ended queue: free arcs go to the front.
    front, back, size = 0, 1, len(queue)
    queue[0], estimate[end] = end, 0.0
    while front != back:
        node, front = queue[front], front + 1 if front + 1 < size else 0
        if estimate[node] > budget:
            break
        for place in range(state.first_in[node], state.first_in[node + 1]):
            arc = state.arcs_in[place]
            tail = state.tail[arc]
            if estimate[tail] <= estimate[node] or (
                state.visits[tail] == _CLOSED and tail != start
            ):
                continue
            cost = _least_cost(state, demand, arc, first, last)
            if estimate[node] + cost < estimate[tail]:
                estimate[tail] = estimate[node] + cost
                if cost == 0:
                    front = front - 1 if front else size - 1
                    queue[front] = tail
                else:
                    queue[back], back = tail, back + 1 if back + 1 < size else 0


@subroutine
def connect(
    state: State,
    demand: int,
    ends: tuple[int, int],
    first: int,
    last: int,
    budget: float,
    noise: float,
) -> float:
    """Add the cheapest path between cleared ends, by A*. Infinite if none is within the budget."""
    start, end = ends
    _estimate_rest(state, demand, start, end, first, last, budget)
    keys, items, distance = state.heap_keys, state.heap_items, state.distance
    distance[start], size = 0.0, push(keys, items, 0, 0.0, start)
    while size and items[0] != end:
        key, node = keys[0], items[0]
        size = pop(keys, items, size)
        if node != start and (key > distance[node] + state.estimate[node] or state.visits[node]):
            continue
        state.visits[node] = _CLOSED
        for place in range(state.first_out[node], state.first_out[node + 1]):
            arc = state.arcs_out[place]
            head = state.head[arc]
            least = distance[node] + _least_cost(state, demand, arc, first, last)
            if (
                state.visits[head]
                or least >= distance[head]
                or least + state.estimate[head] > budget
            ):
                continue
            cost = cheapest_use(state, demand, arc, first, last)
            reached = max(least, distance[node] + cost) + noise * uniform(state)
            if reached < distance[head]:
                distance[head], state.arc_into[head] = reached, arc
                size = push(keys, items, size, reached + state.estimate[head], head)
    if size == 0:
        return np.inf

    hops, node = 0, end
    while node != start:
        state.path[hops] = state.arc_into[node]
        hops, node = hops + 1, state.tail[state.arc_into[node]]
    # A path interferes with itself, so later hops must see the earlier ones; either end may lead.
    change, backwards = 0.0, uniform(state) < 0.5
    for hop in range(hops):
        arc = state.path[hops - 1 - hop if backwards else hop]
        change += occupy(state, demand, arc, first, last, CHANNEL_REACH)
    return change
