"""Whether one epoch's activity leaves every demand a path."""

from functools import cache

import numpy as np
from scipy import sparse

from rsp.data.instance import Instance
from rsp.data.network import Bools, Floats, Ints
from rsp.data.routing import hop_distances
from rsp.scenarios.coverage import CapacityBands, user_coverage


class Connectivity:
    """The switches are the instance's primary users, then the `failing` cells of its links."""

    def __init__(self, idle: Instance, failing: Ints) -> None:
        self._network, users = idle.network, user_coverage(idle)
        own_failures = sparse.eye_array(users.shape[0], dtype=bool, format="csc")[:, failing]
        self._blocks = sparse.hstack([users, own_failures], format="csr")
        self._needed = CapacityBands(idle).needed(idle.network.volumes)
        self._usable = cache(idle.network.usable)

    def holds(self, epoch: int, state: Bools, channels: int | None = None) -> bool:
        """On all channels, or on the first few alone."""
        network = self._network
        free = ~(self._blocks @ state).reshape(network.num_links, network.num_channels)

        @cache
        def arcs_for(needed: float) -> tuple[Ints, Ints]:
            usable = self._usable(needed)[:, :, epoch] & free
            arcs = usable[:, :channels].any(axis=1)[network.arc_link]
            return network.tail[arcs], network.head[arcs]

        @cache
        def hops_from(source: int, needed: float) -> Floats:
            return hop_distances(network.num_nodes, *arcs_for(needed), source)

        return all(
            hops_from(network.source[demand], self._needed[demand, epoch])[network.target[demand]]
            < np.inf
            for demand in np.flatnonzero(network.volumes[:, epoch])
        )
