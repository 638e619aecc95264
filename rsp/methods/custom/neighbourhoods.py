"""Parts of a model around a plan, small enough for a solver to finish quickly."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rsp.data.network import Bools, Floats, Ints
from rsp.data.plan import Plan
from rsp.methods.exact.path_search import Ending
from rsp.model.flows import Flows

_FIRST_SIZE, _SIZE_RANGE = 2500.0, (400.0, 30_000.0)  # in route variables


class Neighbourhood(NamedTuple):
    """Masks over the flows."""

    allowed: Bools
    required: Bools


class Neighbourhoods:
    """A corridor's size grows while the solver finishes, and shrinks when it does not."""

    def __init__(self, flows: Flows, seed: int) -> None:
        self._flows, self._network = flows, flows.network
        self._random = np.random.default_rng(seed)
        self._size = _FIRST_SIZE
        network = self._network
        ends = (np.ones(network.num_arcs), (network.tail, network.head))
        self._graph = sparse.csr_array(ends, shape=(network.num_nodes,) * 2)

    def adapt(self, ending: Ending, improved: bool) -> None:
        if not improved:
            self._size *= 0.6 if ending == "stopped" else 1.2
            self._size = float(np.clip(self._size, *_SIZE_RANGE))

    def one_epoch(self, plan: Plan, focus: Ints | None) -> tuple[list[int], Neighbourhood]:
        """Some demands, free to take any route in one epoch."""
        flows, used = self._flows, self._flows.used_by(plan)
        centre, demands = self._choose(plan, used, focus)
        free = np.isin(flows.demand, demands) & (flows.epoch == flows.epoch[centre])
        return demands, Neighbourhood(used | free, used & ~free)

    def on_arcs_of(self, known: Plan, plan: Plan, demands: list[int]) -> Neighbourhood:
        """The demands, free in all epochs on the arcs that `known` gives them in any."""
        flows, used = self._flows, self._flows.used_by(plan)
        arcs = np.zeros((len(self._network.volume), self._network.num_arcs), dtype=bool)
        arcs[known.demand, known.arc] = True
        free = np.isin(flows.demand, demands)
        return Neighbourhood(used | (free & arcs[flows.demand, flows.arc]), used & ~free)

    def corridor(self, plan: Plan, focus: Ints | None, worthwhile: Bools | None) -> Neighbourhood:
        """Some demands, free in some epochs on the arcs nearest to their routes."""
        flows, used = self._flows, self._flows.used_by(plan)
        centre, demands = self._choose(plan, used, focus)
        free = np.isin(flows.demand, demands)
        first, last = self._epochs(flows.epoch[centre])
        free &= (first <= flows.epoch) & (flows.epoch <= last)

        candidates = np.flatnonzero(free if worthwhile is None else free & worthwhile)
        remoteness = self._remoteness(plan, candidates, centre)
        if len(candidates) > self._size:
            candidates = candidates[
                remoteness <= np.partition(remoteness, int(self._size))[int(self._size)]
            ]
        allowed = used.copy()
        allowed[candidates] = True
        return Neighbourhood(allowed, used & ~free)

    def _choose(self, plan: Plan, used: Bools, focus: Ints | None) -> tuple[int, list[int]]:
        """A flow as the centre, and its demand, often with those that pass nearest to it."""
        flows, demands = self._flows, len(self._network.source)
        if focus is None or not len(focus):
            focus = self._random.choice(np.flatnonzero(used if used.any() else ~used), 1)
        in_use = focus[used[focus]]
        centre = self._random.choice(in_use if len(in_use) else focus)
        count = self._random.choice([1, 1, 2, 2, 3, 4])
        distance = self._hops_from(self._network.head[flows.arc[[centre]]])
        nearest = np.full(demands, float(self._network.num_nodes))
        np.minimum.at(nearest, plan.demand, distance[self._network.head[plan.arc]])
        nearest += self._random.uniform(0, 3, demands)
        nearest[flows.demand[in_use]] -= 3
        nearest[flows.demand[centre]] = -np.inf
        return centre, np.argsort(nearest)[:count].tolist()

    def _epochs(self, centre: int) -> tuple[int, int]:
        epochs = self._network.num_epochs
        length = min(epochs, self._random.choice([3, 8, 20, 20, 60]))
        first = int(np.clip(centre - self._random.integers(length), 0, epochs - length))
        return first, first + length - 1

    def _remoteness(self, plan: Plan, candidates: Ints, centre: int) -> Floats:
        """Hops from the demand's routes plus, with a random weight, hops from the centre."""
        flows, network, random = self._flows, self._network, self._random
        pull = random.choice([0.0, 0.3, 1.0])
        from_centre = self._hops_from(network.head[flows.arc[[centre]]])
        remoteness = np.zeros(len(candidates))
        for demand in np.unique(flows.demand[candidates]):
            arcs = plan.arc[plan.demand == demand]
            on_route = np.append(
                network.head[arcs], [network.source[demand], network.target[demand]]
            )
            by_node = self._hops_from(on_route) + pull * from_centre
            by_node += random.uniform(0, 0.5, network.num_nodes)
            by_arc = np.maximum(by_node[network.tail], by_node[network.head])
            by_arc[arcs] = -1
            own = flows.demand[candidates] == demand
            remoteness[own] = by_arc[flows.arc[candidates[own]]]
        return remoteness

    def _hops_from(self, nodes: Ints) -> Floats:
        hops = csgraph.dijkstra(
            self._graph, directed=False, indices=np.unique(nodes), min_only=True
        )
        return np.minimum(hops, self._network.num_nodes)
