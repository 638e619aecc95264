"""End-to-end delay (seeded 1-10 ms a link) within 15% of that epoch's fastest path."""

import random

import networkx as nx
import pyomo.environ as pyo


def constrain(model, stretch=1.15):
    rng, delay, hops = random.Random(0), {}, {}
    for link in model.instance.links:
        delay[link.from_node, link.to_node] = delay[link.to_node, link.from_node] = rng.randint(
            1, 10
        )
    for k, i, j, c, e in model.x:
        hops.setdefault((k, e), []).append((i, j, c))
    ends = {d.id: (d.source, d.target) for d in model.instance.demands}
    model.delay = pyo.ConstraintList()
    for (k, e), arcs in hops.items():
        g = nx.DiGraph([(i, j, {"weight": delay[i, j]}) for i, j, _ in arcs])
        most = stretch * nx.dijkstra_path_length(g, *ends[k])
        model.delay.add(sum(delay[i, j] * model.x[k, i, j, c, e] for i, j, c in arcs) <= most)
