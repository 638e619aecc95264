"""Choose moves, accept them by simulated annealing, and raise the price of lasting overloads."""

from typing import NamedTuple

import numpy as np

from rsp.engine.compiled.jit import kernel, subroutine
from rsp.engine.compiled.lanes import LANES, lane_sum, load, maximum, minimum, splat, store
from rsp.engine.search.hops import finish_move, occupy
from rsp.engine.search.reroute import CHANNEL_REACH, choose_ends, clear, connect, walk
from rsp.engine.search.state import (
    BEST_COST,
    COST,
    FULL_CAPACITY,
    OFF,
    OVERLOAD,
    State,
    arc_leaving,
    below,
    uniform,
)

LONGEST_SPAN = 200


class Tuning(NamedTuple):
    """Weights are the price of overloading a row by its whole capacity, for one epoch."""

    temperature: float
    noise: float  # the mean range of what the path search adds to an arc's cost
    moves_per_update: int = 10**9  # of the weights
    growth: float = 1.0  # of an overloaded row's weight
    decay: float = 1.0  # of every weight
    least_weight: float = 0.0
    most_weight: float = 0.0
    focus: float = 0.5  # share of the moves that start at an overload
    reroutes: float = 0.5  # share of the moves that change links


@subroutine
def _update_weights(state: State, tuning: Tuning) -> None:
    """Also lists the overloaded rows."""
    decay, least = splat(tuning.decay), splat(tuning.least_weight / FULL_CAPACITY)
    width, count = state.slack.shape[1], 0
    for at in range(0, state.slack.size, LANES):
        store(state.weight, at, maximum(load(state.weight, at) * decay, least))
        if state.totals[OVERLOAD] and lane_sum(minimum(load(state.slack, at), splat(0.0))) < 0:
            row = at // width
            for epoch in range(at - row * width, at - row * width + LANES):
                if state.slack[row, epoch] < 0:
                    raised = state.weight[row, epoch] * tuning.growth
                    state.weight[row, epoch] = min(raised, tuning.most_weight / FULL_CAPACITY)
                    count += 1
                    state.overloaded[count] = row * width + epoch
    state.overloaded[0] = count


@subroutine
def _choose_hop(state: State, tuning: Tuning) -> tuple[int, int, int]:
    """A demand, an epoch and an arc that it uses then; OFF if it is unserved."""
    demands, _, epochs = state.channel.shape
    channels, width = state.price.shape
    if state.overloaded[0] and uniform(state) < tuning.focus:
        row, epoch = divmod(state.overloaded[1 + below(state, state.overloaded[0])], width)
        seen, culprit, culprit_arc = 0, 0, OFF
        members = range(state.first_member[row], state.first_member[row + 1])
        for member in members:
            arc, channel = divmod(state.member_load[member], channels)
            for demand in range(demands):
                if state.channel[demand, arc, epoch] == channel:
                    seen += 1
                    if below(state, seen) == 0:
                        culprit, culprit_arc = demand, arc
        if seen:
            return culprit, epoch, culprit_arc
    demand, epoch = below(state, demands), below(state, epochs)
    hops = walk(state, demand, epoch)
    return demand, epoch, state.path[below(state, hops)] if hops else OFF


@subroutine
def _choose_edge(state: State, demand: int, epoch: int, arc: int, direction: int) -> int:
    """How far a move reaches from an epoch: at random, or as far as some hop lasts."""
    epochs = state.channel.shape[2]
    room = min(epoch if direction < 0 else epochs - 1 - epoch, LONGEST_SPAN)
    kind = uniform(state)
    if kind < 0.15:
        return epoch + direction * room
    if kind < 0.4 or arc == OFF:
        return epoch + direction * int((room + 1) * uniform(state) ** 3)
    edge = epoch
    for _ in range(1 if kind < 0.8 else 2):
        while abs(edge - epoch) < room and state.channel[demand, arc, edge + direction] != OFF:
            edge += direction
        if kind >= 0.8 and abs(edge - epoch) < room:
            # Go on through the next stretch of whichever arc leaves the same node.
            successor = arc_leaving(state, demand, state.tail[arc], edge + direction)
            arc = arc if successor == OFF else successor
    return edge


@subroutine
def _try_move(state: State, tuning: Tuning) -> None:
    demand, epoch, arc = _choose_hop(state, tuning)
    first, last = epoch, epoch
    allowance = 1e-9 - tuning.temperature * np.log(1 - uniform(state))
    cost_before = state.totals[COST]
    if arc != OFF and uniform(state) >= tuning.reroutes:
        change = occupy(state, demand, arc, first, last, CHANNEL_REACH)
    else:
        for direction in range(-1, 2, 2):
            edge = _choose_edge(state, demand, epoch, arc, direction)
            first, last = min(first, edge), max(last, edge)
        ends = choose_ends(state, demand, epoch, arc, first, last)
        change = clear(state, demand, ends[0], ends[1], first, last)
        whole = ends[0] == state.source[demand] and ends[1] == state.target[demand]
        if whole and state.unserved_cost < np.inf and uniform(state) < 0.5:
            state.totals[COST] += state.unserved_cost * (last - first + 1)
            change += state.unserved_cost * (last - first + 1)
        elif change < np.inf:
            # Arcs that bridge a gap and channels chosen anew can save more than A* foresees.
            budget = allowance - change + state.link_cost
            noise = 4 * tuning.noise * uniform(state) ** 3
            change += connect(state, demand, ends, first, last, budget, noise)
    keep = change <= allowance
    first, last = max(first - CHANNEL_REACH, 0), min(last + CHANNEL_REACH, len(state.value) - 1)
    finish_move(state, demand, keep, first, last)
    if not keep:
        state.totals[COST] = cost_before


@kernel(_nrt=False)
def anneal(state: State, tuning: Tuning, moves: int) -> None:
    """Make some moves, keeping the cheapest plan without overload in `best_channel`."""
    for move in range(moves + 1):
        if state.totals[OVERLOAD] == 0 and state.totals[COST] < state.totals[BEST_COST] - 1e-9:
            state.totals[BEST_COST] = state.totals[COST]
            for demand in range(len(state.channel)):
                for arc in range(state.channel.shape[1] if state.differs_from_best[demand] else 0):
                    for epoch in range(state.channel.shape[2]):
                        state.best_channel[demand, arc, epoch] = state.channel[demand, arc, epoch]
                state.differs_from_best[demand] = 0
        if move < moves:
            if move % tuning.moves_per_update == 0:
                _update_weights(state, tuning)
            _try_move(state, tuning)
