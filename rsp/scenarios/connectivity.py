"""Whether one epoch's activity leaves every demand a path."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data.network import Bools, Network


class Connectivity:
    def __init__(self, network: Network, blocks: sparse.csr_array) -> None:
        """`blocks[link * channels + channel, switch]` says what each switch takes while on."""
        self._network, self._blocks = network, blocks
        self._usable = {volume: network.usable(volume) for volume in np.unique(network.volume)}
        self._by_tail = np.argsort(network.tail, kind="stable")

    def holds(self, epoch: int, state: Bools) -> bool:
        network = self._network
        free = ~(self._blocks @ state).reshape(network.num_links, network.num_channels)
        for volume, usable in self._usable.items():
            graph = self._graph((usable[:, :, epoch] & free).any(axis=1))
            for demand in np.flatnonzero(network.volume == volume):
                reached = csgraph.breadth_first_order(
                    graph, network.source[demand], return_predecessors=False
                )
                if network.target[demand] not in reached:
                    return False
        return True

    def _graph(self, link_up: Bools) -> sparse.csr_array:
        network = self._network
        arcs = self._by_tail[link_up[network.arc_link[self._by_tail]]]
        starts = np.searchsorted(network.tail[arcs], np.arange(network.num_nodes + 1))
        shape = (network.num_nodes, network.num_nodes)
        return sparse.csr_array((np.ones(len(arcs)), network.head[arcs], starts), shape=shape)
