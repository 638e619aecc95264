"""Shortest paths in every epoch at once, and demands that have none."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data.instance import Instance
from rsp.data.network import Bools, Floats, Ints, Network
from rsp.errors import name_epochs

_MOST_DEMANDS_NAMED = 10


def _epoch_graph(network: Network, lengths: Floats) -> sparse.csr_array:
    """One copy of the network an epoch, without the arcs whose length is infinite."""
    arc, epoch = np.nonzero(np.isfinite(lengths))
    first_node = epoch * network.num_nodes
    size = network.num_nodes * lengths.shape[1]
    ends = (first_node + network.tail[arc], first_node + network.head[arc])
    return sparse.csr_array((lengths[arc, epoch], ends), shape=(size, size))


def shortest_paths(network: Network, demand: int, lengths: Floats) -> tuple[Ints, Ints]:
    """The epoch and arc of each hop, in order, under positive `lengths[arc, epoch]`.

    An epoch without a path has no hops.
    """
    first_nodes = np.arange(lengths.shape[1]) * network.num_nodes
    _, parent, _ = csgraph.dijkstra(
        _epoch_graph(network, lengths),
        indices=first_nodes + network.source[demand],
        min_only=True,
        return_predecessors=True,
    )
    hops = []
    for epoch, first in enumerate(first_nodes.tolist()):
        node = first + int(network.target[demand])
        while (previous := int(parent[node])) >= 0:
            hops.append((epoch, network.arc_index[previous - first, node - first]))
            node = previous
    epochs, arcs = np.array(hops[::-1], dtype=np.int64).reshape(-1, 2).T
    return epochs, arcs


def hop_distances(nodes: int, tails: Ints, heads: Ints, start: int) -> Floats:
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    return csgraph.dijkstra(graph, indices=start)


def connected_epochs(network: Network, source: int, target: int, up: Bools) -> Bools:
    """Whether each epoch has a path over the links that are `up[link, epoch]`."""
    packed = np.packbits(up, axis=1, bitorder="little")[network.arc_link]
    reached = epochs_with_path(network, source, target, packed)
    return np.unpackbits(reached, count=up.shape[1], bitorder="little").astype(bool)


def epochs_with_path(network: Network, source: int, target: int, up: NDArray[Any]) -> NDArray[Any]:
    """As bits, packed like each row of `up[arc, word]`. A node's epochs are one long integer."""
    size, packed = up.shape[1] * up.itemsize, up.tobytes()
    reached, wanted = [0] * network.num_nodes, np.bitwise_or.reduce(up[network.tail == source])
    reached[source] = everything = int.from_bytes(wanted.tobytes())
    frontier = {source}
    while frontier and reached[target] != everything:
        grown = set()
        for node in frontier:
            for head, arc in network.leaving[node]:
                if (new := reached[node] & ~reached[head]) and (
                    new := new & int.from_bytes(packed[arc * size : (arc + 1) * size])
                ):
                    reached[head] |= new
                    grown.add(head)
        frontier = grown
    return np.frombuffer(reached[target].to_bytes(size), up.dtype)


def spread(starts: Ints, ends: Ints) -> Ints:
    """All the numbers of some ranges, one range after another."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(ends - lengths.cumsum(), lengths)


def cut_off_epochs(instance: Instance) -> dict[str, list[int]]:
    """The epochs, from 1, in which a demand has no path even alone, by demand id."""
    network = instance.network
    alike = defaultdict(list)
    for demand, volumes in enumerate(network.volumes):
        alike[volumes.tobytes()].append(demand)
    cut_off = {}
    for demands in alike.values():
        volumes = network.volumes[demands[0]]
        up = network.usable(volumes).any(axis=1)
        for demand in demands:
            ends = network.source[demand], network.target[demand]
            if (cut := (volumes > 0) & ~connected_epochs(network, *ends, up)).any():
                cut_off[demand] = (np.flatnonzero(cut) + 1).tolist()
    return {instance.demands[demand].id: cut_off[demand] for demand in sorted(cut_off)}


def describe_cut_off(cut_off: dict[str, list[int]]) -> str:
    named = list(cut_off.items())[:_MOST_DEMANDS_NAMED]
    lines = [f"demand {demand!r} is cut off in {name_epochs(epochs)}" for demand, epochs in named]
    if len(cut_off) > len(named):
        lines.append(f"so are {len(cut_off) - len(named)} more demands")
    return "; ".join(lines) + ": no path has a free channel with enough capacity on every hop"
