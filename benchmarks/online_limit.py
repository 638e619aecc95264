"""How much any online policy can gain on cheapest repair, with equal, memoryless users.

    python benchmarks/online_limit.py

One barrier and one channel are few enough for exact dynamic programming over the 3,992 routes
that cross the barrier along a single row. The other two costs are means over seeds.
"""

from itertools import pairwise, product

import networkx as nx
import numpy as np

import rsp
from rsp.scenarios import barrier_grid
from rsp.studies.paper.statistics import ratio_of_means

ROWS, LEVELS, EPOCHS, LINK_COST, SEEDS = 8, 5, 15, 10, 1500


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


def least_expected_cost(change, level, activity):
    free = np.array(list(product([False, True], repeat=LEVELS)))[1:]  # cut-offs are drawn again
    chance = np.where(free, 1 - activity, activity).prod(axis=1)
    to_go = np.zeros(len(change))
    for _ in range(EPOCHS):
        total = change + to_go[:-1].astype(np.float32)
        by_level = np.column_stack([total[:, level == each].min(axis=1) for each in range(LEVELS)])
        to_go = np.where(free, by_level[:, None], np.inf).min(axis=2) @ chance / chance.sum()
    return to_go[-1]


def sampled_costs(activity):
    """Of the offline optimum and of cheapest repair, by seed."""
    shape = {"columns": 7, "stages": 1, "channels": 1, "activity": activity}
    instances = (barrier_grid(**shape, seed=seed) for seed in range(SEEDS))
    methods = ("auto", "cheapest-repair")
    return np.array([[rsp.solve(each, method=m).cost for m in methods] for each in instances]).T


if __name__ == "__main__":
    routes, levels = zip(*crossings(), strict=True)
    change = change_costs(routes)
    print("activity  offline  best online  cheapest repair  ratio of gaps")
    for activity in (0.04, 0.1, 0.2, 0.3, 0.4):
        best = least_expected_cost(change, np.array(levels), activity)
        offline, repair = sampled_costs(activity)
        ratio = ratio_of_means(best - offline, repair - offline)
        costs = f"{offline.mean():8.1f} {best:12.1f} {repair.mean():16.1f}"
        print(f"{activity:8} {costs} {ratio.mean:6.2f} +- {ratio.high - ratio.mean:.2f}")
