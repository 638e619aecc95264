"""The arrays that the local search works on. Costs are in units of the link cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsp.data.network import Floats, Ints
from rsp.engine.compiled.bits import Words
from rsp.engine.compiled.jit import subroutine
from rsp.engine.compiled.lanes import Singles

Channels = NDArray[np.int16]

OFF = -1
# Loads are whole numbers in single precision, so that adding and removing them is exact.
FULL_CAPACITY = 2.0**18

# Positions in State.totals.
COST, OVERLOAD, BEST_COST = 0, 1, 2


class State(NamedTuple):
    """One flat tuple, as every step of the search needs most of it."""

    # The network
    tail: Ints
    head: Ints
    first_out: Ints
    arcs_out: Ints
    first_in: Ints
    arcs_in: Ints
    link_cost: float
    channel_cost: float
    unserved_cost: float  # infinite if every route is required

    # The demands
    source: Ints
    target: Ints
    volume: Floats
    down: Words  # [demand, arc, channel, block]

    # The capacity rows, by load position (arc * channels + channel) and by row
    first_entry: Ints
    entry_row: Ints
    entry_share: Floats  # of FULL_CAPACITY, for a unit of volume
    round_up: Floats  # one number: 0, or nearly 1 to round every load up
    first_member: Ints
    member_load: Ints
    slack: Singles  # [row, epoch]
    weight: Singles  # [row, epoch]: the price of a unit of overload

    # The plans
    channel: Channels  # [demand, arc, epoch]
    best_channel: Channels
    differs_from_best: Ints  # by demand
    totals: Floats
    random_state: NDArray[np.uint64]

    # Scratch for one move
    saved: Channels  # [arc, epoch]: the rows before the move
    draft: Channels
    touched: Ints  # a count, then the arcs
    is_touched: Ints
    price: Singles  # [channel, epoch]
    value: Floats  # [epoch, channel]
    visits: Ints  # by node
    path: Ints
    estimate: Floats
    distance: Floats
    arc_into: Ints
    heap_keys: Floats
    heap_items: Ints
    overloaded: Ints  # a count, then positions in `slack`


@subroutine
def uniform(state: State) -> float:
    """A random number in [0, 1), by a 64-bit linear congruence."""
    seed = state.random_state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state.random_state[0] = seed
    return float(seed >> np.uint64(11)) * 2.0**-53


@subroutine
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)


@subroutine
def arc_leaving(state: State, demand: int, node: int, epoch: int) -> int:
    """The arc by which the demand's route leaves a node, or OFF."""
    for place in range(state.first_out[node], state.first_out[node + 1]):
        if state.channel[demand, state.arcs_out[place], epoch] != OFF:
            return state.arcs_out[place]
    return OFF
