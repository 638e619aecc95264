"""Take away the cells that no route can use without breaking one of the user's rows."""

import numpy as np

from rsp.data.network import OFF
from rsp.engine.bound.distances import distances
from rsp.engine.bound.graph import arc_words, build_graph
from rsp.engine.cells import USE
from rsp.engine.compiled.bits import pack_epochs, unpack_epochs
from rsp.engine.compiled.lanes import LANES
from rsp.engine.problem import Problem
from rsp.methods.custom.linear import Linear, extreme_terms

_MARGIN = 1e-4  # far above a solver's tolerance, and single precision's
_MOST_ROWS_PER_ROUTE = 3
_LEAST_TERMS = 3  # with fewer, a row says no more of a path than of its cells one by one


def without_blocked_cells(problem: Problem, linear: Linear) -> Problem:
    """A cell is blocked if it is too heavy for a row by itself, or with the lightest way to it and
    on to the target, as under a limit on delay or hops. The rows must be one-sided."""
    epochs, rows = problem.instance.epochs, len(linear.row_upper)
    entries, least = extreme_terms(linear, least=True)
    room = linear.row_upper - np.bincount(entries.row, least, rows)
    rounding = 1e-12 * (abs(linear.row_upper) + np.bincount(entries.row, abs(least), rows))
    room = np.maximum(room, 0) * (1 + _MARGIN) + _MARGIN / 10 + rounding
    kind, demand, arc, channel, epoch = linear.numbering.cell(entries.col)
    adds = (kind == USE) & (entries.data > 0) & np.isfinite(room[entries.row])
    row, demand, arc, channel, epoch = (
        each[adds] for each in (entries.row, demand, arc, channel, epoch)
    )
    share = entries.data[adds] / room[row]
    usable = unpack_epochs(problem.cells.usable, epochs)
    usable[demand[share > 1], arc[share > 1], channel[share > 1], epoch[share > 1]] = False

    # A row's terms within one route; those of most weight come first.
    _, first, part = np.unique(
        (demand * epochs + epoch) * rows + row, return_index=True, return_inverse=True
    )
    route, weight = (demand * epochs + epoch)[first], np.bincount(part, share)
    weight[np.bincount(part) < _LEAST_TERMS] = 0
    order = np.lexsort((-weight, route))
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(route[order], route[order])
    rank[weight <= 1] = OFF
    for turn in range(min(rank.max(initial=0) + 1, _MOST_ROWS_PER_ROUTE)):
        lengths, now = np.zeros(usable.shape, dtype=np.float32), rank[part] == turn
        lengths[demand[now], arc[now], channel[now], epoch[now]] = share[now]
        lengths[~usable] = np.inf
        usable[:, :-1] &= (_through(problem, lengths) <= 1)[:, :-1]
    return problem.within(pack_epochs(usable))


def _through(problem: Problem, lengths: np.ndarray) -> np.ndarray:
    """For each cell, the length of the shortest walk over it from source to target."""
    network, graph = problem.network, build_graph(problem, real_channels=True)
    span, block = arc_words(graph)
    padding = [(0, 0), (0, 0), (0, -network.num_epochs % LANES)]
    by_arc = np.pad(lengths.min(axis=2), padding).reshape(*problem.up.shape, LANES)
    by_word = by_arc[graph.demand[span], graph.arc[span], block]
    ahead, behind = (
        each.reshape(len(lengths), network.num_nodes, 1, -1)[..., : network.num_epochs]
        for each in distances(problem, graph, by_word, np.full(len(lengths), 2.0))
    )
    return ahead[:, np.append(network.tail, 0)] + lengths + behind[:, np.append(network.head, 0)]
