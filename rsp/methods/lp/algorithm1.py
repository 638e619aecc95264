"""Algorithm 1 of the paper: the reduction of Figure 2, then one LP."""

import numpy as np

from rsp.data.network import Bools, Floats, Ints
from rsp.errors import SolverError
from rsp.methods.lp.demand import SECONDS_PER_COLUMN, DemandAlone
from rsp.methods.run import Run
from rsp.solvers.program import Program, Rows
from rsp.solvers.runner import solve_program


def solve_algorithm1(problem: DemandAlone, run: Run) -> None:
    """The bound is the LP's value, unrounded; the plan follows the LP's flow."""
    run.algorithm, run.step = "algorithm-1", 0.0
    network = problem.network
    legs = network.num_arcs * (1 + 2 * network.num_channels)
    run.clock.stop_unless_time_for(2 * legs * network.num_epochs * SECONDS_PER_COLUMN)
    with run.clock.timing("build"):
        program, last_legs = _single_channel_lp(problem)
    outcome = solve_program(program, run.config, run.clock)
    if outcome.status == "infeasible":
        raise SolverError("the solver calls the LP infeasible, though every epoch has a path")
    if outcome.values is not None:
        run.offer(problem.round_to_plan(outcome.values[last_legs]))
    run.raise_bound(outcome.bound)


def _reduce(problem: DemandAlone) -> tuple[int, Ints, Ints, Floats, Bools]:
    """Figure 2: arc i-j becomes i -> i_j^c -> i_j -> j. The legs i_j -> j come first."""
    network = problem.network
    exists = ~np.isnan(network.nominal_capacity)[network.arc_link]
    arc, channel = np.nonzero(exists)
    merge_node = network.num_nodes + np.arange(network.num_arcs)
    channel_node = network.num_nodes + network.num_arcs + np.arange(len(arc))
    tails = np.concatenate([merge_node, network.tail[arc], channel_node])
    heads = np.concatenate([network.head, channel_node, merge_node[arc]])
    prices = np.concatenate([problem.link - problem.channel, *[problem.channel[arc] / 2] * 2])
    channel_up = problem.usable[arc, channel]
    always = np.ones((network.num_arcs, network.num_epochs), dtype=bool)
    nodes = network.num_nodes + network.num_arcs + len(arc)
    return nodes, tails, heads, prices, np.vstack([always, channel_up, channel_up])


def _single_channel_lp(problem: DemandAlone) -> tuple[Program, Ints]:
    """Objective (14) with constraints (10) to (12), and the columns of the last legs."""
    nodes, tails, heads, prices, up = _reduce(problem)
    x = np.arange(up.size).reshape(up.shape)
    p = up.size + np.arange(x[:, 1:].size).reshape(x[:, 1:].shape)
    costs = np.zeros(x.size + p.size)
    costs[x[:, 0]], costs[p] = prices, prices[:, None]
    last_legs = x[: problem.network.num_arcs]
    costs[last_legs] += problem.use(*np.indices(last_legs.shape))
    costs, unserved = problem.with_unserved_costs(costs)

    rows = Rows()
    balance = problem.balance_rows(rows, nodes, unserved)
    rows.put(balance[tails], x)
    rows.put(balance[heads], x, -1.0)
    change = rows.add(p.size, lower=0).reshape(p.shape)
    rows.put(change, p)
    rows.put(change, x[:, 1:], -1.0)
    rows.put(change, x[:, :-1])
    program = rows.program(costs)
    program.upper[x] = up
    program.upper[p] = np.inf
    return program, last_legs
