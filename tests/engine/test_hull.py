import networkx as nx
import numpy as np

from rsp.engine.bound.hull import Labels, LimitedRoute, deepest_cut
from rsp.engine.compiled.paths import Adjacency


def test_a_cut_keeps_every_path_within_the_limit_and_no_mix_that_only_averages():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4).to_directed())
    tails, heads = np.array(graph.edges).T.copy()
    paths = nx.all_simple_edge_paths(graph, 0, 11)
    paths = np.array([[arc in path for arc in graph.edges] for path in paths], dtype=float)
    outward, random, cut_off = Adjacency.of(12, tails, heads), np.random.default_rng(0), 0
    for _ in range(30):
        weight = random.integers(1, 10, len(tails)).astype(float)
        weight /= np.quantile(paths @ weight, 0.1) + 0.5
        allowed, too_heavy = paths[paths @ weight <= 1], paths[paths @ weight > 1]
        lightest, heavy = (each[(each @ weight).argmin()] for each in (allowed, too_heavy))
        flow = 0.6 * lightest + 0.4 * heavy
        route, work = (
            LimitedRoute(outward, 0, 11, weight, np.zeros(12), flow),
            np.zeros((3, len(tails))),
        )
        least = deepest_cut(route, Labels.empty(12), 100, work)
        assert (allowed @ work[0] >= least).all()
        cut_off += flow @ weight <= 1 and flow @ work[0] < least - 1e-3
    assert cut_off >= 10
