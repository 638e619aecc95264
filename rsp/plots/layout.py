"""Places for the nodes: their own positions, or a layout where they have none."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data.instance import Instance
from rsp.data.network import Floats, Ints

_MOST_NODES_REFINED = 600  # Kamada and Kawai's method needs all pairs
_PIVOTS = 40
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@lru_cache(maxsize=4)
def node_places(instance: Instance) -> Floats:
    """[node, 2], the same on every call."""
    network = instance.network
    unplaced = np.isnan(network.positions[:, 0])
    if not unplaced.any():
        return network.positions
    shape = (network.num_nodes, network.num_nodes)
    graph = sparse.csr_array((np.ones(network.num_links), network.link_ends.T), shape=shape)
    if unplaced.mean() < 0.5:
        return _beside_neighbours(network.positions, graph, network.link_ends)
    _, component = csgraph.connected_components(graph, directed=False)
    order = np.argsort(component, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(component[order])) + 1)
    members.sort(key=len, reverse=True)
    places = np.empty((network.num_nodes, 2))
    places[np.concatenate(members)] = _packed([_laid_out(graph[m][:, m]) for m in members])
    return places


def usual_spacing(places: Floats, link_ends: Ints) -> float:
    """The length that symbols are scaled by: a middling link's, or a share of the picture."""
    lengths = np.linalg.norm(places[link_ends[:, 0]] - places[link_ends[:, 1]], axis=1)
    lengths = lengths[lengths > 0]
    span = float(np.ptp(places[~np.isnan(places[:, 0])], axis=0).max()) or 1.0
    return min(
        float(np.median(lengths)) if len(lengths) else span, span / np.sqrt(len(places)) * 1.3
    )


def _beside_neighbours(positions: Floats, graph: sparse.csr_array, link_ends: Ints) -> Floats:
    """Each node without a position goes near the nearest one with, or else below the rest."""
    unplaced = np.isnan(positions[:, 0])
    hops, _, nearest = csgraph.dijkstra(
        graph, False, np.flatnonzero(~unplaced), return_predecessors=True, min_only=True
    )
    places, step = positions.copy(), usual_spacing(positions, link_ends)
    corner = np.nanmin(positions, axis=0)
    for count, node in enumerate(np.flatnonzero(unplaced & np.isfinite(hops)), 1):
        direction = np.array([np.cos(count * _GOLDEN_ANGLE), np.sin(count * _GOLDEN_ANGLE)])
        places[node] = positions[nearest[node]] + 0.6 * step * hops[node] * direction
    for count, node in enumerate(np.flatnonzero(np.isinf(hops))):
        places[node] = corner + step * np.array([count, -1 - count % 2 / 2])
    return places


def _laid_out(graph: sparse.csr_array) -> Floats:
    """A connected graph with links about 1 long, lying along the x axis."""
    import networkx as nx

    size = graph.shape[0]
    if size <= 2:
        return np.column_stack((np.arange(size), np.zeros(size)))
    places = _pivot_scaling(graph)
    if size <= _MOST_NODES_REFINED:
        # Leaves of one node start at the same place, from which they could not part.
        start = dict(enumerate(places + np.random.default_rng(0).normal(0, 0.1, places.shape)))
        refined = nx.kamada_kawai_layout(nx.from_scipy_sparse_array(graph), pos=start)
        places = np.array([refined[node] for node in range(size)])
    places -= places.mean(axis=0)
    return _with_unit_links(places @ np.linalg.svd(places, full_matrices=False)[2].T, graph)


def _pivot_scaling(graph: sparse.csr_array) -> Floats:
    """Brandes and Pich's pivot MDS: classical scaling of the hop counts from a few nodes."""
    size = graph.shape[0]
    pivots = np.random.default_rng(0).choice(size, min(size, _PIVOTS), replace=False)
    squares = csgraph.dijkstra(graph, False, pivots, unweighted=True).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    return _with_unit_links(vectors[:, :2] * np.sqrt(strengths[:2]), graph)


def _with_unit_links(places: Floats, graph: sparse.csr_array) -> Floats:
    tails, heads = graph.nonzero()
    return places / np.linalg.norm(places[tails] - places[heads], axis=1).mean()


def _packed(components: list[Floats]) -> Floats:
    """The components in rows, from the top left."""
    sizes = np.array([np.ptp(places, axis=0) + 1 for places in components])
    width = max(sizes[:, 0].max(), 1.3 * np.sqrt(sizes.prod(axis=1).sum()))
    left = top = row_height = 0.0
    moved = []
    for places, (across, up) in zip(components, sizes, strict=True):
        if left + across > width:
            left, top, row_height = 0.0, top - row_height, 0.0
        moved.append(places + np.array([left - places[:, 0].min(), top - places[:, 1].max()]))
        left, row_height = left + across, max(row_height, up)
    return np.vstack(moved)
