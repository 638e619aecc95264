"""The compiled part of `lookahead`: what routes go on to cost in sampled futures."""

from typing import NamedTuple

import numpy as np

from rsp.data.network import Bools, Floats, Ints, Network
from rsp.engine.compiled.heap import pop, push
from rsp.engine.compiled.jit import kernel, subroutine


class Graph(NamedTuple):
    source: int
    target: int
    first_out: Ints  # [node + 1]: where each node's arcs start in `out`
    out: Ints
    tail: Ints
    head: Ints
    link: Ints
    key: Ints  # random; a route is known by the sum of its arcs' keys

    @classmethod
    def of(cls, network: Network, source: int, target: int) -> "Graph":
        out = np.argsort(network.tail, kind="stable")
        first_out = np.searchsorted(network.tail[out], np.arange(network.num_nodes + 1))
        key = np.random.default_rng(0).integers(1, 2**44, network.num_arcs)
        return cls(
            source, target, first_out, out, network.tail, network.head, network.arc_link, key
        )


class Prices(NamedTuple):
    """A repair minimises the price of its new links plus the outlook of all its links."""

    new_link: Floats  # [link]
    upkeep: Floats  # [step, link]: the running cost, and what channel changes cost
    outlook: Floats  # [step, link]: what holding the link is expected to cost from then on


class _Work(NamedTuple):
    route: Ints
    held: Bools  # [arc]: whether it is in `route`
    distance: Floats
    parent: Ints
    heap_keys: Floats
    heap_nodes: Ints


@kernel
def future_costs(graph: Graph, prices: Prices, routes: Ints, down: Bools) -> Floats:
    """[route, future]: the cost of keeping the route, and repairing it whenever it breaks.

    `routes[route, hop]` holds arcs, then -1, and `down[future, step, link]` the futures. A step
    with no path is passed over, since it costs every route the same.
    """
    futures, steps, _ = down.shape
    nodes, arcs = len(graph.first_out) - 1, len(graph.tail)
    work = _Work(
        np.zeros(nodes, np.int64),
        np.zeros(arcs, np.bool_),
        np.zeros(nodes),
        np.zeros(nodes, np.int64),
        np.zeros(arcs + 1),
        np.zeros(arcs + 1, np.int64),
    )
    costs = np.zeros((len(routes), futures))
    keys, spent = np.zeros((len(routes), steps), np.int64), np.zeros((len(routes), steps))
    for future in range(futures):
        for index in range(len(routes)):
            hops, cost = 0, 0.0
            for arc in routes[index]:
                if arc >= 0:
                    work.route[hops], work.held[arc] = arc, True
                    hops += 1
            for step in range(steps):
                keys[index, step] = 0
            for step in range(steps):
                now, broken = down[future, step], False
                for hop in range(hops):
                    broken |= now[graph.link[work.route[hop]]]
                if broken and _find_repair(graph, prices, work, now, step):
                    hops, price = _take_repair(graph, prices, work, hops)
                    cost += price
                key = 0
                for hop in range(hops):
                    cost += prices.upkeep[step, graph.link[work.route[hop]]]
                    key += graph.key[work.route[hop]]
                # Routes that meet share the rest of the future, which is then already known.
                keys[index, step], spent[index, step], met = key, cost, 0
                while keys[met, step] != key:
                    met += 1
                if met < index:
                    cost += costs[met, future] - spent[met, step]
                    break
            costs[index, future] = cost
            for hop in range(hops):
                work.held[work.route[hop]] = False
    return costs


@subroutine
def _find_repair(graph: Graph, prices: Prices, work: _Work, down: Bools, step: int) -> bool:
    """Dijkstra's algorithm: whether there is a path, whose arcs `work.parent` then gives."""
    distance, keys, nodes = work.distance, work.heap_keys, work.heap_nodes
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[graph.source] = keys[0] = 0.0
    nodes[0], size = graph.source, 1
    while size:
        node, reached = nodes[0], keys[0]
        if node == graph.target:
            return True
        size = pop(keys, nodes, size)
        if reached > distance[node]:
            continue
        for position in range(graph.first_out[node], graph.first_out[node + 1]):
            arc = graph.out[position]
            head, link = graph.head[arc], graph.link[arc]
            length = prices.outlook[step, link] + (0.0 if work.held[arc] else prices.new_link[link])
            if reached + length < distance[head] and not down[link]:
                distance[head], work.parent[head] = reached + length, arc
                size = push(keys, nodes, size, reached + length, head)
    return False


@subroutine
def _take_repair(graph: Graph, prices: Prices, work: _Work, old_hops: int) -> tuple[int, float]:
    """Replace the route; returns how many hops it has, and the price of the new ones."""
    price, node = 0.0, graph.target
    while node != graph.source:
        arc = work.parent[node]
        price += 0.0 if work.held[arc] else prices.new_link[graph.link[arc]]
        node = graph.tail[arc]
    for hop in range(old_hops):
        work.held[work.route[hop]] = False
    hops, node = 0, graph.target
    while node != graph.source:
        arc = work.parent[node]
        work.route[hops], work.held[arc] = arc, True
        hops, node = hops + 1, graph.tail[arc]
    return hops, price
