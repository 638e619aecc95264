"""The iteration: primal-dual hybrid gradient, reflected and drawn towards an anchor (Halpern).

It works on the tight formulation. The p variables are gone: a rise in a slot's or an arc's use
has a dual in [0, c_C] or [0, c_L - c_C]. Every array is [item, padded epoch].
"""

from typing import Any, NamedTuple

from rsp.data.network import Floats, Ints
from rsp.engine.bound.graph import Graph
from rsp.engine.compiled.barrier import wait_for_all
from rsp.engine.compiled.jit import kernel, subroutine
from rsp.engine.compiled.lanes import (
    LANES,
    Singles,
    epoch_after,
    epoch_before,
    lane_sum,
    load,
    maximum,
    minimum,
    only,
    splat,
    store,
)


class Point(NamedTuple):
    use: Singles  # by slot
    switch_dual: Singles  # by slot
    setup_dual: Singles  # by arc
    potential: Singles  # by node
    row_price: Singles  # by capacity row


class StepSizes(NamedTuple):
    """Parallel to Point, with one number an item."""

    use: Floats
    switch_dual: Floats
    setup_dual: Floats
    potential: Floats
    row_price: Floats


class Constraints(NamedTuple):
    """Flow balance, and the capacity rows in compressed form."""

    supply: Singles
    first_entry: Ints
    entry_load: Ints
    entry_share: Floats
    limit: Singles


class Sums(NamedTuple):
    """What one pass hands to the next. Each thread has its own layer of the first three."""

    net_outflow: Singles  # [thread, node, epoch]
    traffic: Singles  # [thread, load position, epoch]
    previous_block: Singles  # [thread, slot of the arc, lane]
    price: Singles  # [load position, epoch]
    arrivals: Ints  # for the barrier


@subroutine
def _blend(step: int, steps: int) -> tuple[Any, Any, Any]:
    """The weights of the new value, the old one and the anchor. The last step is a plain one."""
    if step == steps - 1:
        return splat(1.0), splat(0.0), splat(0.0)
    pull = 1 / (step + 2)
    return splat(2 * (1 - pull)), splat(pull - 1), splat(pull)


@subroutine
def _rise_gradient(dual: Singles, place: int, is_last_block: bool) -> Any:
    here = load(dual, place)
    return here - epoch_after(here, splat(0.0) if is_last_block else load(dual, place + LANES))


@subroutine
def _arc_pass(
    graph: Graph,
    point: Point,
    anchor: Point,
    sizes: StepSizes,
    sums: Sums,
    step: int,
    steps: int,
    thread: int,
    arcs: tuple[int, int],
) -> None:
    """Update the use of a range of arcs, and their own duals."""
    blocks, width = graph.slot_up.shape[1], point.use.shape[1]
    new, old, anchored = _blend(step, steps)
    zero, one, priced = splat(0.0), splat(1.0), len(point.row_price) > 0
    outflow, traffic, earlier = (
        sums.net_outflow[thread],
        sums.traffic[thread],
        sums.previous_block[thread],
    )
    for arc in range(arcs[0], arcs[1]):
        first, last = graph.first_slot[arc], graph.first_slot[arc + 1]
        use_step, switch_step = splat(sizes.use[first]), splat(sizes.switch_dual[first])
        setup_step, toll = splat(sizes.setup_dual[arc]), splat(graph.toll[arc])
        setup_cost, switch_cost = splat(graph.setup_cost[arc]), splat(graph.switch_cost[arc])
        volume, earlier_total = splat(graph.volume[arc]), zero
        for block in range(blocks):
            offset, is_last = block * LANES, block == blocks - 1
            at_arc = arc * width + offset
            at_tail, at_head = graph.tail[arc] * width + offset, graph.head[arc] * width + offset
            reward = load(point.potential, at_head) - load(point.potential, at_tail)
            shared_gradient = _rise_gradient(point.setup_dual, at_arc, is_last) + toll - reward
            total = zero
            for slot in range(first, last):
                at, at_load = slot * width + offset, graph.slot_load[slot] * width + offset
                gradient = shared_gradient + _rise_gradient(point.switch_dual, at, is_last)
                if priced:
                    gradient += volume * load(sums.price, at_load)
                use, dual = load(point.use, at), load(point.switch_dual, at)
                moved = minimum(maximum(use - use_step * gradient, zero), one)
                moved = only(graph.slot_up[slot, block], moved)
                ahead = moved + moved - use
                before = load(earlier, (slot - first) * LANES) if block else zero
                raised = dual + switch_step * (ahead - epoch_before(before, ahead))
                raised = minimum(maximum(raised, zero), switch_cost)
                store(earlier, (slot - first) * LANES, ahead)
                store(point.use, at, new * moved + old * use + anchored * load(anchor.use, at))
                pulled = anchored * load(anchor.switch_dual, at)
                store(point.switch_dual, at, new * raised + old * dual + pulled)
                if priced:
                    store(traffic, at_load, load(traffic, at_load) + volume * ahead)
                total += ahead
            dual = load(point.setup_dual, at_arc)
            raised = dual + setup_step * (total - epoch_before(earlier_total, total))
            raised = minimum(maximum(raised, zero), setup_cost)
            pulled = anchored * load(anchor.setup_dual, at_arc)
            store(point.setup_dual, at_arc, new * raised + old * dual + pulled)
            store(outflow, at_tail, load(outflow, at_tail) + total)
            store(outflow, at_head, load(outflow, at_head) - total)
            earlier_total = total


@subroutine
def _constraint_pass(
    constraints: Constraints,
    point: Point,
    anchor: Point,
    sizes: StepSizes,
    sums: Sums,
    step: int,
    steps: int,
) -> None:
    """Update the potentials and the capacity prices from what the arc pass summed."""
    threads, nodes, width = sums.net_outflow.shape
    new, old, anchored = _blend(step, steps)
    zero = splat(0.0)
    for node in range(nodes):
        size = splat(sizes.potential[node])
        for at in range(node * width, (node + 1) * width, LANES):
            unsent = load(constraints.supply, at)
            for thread in range(threads):
                unsent -= load(sums.net_outflow[thread], at)
                store(sums.net_outflow[thread], at, zero)
            potential = load(point.potential, at)
            pulled = anchored * load(anchor.potential, at)
            store(point.potential, at, new * (potential - size * unsent) + old * potential + pulled)
    if len(point.row_price) == 0:
        return

    traffic = sums.traffic[0]
    for at in range(0, traffic.size, LANES):
        store(sums.price, at, zero)
        for thread in range(1, threads):
            store(traffic, at, load(traffic, at) + load(sums.traffic[thread], at))
            store(sums.traffic[thread], at, zero)
    for row in range(len(point.row_price)):
        entries = range(constraints.first_entry[row], constraints.first_entry[row + 1])
        for offset in range(0, width, LANES):
            at = row * width + offset
            excess = zero - load(constraints.limit, at)
            for entry in entries:
                carried = load(traffic, constraints.entry_load[entry] * width + offset)
                excess += splat(constraints.entry_share[entry]) * carried
            price = load(point.row_price, at)
            raised = maximum(price + splat(sizes.row_price[row]) * excess, zero)
            price = new * raised + old * price + anchored * load(anchor.row_price, at)
            store(point.row_price, at, price)
            for entry in entries:
                at_load = constraints.entry_load[entry] * width + offset
                charge = splat(constraints.entry_share[entry]) * price
                store(sums.price, at_load, load(sums.price, at_load) + charge)
    for at in range(0, traffic.size, LANES):
        store(traffic, at, zero)


@kernel(_nrt=False)
def take_steps(
    graph: Graph,
    constraints: Constraints,
    point: Point,
    anchor: Point,
    sizes: StepSizes,
    sums: Sums,
    span: tuple[int, int],
    steps: int,
    thread: int,
    arcs: tuple[int, int],
) -> None:
    """A span of the steps between two restarts. Every thread calls it, with its own arcs."""
    threads = len(sums.net_outflow)
    for step in range(span[0], span[1]):
        _arc_pass(graph, point, anchor, sizes, sums, step, steps, thread, arcs)
        wait_for_all(sums.arrivals, threads)
        if thread == 0:
            _constraint_pass(constraints, point, anchor, sizes, sums, step, steps)
        wait_for_all(sums.arrivals, threads)


@kernel(_nrt=False)
def drop_anchor(values: Singles, anchor: Singles, sizes: Floats) -> float:
    """Move the anchor to the values. Returns the squared distance, in the steps' own metric."""
    distance = 0.0
    for item in range(len(values)):
        squares = splat(0.0)
        for at in range(item * values.shape[1], (item + 1) * values.shape[1], LANES):
            moved = load(values, at) - load(anchor, at)
            squares += moved * moved
            store(anchor, at, load(values, at))
        distance += lane_sum(squares) / sizes[item]
    return distance


@kernel(_nrt=False)
def sum_flows(graph: Graph, use: Singles, arc_use: Singles) -> float:
    """Add each arc's slots up into `arc_use`. Returns what the flow costs, balanced or not."""
    width, zero, cost = use.shape[1], splat(0.0), 0.0
    for arc in range(len(graph.tail)):
        for at in range(arc * width, (arc + 1) * width, LANES):
            store(arc_use, at, zero)
        for slot in range(graph.first_slot[arc], graph.first_slot[arc + 1]):
            cost += graph.switch_cost[arc] * _total_rise(use[slot])
            for offset in range(0, width, LANES):
                share, at = load(use, slot * width + offset), arc * width + offset
                store(arc_use, at, load(arc_use, at) + share)
                cost += graph.toll[arc] * lane_sum(share) if graph.toll[arc] else 0.0
        cost += graph.setup_cost[arc] * _total_rise(arc_use[arc])
    return cost


@subroutine
def _total_rise(use: Singles) -> float:
    rise = before = zero = splat(0.0)
    for at in range(0, len(use), LANES):
        rise += maximum(load(use, at) - epoch_before(before, load(use, at)), zero)
        before = load(use, at)
    return lane_sum(rise)
