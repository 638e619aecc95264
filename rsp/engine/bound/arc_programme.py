"""With flow balance and capacity priced, each arc is a small dynamic programme of its own.

Its states are off, or on in a slot. It is solved exactly and in double precision, so the bound
holds for any potentials, however they were found.
"""

import numpy as np

from rsp.data.network import Floats
from rsp.engine.bound.graph import Graph
from rsp.engine.compiled.bits import has_epoch
from rsp.engine.compiled.jit import kernel, subroutine


@subroutine
def _sweep(
    graph: Graph, arc: int, potential: Floats, price: Floats, by_slot: Floats, backwards: bool
) -> float:
    """The least cost of the arc. `by_slot[epoch, slot]` gets that of all epochs up to there.

    A stretch of use costs the same read in either direction, so one sweep serves both.
    """
    epochs = potential.shape[1]
    first, slots = graph.first_slot[arc], graph.first_slot[arc + 1] - graph.first_slot[arc]
    switch, setup = graph.switch_cost[arc], graph.setup_cost[arc] + graph.switch_cost[arc]
    best, best_on, earlier = 0.0, np.inf, -1
    for count in range(epochs):
        epoch = epochs - 1 - count if backwards else count
        entering, best_on = min(best + setup, best_on + switch), np.inf
        for slot in range(slots):
            cost = np.inf
            if has_epoch(graph.slot_up[first + slot], epoch):
                cost = min(entering, by_slot[earlier, slot]) if count else entering
                cost += _rent(graph, arc, first + slot, epoch, potential, price)
            by_slot[epoch, slot], best_on = cost, min(best_on, cost)
        best, earlier = min(best, best_on), epoch
    return best


@subroutine
def _rent(graph: Graph, arc: int, slot: int, epoch: int, potential: Floats, price: Floats) -> float:
    reward = potential[graph.head[arc], epoch] - potential[graph.tail[arc], epoch]
    return graph.toll[arc] - reward + graph.volume[arc] * price[graph.slot_load[slot], epoch]


@kernel(_nrt=False)
def least_arc_costs(graph: Graph, potential: Floats, price: Floats, scratch: Floats) -> float:
    """The sum of the arcs' optima, for prices that are not negative."""
    total = 0.0
    for arc in range(len(graph.tail)):
        most_reward = 0.0
        for epoch in range(potential.shape[1]):
            reward = potential[graph.head[arc], epoch] - potential[graph.tail[arc], epoch]
            most_reward += max(reward, 0.0)
        if most_reward > graph.setup_cost[arc] + graph.switch_cost[arc]:
            total += _sweep(graph, arc, potential, price, scratch[0], False)
    return total


@kernel(_nrt=False)
def cost_of_using(
    graph: Graph, potential: Floats, price: Floats, scratch: Floats, extra: Floats
) -> None:
    """Fill `extra[arc, epoch]`: how much the arc's optimum rises if it must be on then."""
    for arc in range(len(graph.tail)):
        best = 0.0
        for direction in range(2):
            best = _sweep(graph, arc, potential, price, scratch[direction], direction == 1)
        first, setup = graph.first_slot[arc], graph.setup_cost[arc] + graph.switch_cost[arc]
        for epoch in range(potential.shape[1]):
            least = np.inf
            for slot in range(graph.first_slot[arc + 1] - first):
                # Both sweeps paid this epoch's rent, and a setup for this stretch.
                twice = setup + _rent(graph, arc, first + slot, epoch, potential, price)
                least = min(least, scratch[0, epoch, slot] + scratch[1, epoch, slot] - twice)
            extra[arc, epoch] = max(least - best, 0.0)
