"""How much any online policy can gain on cheapest repair, with equal, memoryless users.

    python benchmarks/online_limit.py

One barrier and one channel are few enough for exact dynamic programming over the 3,992 routes
that cross the barrier along a single row. It prints expected costs over 15 epochs.
"""

from itertools import pairwise, product

import networkx as nx
import numpy as np

import rsp
from rsp.scenarios import barrier_grid

ROWS, LEVELS, EPOCHS, LINK_COST, SEEDS = 8, 5, 15, 10, 300


def crossings():
    """Each route of the 8 x 7 grid, with the level in which it crosses columns 2 to 4."""
    margin = nx.grid_2d_graph(ROWS, 2)
    for row in range(ROWS):
        sides = list(nx.all_simple_paths(margin, (ROWS // 2, 0), (row, 1)))
        for left, right in product(sides, sides):
            mirrored = [(r, 6 - column) for r, column in reversed(right)]
            yield [*left, (row, 2), (row, 3), (row, 4), *mirrored], row * LEVELS // ROWS


def change_costs(routes):
    """[from, to]; the last row starts from no route."""
    arcs = {arc: index for index, arc in enumerate({a for r in routes for a in pairwise(r)})}
    uses = np.zeros((len(routes) + 1, len(arcs)), dtype=np.float32)
    for index, route in enumerate(routes):
        uses[index, [arcs[arc] for arc in pairwise(route)]] = 1
    return LINK_COST * (1 - uses) @ uses[:-1].T


def expected_cost(change, level, activity, greedy):
    free = np.array(list(product([False, True], repeat=LEVELS)))[1:]  # cut-offs are drawn again
    chance = np.where(free, 1 - activity, activity).prod(axis=1)
    members = [np.flatnonzero(level == each) for each in range(LEVELS)]
    to_go = np.zeros(len(change), dtype=np.float32)
    for _ in range(EPOCHS):
        total = change + to_go[:-1]
        rank = change + 1e-3 * change[-1] if greedy else total  # ties go to fewer hops
        best = np.column_stack([routes[rank[:, routes].argmin(axis=1)] for routes in members])
        chosen = np.where(free, np.take_along_axis(rank, best, 1)[:, None], np.inf).argmin(axis=2)
        paid = np.take_along_axis(np.take_along_axis(total, best, 1), chosen, 1)
        to_go = (paid @ chance / chance.sum()).astype(np.float32)
    return to_go[-1]


if __name__ == "__main__":
    routes, levels = zip(*crossings(), strict=True)
    change = change_costs(routes)
    print("activity  offline  best online  cheapest repair  ratio of gaps")
    for activity in (0.1, 0.2, 0.3, 0.4):
        shape = {"columns": 7, "stages": 1, "channels": 1, "activity": activity}
        offline = np.mean([rsp.solve(barrier_grid(**shape, seed=s)).cost for s in range(SEEDS)])
        best, repair = (expected_cost(change, np.array(levels), activity, g) for g in (False, True))
        ratio = (best - offline) / (repair - offline)
        print(f"{activity:8} {offline:8.1f} {best:12.1f} {repair:16.1f} {ratio:14.2f}")
