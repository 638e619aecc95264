"""Rules (4), (6) and (7) as rows over the load of each arc and channel."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from rsp.data.instance import Instance
from rsp.data.interference import interference_sets, link_incidence
from rsp.data.network import LOAD_TOLERANCE, Bools, Floats, Ints
from rsp.data.plan import Plan

RuleName = Literal["link_capacity", "node_airtime", "interference"]

_MOST_COMPARISONS = 3e8  # spent on finding sets inside other sets


class RowLabel(NamedTuple):
    """`owner` is an arc, a node or a link, by the rule; airtime has no channel."""

    rule: RuleName
    owner: int
    channel: int | None


class Rules:
    """The rows that simple paths could break: `matrix @ load <= limit` in every epoch.

    A load's position is `arc * channels + channel`. Each row is in shares of its nominal capacity.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._network = instance.network
        self._traffic = float(self._network.volume.sum())
        self._nominal = self._network.nominal_capacity
        self._limited = np.isfinite(self._nominal)

    @cached_property
    def sets(self) -> sparse.csr_array:
        """[link, link], as `interference_sets`; empty when no capacity is limited."""
        if not self._limited.any():
            return sparse.csr_array((self._network.num_links,) * 2, dtype=bool)
        return interference_sets(self._instance)

    @cached_property
    def binding_sets(self) -> Bools:
        """[link, channel]: the rows (7) that could bind, and that no other row implies."""
        sizes = np.diff(self.sets.indptr).astype(np.int64)
        binding = self._nominal < (self._traffic * sizes)[:, None]
        if binding.any() and (sizes**2).sum() <= _MOST_COMPARISONS:
            members = self.sets.astype(np.int32)
            shared = (members @ members.T).tocoo()
            inside = (shared.data == sizes[shared.row]) & (shared.row != shared.col)
            small, large = shared.row[inside], shared.col[inside]
            ranks_higher = ((sizes[large] > sizes[small]) | (large < small))[:, None]
            tighter = self._nominal[large] < self._nominal[small]
            as_tight = self._nominal[large] == self._nominal[small]
            pair, channel = np.nonzero(tighter | (as_tight & ranks_higher))
            binding[small[pair], channel] = False
        return binding

    @cached_property
    def binding_nodes(self) -> Ints:
        """The nodes whose row (6) could bind."""
        if not self._instance.single_radio:
            return np.empty(0, dtype=np.int64)
        slowest = self.airtime_per_volume.max(axis=1, initial=0.0)
        links = np.flatnonzero(2 * self._traffic * slowest > 1)
        return np.unique(self._network.link_ends[links])

    @cached_property
    def airtime_per_volume(self) -> Floats:
        """[link, channel]; 0 where the channel is unlimited or cannot be used."""
        usable = self._limited & (self._nominal > 0)
        return np.divide(1.0, self._nominal, out=np.zeros_like(self._nominal), where=usable)

    @cached_property
    def binding_links(self) -> Bools:
        """[link, channel, epoch]: the rows (4) that could bind, and that (7) does not imply."""
        capacity = self._network.epoch_capacity
        smallest = self._network.volume.min(initial=np.inf) / (1 + LOAD_TOLERANCE)
        binding = (capacity >= smallest) & (capacity < self._traffic)
        if self.sets.nnz:
            binding &= capacity < self._nominal[:, :, None]
        return binding

    @property
    def matrix(self) -> sparse.csr_array:
        return self._rows[0]

    @property
    def limit(self) -> Floats:
        """[row, epoch]; 1, or less under an outage, or 0 where the capacity is 0."""
        return self._rows[1]

    @property
    def labels(self) -> list[RowLabel]:
        return self._rows[2]

    @cached_property
    def can_bind(self) -> bool:
        """False for RSP-1, where the demands can be routed one by one."""
        if not self._limited.any() and not any(o.capacity for o in self._instance.outages):
            return False
        return len(self.labels) > 0

    def positions(self, plan: Plan) -> Ints:
        return plan.arc * self._network.num_channels + plan.channel

    def loads(self, plan: Plan) -> Floats:
        """[row, epoch]: the left-hand sides under a plan."""
        network = self._network
        shape = (self.matrix.shape[1], network.num_epochs)
        load = sparse.csr_array(
            (network.volume[plan.demand], (self.positions(plan), plan.epoch)), shape=shape
        )
        return (self.matrix @ load).toarray()

    def overloads(self, plan: Plan) -> Floats:
        """[row, epoch]: by how much the plan passes each limit; 0 where it fits."""
        loads = self.loads(plan)
        return np.where(loads > self.limit * (1 + LOAD_TOLERANCE), loads - self.limit, 0.0)

    def fits(self, plan: Plan) -> bool:
        return not (self.can_bind and self.overloads(plan).any())

    def describe(self, row: int, epoch: int, load: float) -> str:
        """Say what overflows, in the instance's own ids and units."""
        network, (rule, owner, channel) = self._network, self.labels[row]
        nodes = self._instance.nodes
        if channel is None:
            return f"node {nodes[owner].id!r} needs {load:.4g} times its airtime"
        if rule == "link_capacity":
            tail, head = nodes[network.tail[owner]].id, nodes[network.head[owner]].id
            what = f"link {tail!r} -> {head!r}"
            unit = network.epoch_capacity[network.arc_link[owner], channel]
            unit = unit[self.binding_links[network.arc_link[owner], channel]].max()
        else:
            link = self._instance.links[owner]
            what = f"the interference set of link {link.from_node!r} - {link.to_node!r}"
            unit = self._nominal[owner, channel] or network.volume.min()
        load, limit = load * unit, self.limit[row, epoch] * unit
        return (
            f"{what} carries {load:.6g} on channel {self._instance.channels[channel]!r}, "
            f"{load - limit:.6g} over its capacity of {limit:.6g}"
        )

    @cached_property
    def _rows(self) -> tuple[sparse.csr_array, Floats, list[RowLabel]]:
        blocks = (self._link_rows(), self._airtime_rows(), self._interference_rows())
        matrix = sparse.vstack([block[0] for block in blocks], format="csr")
        matrix.eliminate_zeros()
        return (
            matrix,
            np.vstack([block[1] for block in blocks]),
            [label for block in blocks for label in block[2]],
        )

    def _link_rows(self) -> tuple[sparse.csr_array, Floats, list[RowLabel]]:
        network = self._network
        arc, channel = np.nonzero(self.binding_links.any(axis=2)[network.arc_link])
        binding = self.binding_links[network.arc_link[arc], channel]
        capacity = network.epoch_capacity[network.arc_link[arc], channel]
        unit = np.where(binding, capacity, 0.0).max(axis=1, initial=0.0)
        entries = (1 / unit, (np.arange(len(arc)), arc * network.num_channels + channel))
        shape = (len(arc), network.num_arcs * network.num_channels)
        limit = np.where(binding, capacity, self._traffic) / unit[:, None]
        labels = [RowLabel("link_capacity", *pair) for pair in np.c_[arc, channel].tolist()]
        return sparse.csr_array(entries, shape=shape), limit, labels

    def _airtime_rows(self) -> tuple[sparse.csr_array, Floats, list[RowLabel]]:
        network, nodes = self._network, self.binding_nodes
        arcs_at = link_incidence(network)[network.arc_link].T.tocsr()[nodes]
        every_channel = sparse.kron(arcs_at, np.ones((1, network.num_channels)), format="csr")
        shares = sparse.diags_array(self.airtime_per_volume[network.arc_link].ravel())
        labels = [RowLabel("node_airtime", node, None) for node in nodes.tolist()]
        return every_channel @ shares, np.ones((len(nodes), network.num_epochs)), labels

    def _interference_rows(self) -> tuple[sparse.csr_array, Floats, list[RowLabel]]:
        network = self._network
        link, channel = np.nonzero(self.binding_sets)
        capacity = self._nominal[link, channel]
        unit = np.where(capacity > 0, capacity, network.volume.min(initial=np.inf))
        row, arc = self.sets[link][:, network.arc_link].nonzero()
        entries = (1 / unit[row], (row, arc.astype(np.int64) * network.num_channels + channel[row]))
        shape = (len(link), network.num_arcs * network.num_channels)
        limit = np.repeat((capacity / unit)[:, None], network.num_epochs, axis=1)
        labels = [RowLabel("interference", *pair) for pair in np.c_[link, channel].tolist()]
        return sparse.csr_array(entries, shape=shape), limit, labels
