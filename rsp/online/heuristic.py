"""The paper's Algorithm 2, with the metric (15)-(17)."""

from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data.interference import interference_sets
from rsp.data.network import Bools, Floats, Ints
from rsp.data.routing import shortest_paths
from rsp.data.schema import Amount
from rsp.online.beliefs import Beliefs, Switches, log_of_not
from rsp.online.parameters import BuiltIn
from rsp.online.view import View

_REPAIR_HOPS = 3  # the terms kept of the endless sum in (17)


class PaperHeuristic(BuiltIn):
    """Weighs a link and channel by (switching cost + alpha * repair cost) / time to switch."""

    alpha: Amount = 1.0
    users: Literal["independent", "correlated"] = "independent"

    def __call__(self, view: View) -> Floats:
        beliefs = Beliefs.updated(view)
        if "metric" not in view.memory:
            view.memory["metric"] = Metric(view, beliefs.possible)
        metric: Metric = view.memory["metric"]
        metric.observe(beliefs.usable)
        backups = metric.backup_chances(beliefs.switches(), self.users == "correlated")
        link = view.instance.network.arc_link
        costs = metric.switching_cost(view) + self.alpha * metric.repair_cost(backups)[link]
        return costs / metric.time_to_switch()[link]


class Metric:
    """The terms of (15). Arrays are [link, channel] unless they say otherwise."""

    def __init__(self, view: View, possible: Bools) -> None:
        self._instance, self._possible = view.instance, possible
        network = view.instance.network
        ends = (np.ones(network.num_links), network.link_ends.T)
        self._neighbours = sparse.csr_array(ends, shape=(network.num_nodes,) * 2)

        # Ring n holds the links n hops away: ring 0 is the link itself, ring 1 shares a node.
        within = [sparse.eye_array(network.num_links, format="csr")]
        for hops in range(_REPAIR_HOPS):
            nearby = view.instance.replace(interference={"hops": hops})
            within.append(interference_sets(nearby).astype(np.float64))
        self._rings = [within[0], *(wide - narrow for narrow, wide in pairwise(within))]
        same_channel = sparse.eye_array(network.num_channels)
        self._cell_rings = [sparse.kron(ring, same_channel, format="csr") for ring in self._rings]
        self._ring_sizes = self._ring_sums(possible)
        self._ring_sizes[0] -= 1

        self._was_up = np.zeros_like(possible)
        self._up_epochs, self._up_spells, self._down_epochs = np.zeros((3, *possible.shape))
        self._backups_seen = np.zeros((len(self._rings), *possible.shape))

    def observe(self, up: Bools) -> None:
        self._up_epochs += up
        self._up_spells += up & ~self._was_up
        self._down_epochs += ~up
        self._backups_seen += self._ring_sums(up) * ~up
        self._was_up = up

    def time_to_switch(self) -> Floats:
        """The mean length of the spells of availability so far, the unfinished one included."""
        return np.maximum(self._up_epochs, 1) / np.maximum(self._up_spells, 1)

    def switching_cost(self, view: View) -> Floats:
        """(16) by [arc, channel]. `dist` is 1 for a link that touches the route."""
        network = self._instance.network
        arcs, cost = view.route[:, 0], view.change_cost
        if not len(arcs):
            arcs, cost = self._path_without_users(view), cost.copy()
            cost[arcs] = 0.0
        on_route = np.append(network.tail[arcs], network.node_index[view.demand.target])
        hops = csgraph.dijkstra(self._neighbours, directed=False, indices=on_route, min_only=True)
        nearest = np.minimum(hops[network.tail], hops[network.head])
        return (1 + np.minimum(nearest, network.num_nodes))[:, None] * cost

    def backup_chances(self, switches: Switches, correlated: bool) -> Floats:
        """P_n by [ring, link, channel]: a channel of the ring is up, given that this one is down.

        It is 1 for a channel that cannot go down, which thus has no repair cost.
        """
        activity = switches.activity
        up = switches.chance_of_none(activity) * self._possible.ravel()
        # Both up is the product of the two chances, with the users that they share counted once.
        shared = switches.blocks @ sparse.diags_array(log_of_not(activity)) @ switches.blocks.T
        shared.data = np.expm1(-shared.data)
        excess = np.array([up * ((ring * shared) @ up) for ring in self._cell_rings])
        excess, up = excess.reshape(self._backups_seen.shape), up.reshape(self._possible.shape)
        fallible = 1 - up > 1e-9
        backups = self._ring_sums(up) - excess / np.where(fallible, 1 - up, 1)
        if correlated:  # independence stands in as one observation
            backups = (backups + self._backups_seen) / (1 + self._down_epochs)
        return np.where(fallible, (backups / np.maximum(self._ring_sizes, 1)).clip(0, 1), 1.0)

    def repair_cost(self, backups: Floats) -> Floats:
        """(17)."""
        lifetimes = self._ring_sums(self.time_to_switch() * self._possible)[1:]
        mean_lifetime = np.maximum(lifetimes, 1) / np.maximum(self._ring_sizes[1:], 1)
        none_nearer = np.cumprod(1 - backups, axis=0)[:-1]
        hops = np.arange(1, len(backups))[:, None, None]
        terms = hops * self._instance.costs.link / mean_lifetime * backups[1:] * none_nearer
        return terms.sum(axis=0)

    def _ring_sums(self, values: np.ndarray) -> Floats:
        """[ring, link, 1]: the sum over every channel of every link in the ring."""
        return np.array([ring @ values.sum(axis=1, keepdims=True) for ring in self._rings])

    def _path_without_users(self, view: View) -> Ints:
        """Step 1 of Algorithm 2."""
        network = self._instance.network
        lengths = np.where(self._possible.any(axis=1, keepdims=True), 1.0, np.inf)
        demand = self._instance.demands.index(view.demand)
        return shortest_paths(network, demand, lengths[network.arc_link])[1]
