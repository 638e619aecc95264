"""What one demand sees of an instance."""

from functools import cached_property

import numpy as np

from rsp.data.instance import Instance
from rsp.data.network import Bools, Floats, Ints
from rsp.data.plan import Plan
from rsp.data.routing import hop_distances, shortest_paths
from rsp.solvers.program import Rows


class SingleProblem:
    def __init__(
        self,
        instance: Instance,
        demand: int,
        unserved_penalty: float | None,
        usable: Bools | None = None,
        forbidden: Bools | None = None,
    ) -> None:
        """`usable` is [link, channel, epoch]; `forbidden[arc, channel, epoch]` takes more away."""
        self.instance, self.demand, self.unserved_penalty = instance, demand, unserved_penalty
        self.network = network = instance.network
        self.source, self.target = int(network.source[demand]), int(network.target[demand])
        self._usable = network.usable(network.volume[demand]) if usable is None else usable
        self._forbidden = forbidden

    def usable(self, arcs: Ints | slice = slice(None)) -> Bools:
        """[arc, channel, epoch]"""
        usable = self._usable[self.network.arc_link[arcs]]
        return usable if self._forbidden is None else usable & ~self._forbidden[arcs]

    @cached_property
    def up(self) -> Bools:
        """[arc, epoch]: whether a simple path could use the arc."""
        network = self.network
        onward = (network.head != self.source) & (network.tail != self.target)
        return np.logical_and(self.usable().any(axis=1), onward[:, None])

    @cached_property
    def connected(self) -> Bools:
        """The epochs that have a path. Without a penalty, a run only starts if all do."""
        connected = np.ones(self.network.num_epochs, dtype=bool)
        if self.unserved_penalty is not None or self._forbidden is not None:
            served, _ = shortest_paths(self.network, self.demand, np.where(self.up, 1.0, np.inf))
            connected &= np.bincount(served, minlength=len(connected)) > 0
        return connected

    @cached_property
    def forced_penalty(self) -> float:
        return (self.unserved_penalty or 0.0) * int((~self.connected).sum())

    @cached_property
    def levels(self) -> Floats:
        """How many hops along the way each node lies; an arc climbs one level at most."""
        network = self.network
        ever = self.up.any(axis=1)
        tails, heads = network.tail[ever], network.head[ever]
        ahead = hop_distances(network.num_nodes, tails, heads, self.source)
        behind = hop_distances(network.num_nodes, heads, tails, self.target)
        length = ahead[self.target] if np.isfinite(ahead[self.target]) else 0.0
        return (np.minimum(ahead, length) + length - np.minimum(behind, length)) / 2

    def plan(self, epochs: Ints, arcs: Ints) -> Plan:
        """Give hops their channels: at each change, the one that stays up longest."""
        horizon = self.network.num_epochs
        distinct, arc_of = np.unique(arcs, return_inverse=True)
        down_at = np.where(self.usable(distinct), horizon, np.arange(horizon, dtype=np.int32))
        next_down = np.minimum.accumulate(down_at[:, :, ::-1], axis=2)[:, :, ::-1]
        best = next_down.argmax(axis=1)[arc_of, epochs].tolist()
        lasts_until = next_down.max(axis=1)[arc_of, epochs].tolist()
        channels = np.empty(len(arcs), dtype=np.int64)
        order = np.lexsort((epochs, arcs))
        last_arc = last_epoch = channel = expiry = -1
        for hop, arc, epoch in np.column_stack((order, arcs[order], epochs[order])).tolist():
            if arc != last_arc or epoch != last_epoch + 1 or epoch >= expiry:
                channel, expiry = best[hop], lasts_until[hop]
            channels[hop], last_arc, last_epoch = channel, arc, epoch
        demands = np.full(len(arcs), self.demand)
        return Plan.from_rows(np.column_stack((demands, epochs, arcs, channels)))

    def round_to_plan(self, use: Floats) -> Plan:
        """The paths that best follow `use[arc, epoch]`, a flow that may be fractional."""
        lengths = np.where(self.up, np.maximum(1 - use, 0) + 1e-6, np.inf)
        if self.unserved_penalty is not None:
            lengths[:, use[self.network.tail == self.source].sum(axis=0) < 0.5] = np.inf
        return self.plan(*shortest_paths(self.network, self.demand, lengths))

    def balance_rows(self, rows: Rows, nodes: int, unserved: Ints | None) -> Ints:
        """Add empty rows [node, epoch] that say: out minus in equals the node's supply."""
        supply = np.zeros((nodes, self.network.num_epochs))
        supply[self.source], supply[self.target] = 1, -1
        balance = rows.add(supply.size, supply.ravel(), supply.ravel()).reshape(supply.shape)
        if unserved is not None:
            rows.put(balance[self.source], unserved)
            rows.put(balance[self.target], unserved, -1.0)
        return balance

    def with_unserved_costs(self, costs: Floats) -> tuple[Floats, Ints | None]:
        """Append a column an epoch for going unserved, if that is allowed."""
        if self.unserved_penalty is None:
            return costs, None
        epochs = self.network.num_epochs
        penalties = np.full(epochs, self.unserved_penalty)
        return np.concatenate([costs, penalties]), len(costs) + np.arange(epochs)
