"""Change one demand's use of one arc, keeping cost and loads up to date; and take it back."""

import numpy as np

from rsp.engine.compiled.jit import subroutine
from rsp.engine.compiled.lanes import LANES, lane_sum, load, maximum, minimum, only, splat, store
from rsp.engine.search.state import COST, OFF, OVERLOAD, Channels, State, uniform

_TIE_BREAK = 1e-7


@subroutine
def _usage(state: State, demand: int, entry: int) -> float:
    return np.floor(state.volume[demand] * state.entry_share[entry] + state.round_up[0])


@subroutine
def _change_cost(state: State, before: int, now: int) -> float:
    if now in (OFF, before):
        return 0.0
    return state.link_cost if before == OFF else state.channel_cost


@subroutine
def assign(state: State, demand: int, arc: int, wanted: Channels, first: int, last: int) -> float:
    """Set the channels of epochs first..last. Returns the change in cost plus priced overload."""
    channel = state.channel[demand, arc]
    channels, width = state.price.shape
    zero = splat(0.0)
    priced, overload = zero, zero
    for block in range(first // LANES, last // LANES + 1 if len(state.slack) else 0):
        epochs = range(max(first, block * LANES), min(last + 1, (block + 1) * LANES))
        for candidate in range(channels):
            added = removed = 0
            for epoch in epochs:
                added |= (wanted[epoch] == candidate) << (epoch % LANES)
                removed |= (channel[epoch] == candidate) << (epoch % LANES)
            if added == removed:
                continue
            sign = only(np.uint16(added), splat(1.0)) - only(np.uint16(removed), splat(1.0))
            position = arc * channels + candidate
            for entry in range(state.first_entry[position], state.first_entry[position + 1]):
                at = state.entry_row[entry] * width + block * LANES
                slack = load(state.slack, at)
                left = slack - sign * splat(_usage(state, demand, entry))
                store(state.slack, at, left)
                growth = minimum(slack, zero) - minimum(left, zero)
                overload += growth
                priced += growth * load(state.weight, at)

    cost = 0.0
    was_before = now_before = channel[first - 1] if first else OFF
    for epoch in range(first, min(last + 2, len(channel))):
        was = channel[epoch]
        now = wanted[epoch] if epoch <= last else was
        cost += _change_cost(state, now_before, now) - _change_cost(state, was_before, was)
        channel[epoch], was_before, now_before = now, was, now
    state.totals[COST] += cost
    state.totals[OVERLOAD] += lane_sum(overload)
    return cost + lane_sum(priced)


@subroutine
def cheapest_use(state: State, demand: int, arc: int, first: int, last: int) -> float:
    """What it would add to use an arc throughout first..last, where it is now off.

    The best channels go into the arc's draft. Infinite if some epoch has none.
    """
    channel, (channels, width) = state.channel[demand, arc], state.price.shape
    down, zero = state.down[demand, arc], splat(0.0)
    for candidate in range(channels):
        position = arc * channels + candidate
        tie_break = splat(_TIE_BREAK * uniform(state))
        for block in range(first // LANES, last // LANES + 1):
            price = tie_break + only(down[candidate, block], splat(np.inf))
            for entry in range(state.first_entry[position], state.first_entry[position + 1]):
                at = state.entry_row[entry] * width + block * LANES
                usage = splat(_usage(state, demand, entry))
                overload = minimum(maximum(usage - load(state.slack, at), zero), usage)
                price += overload * load(state.weight, at)
            store(state.price, candidate * width + block * LANES, price)

    before = channel[first - 1] if first else OFF
    after = channel[last + 1] if last + 1 < len(channel) else OFF
    least = np.inf
    for epoch in range(first, last + 1):
        switching, least = least + state.channel_cost, np.inf
        for candidate in range(channels):
            if epoch == first:
                value = _change_cost(state, before, candidate)
            else:
                value = min(state.value[epoch - 1, candidate], switching)
            state.value[epoch, candidate] = value + state.price[candidate, epoch]
            least = min(least, state.value[epoch, candidate])
        if least == np.inf:
            return np.inf

    following, total = after, 0.0
    for epoch in range(last, first - 1, -1):
        least, chosen = np.inf, OFF
        for candidate in range(channels):
            value = state.value[epoch, candidate] + _change_cost(state, candidate, following)
            if value < least:
                least, chosen = value, candidate
        total = least if epoch == last else total
        state.draft[arc, epoch] = following = chosen
    return total - _change_cost(state, OFF, after)


@subroutine
def touch(state: State, demand: int, arc: int) -> None:
    """Remember an arc's channels, so that the move can be taken back."""
    if not state.is_touched[arc]:
        state.is_touched[arc] = 1
        state.touched[0] += 1
        state.touched[state.touched[0]] = arc
        for epoch in range(state.channel.shape[2]):
            state.saved[arc, epoch] = state.draft[arc, epoch] = state.channel[demand, arc, epoch]


@subroutine
def occupy(state: State, demand: int, arc: int, first: int, last: int, reach: int) -> float:
    """Use an arc throughout first..last, choosing channels anew up to `reach` epochs around."""
    channel = state.channel[demand, arc]
    earliest, latest = max(first - reach, 0), min(last + reach, len(channel) - 1)
    while first > earliest and channel[first - 1] != OFF:
        first -= 1
    while last < latest and channel[last + 1] != OFF:
        last += 1
    touch(state, demand, arc)
    for epoch in range(first, last + 1):
        state.draft[arc, epoch] = OFF
    change = 0.0
    for filling in range(2):
        if filling:
            cheapest_use(state, demand, arc, first, last)
        change += assign(state, demand, arc, state.draft[arc], first, last)
    return change


@subroutine
def finish_move(state: State, demand: int, keep: bool, first: int, last: int) -> None:
    """Keep or take back all changes since the last call; they lie within first..last."""
    for place in range(1, state.touched[0] + 1):
        arc = state.touched[place]
        state.is_touched[arc] = 0
        if not keep:
            assign(state, demand, arc, state.saved[arc], first, last)
    state.touched[0] = 0
    state.differs_from_best[demand] |= keep
