"""Places for the nodes: their own positions, or a layout by their links."""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data.instance import Instance
from rsp.data.network import Floats, Ints

Layout = Literal["positions", "topological", "routes"]

MANY_LINKS = 50  # fewer cannot crowd a picture

_MOST_NODES_REFINED = 600  # Kamada and Kawai's method needs all pairs
_PIVOTS = 40
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def has_positions(instance: Instance) -> bool:
    """Whether most nodes have one."""
    return bool(np.isnan(instance.network.positions[:, 0]).mean() < 0.5)


def node_places(instance: Instance, epoch: int = 1) -> Floats:
    """[node, 2]: the positions in an epoch, or the topological layout if most nodes have none."""
    if not has_positions(instance):
        return topological_places(instance, [epoch])
    positions = instance.network.tracks[:, epoch - 1]
    if np.isnan(positions).any():
        return _beside_neighbours(positions, instance.network.link_ends)
    return positions


def topological_places(instance: Instance, epochs: list[int]) -> Floats:
    """[node, 2]: a layout by all links, or if they are mostly down, by those up in some epochs.

    All the links that a constellation has over time would pull it into a knot.
    """
    network, link_ends = instance.network, instance.network.link_ends
    up = ((network.epoch_capacity > 0) | network.taken).any(axis=1) & network.exists
    if (~up).sum(axis=0).mean() > max(MANY_LINKS, network.num_links / 2):
        link_ends = link_ends[up[:, np.array(epochs) - 1].any(axis=1)]
    return _by_links(network.num_nodes, link_ends.tobytes())


def subnetwork_places(num_nodes: int, nodes: Ints, link_ends: Ints) -> Floats:
    """[node, 2]: a layout of some nodes, in rising order, by some links; NaN for other nodes."""
    places = np.full((num_nodes, 2), np.nan)
    places[nodes] = _by_links(len(nodes), np.searchsorted(nodes, link_ends).tobytes())
    return places


def usual_spacing(places: Floats, link_ends: Ints) -> float:
    """The length that symbols are scaled by: a middling link's, or a share of the picture."""
    lengths = np.linalg.norm(places[link_ends[:, 0]] - places[link_ends[:, 1]], axis=1)
    lengths = lengths[lengths > 0]
    span = float(np.ptp(places[~np.isnan(places[:, 0])], axis=0).max()) or 1.0
    return min(
        float(np.median(lengths)) if len(lengths) else span, span / np.sqrt(len(places)) * 1.3
    )


def _graph(num_nodes: int, link_ends: Ints) -> sparse.csr_array:
    """A link counts once, however often and whichever way it is listed."""
    pairs = np.unique(np.sort(link_ends, axis=1), axis=0)
    return sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(num_nodes, num_nodes))


@lru_cache(maxsize=4)
def _by_links(num_nodes: int, link_ends: bytes) -> Floats:
    """The links come as their array's bytes, so that a layout can be found again."""
    graph = _graph(num_nodes, np.frombuffer(link_ends, np.int64).reshape(-1, 2))
    _, component = csgraph.connected_components(graph, directed=False)
    order = np.argsort(component, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(component[order])) + 1)
    members.sort(key=len, reverse=True)
    places = np.empty((num_nodes, 2))
    places[np.concatenate(members)] = _packed([_laid_out(graph[m][:, m]) for m in members])
    return places


def _beside_neighbours(positions: Floats, link_ends: Ints) -> Floats:
    """Each node without a position goes near the nearest one with, or else below the rest."""
    unplaced, graph = np.isnan(positions[:, 0]), _graph(len(positions), link_ends)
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
