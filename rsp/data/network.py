"""An instance as index arrays. Here nodes, links, channels and epochs count from 0."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsp.data.schema import Document

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = Any  # NDArray[np.bool_], but NumPy's stubs take any(axis=...) for a scalar too

# A load may pass its limit by this share, so that 0.1 + 0.2 fits in 0.3.
LOAD_TOLERANCE = 1e-9


class Network:
    """Arcs are numbered link by link; a two-way link gives from-to, then to-from."""

    def __init__(self, document: Document, channels: tuple[str, ...]) -> None:
        self._document = document
        self.node_index = {node.id: index for index, node in enumerate(document.nodes)}
        self.channel_index = {channel: index for index, channel in enumerate(channels)}
        self.num_nodes, self.num_links = len(document.nodes), len(document.links)
        self.num_channels, self.num_epochs = len(channels), document.epochs

        node = self.node_index
        ends = [(node[link.from_node], node[link.to_node]) for link in document.links]
        self.link_ends: Ints = np.array(ends, dtype=np.int64).reshape(-1, 2)
        directions = np.array([2 - link.directed for link in document.links], dtype=np.int64)
        self.arc_link: Ints = np.repeat(np.arange(self.num_links), directions)
        backwards = (np.diff(self.arc_link, prepend=-1) == 0).astype(np.int64)
        self.tail: Ints = self.link_ends[self.arc_link, backwards]
        self.head: Ints = self.link_ends[self.arc_link, 1 - backwards]
        self.num_arcs = len(self.arc_link)

        demands = document.demands
        self.source: Ints = np.array([node[demand.source] for demand in demands], dtype=np.int64)
        self.target: Ints = np.array([node[demand.target] for demand in demands], dtype=np.int64)
        self.volume: Floats = np.array([demand.volume for demand in demands], dtype=np.float64)

    @cached_property
    def arc_index(self) -> dict[tuple[int, int], int]:
        """The arc that joins a (tail, head) pair."""
        pairs = zip(self.tail.tolist(), self.head.tolist(), strict=True)
        return {pair: arc for arc, pair in enumerate(pairs)}

    @cached_property
    def leaving(self) -> list[list[tuple[int, int]]]:
        """For each node, the (head, link) of the arcs out of it."""
        leaving: list[list[tuple[int, int]]] = [[] for _ in range(self.num_nodes)]
        for tail, head, link in np.column_stack((self.tail, self.head, self.arc_link)).tolist():
            leaving[tail].append((head, link))
        return leaving

    def link_between(self, from_node: str, to_node: str) -> int:
        arc = self.arc_index[self.node_index[from_node], self.node_index[to_node]]
        return int(self.arc_link[arc])

    @cached_property
    def positions(self) -> Floats:
        """[node, 2]; NaN for a node without one."""
        places = [(node.x, node.y) for node in self._document.nodes]
        return np.array(places, dtype=np.float64).reshape(-1, 2)

    @cached_property
    def nominal_capacity(self) -> Floats:
        """[link, channel]; infinite if unlimited, NaN where the channel does not exist."""
        capacity = np.empty((self.num_links, self.num_channels))
        capacity[:] = self._by_channel(self._document.capacity)
        for index, link in enumerate(self._document.links):
            if link.capacity is not None:
                capacity[index] = self._by_channel(link.capacity)
        return capacity

    def _by_channel(self, capacity: float | dict[str, float | None] | None) -> Any:
        if isinstance(capacity, dict):
            return [self._by_channel(capacity.get(name, np.nan)) for name in self.channel_index]
        return np.inf if capacity is None else capacity

    @cached_property
    def taken(self) -> Bools:
        """[link, channel, epoch]: whether a primary user holds the channel."""
        covered = np.zeros((self.num_nodes, self.num_channels, self.num_epochs), dtype=bool)
        for user in self._document.primary_users:
            nodes = np.array([self.node_index[node] for node in user.nodes], dtype=np.int64)
            epochs = np.array(user.active, dtype=np.int64) - 1
            covered[np.unique(nodes)[:, None], self.channel_index[user.channel], epochs] = True
        return covered[self.link_ends[:, 0]] | covered[self.link_ends[:, 1]]

    @cached_property
    def _outage_cells(self) -> list[tuple[tuple[int, Any, Ints], float]]:
        cells = []
        for outage in self._document.outages:
            channels: Any = slice(None)
            if outage.channels is not None:
                listed = {self.channel_index[channel] for channel in outage.channels}
                channels = np.array(list(listed), dtype=np.int64)[:, None]
            link = self.link_between(outage.from_node, outage.to_node)
            epochs = np.array(outage.epochs, dtype=np.int64) - 1
            cells.append(((link, channels, epochs), outage.capacity))
        return cells

    @cached_property
    def epoch_capacity(self) -> Floats:
        """[link, channel, epoch]: what primary users and outages leave of the capacity."""
        nominal = np.where(np.isnan(self.nominal_capacity), 0.0, self.nominal_capacity)
        capacity = np.where(self.taken, 0.0, nominal[:, :, None])
        for cells, reduced in self._outage_cells:
            capacity[cells] = np.minimum(capacity[cells], reduced)
        return capacity

    def usable(self, volume: float) -> Bools:
        """[link, channel, epoch]: whether the channel can carry `volume`, other traffic apart."""
        needed = volume / (1 + LOAD_TOLERANCE)
        usable = (self.nominal_capacity >= needed)[:, :, None] & ~self.taken
        for cells, reduced in self._outage_cells:
            if reduced < needed:
                usable[cells] = False
        return usable
