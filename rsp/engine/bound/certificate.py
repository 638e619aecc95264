"""A lower bound with the potentials and prices that prove it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rsp.data.network import Bools, Floats
from rsp.data.routing import lengths_through
from rsp.engine.bound.arc_programme import cost_of_using, least_arc_costs
from rsp.engine.bound.graph import BYPASS, Graph, arcs_between, cost_scale
from rsp.engine.problem import SingleProblem

_ROUNDING = 1e-13  # of the sizes summed, far above what double precision can lose


@dataclass(frozen=True, eq=False)
class Certificate:
    problems: Sequence[SingleProblem]
    graph: Graph
    potential: Floats
    price: Floats
    bound: float

    @classmethod
    def evaluate(
        cls,
        problems: Sequence[SingleProblem],
        graph: Graph,
        potential: Floats,
        price: Floats,
        capacity_value: float,
    ) -> "Certificate":
        """`capacity_value` is the rows' prices times their limits."""
        delivered = forced_penalty = 0.0
        for index, problem in enumerate(problems):
            own = potential[index * problem.network.num_nodes :]
            delivered += (own[problem.target] - own[problem.source]) @ problem.connected
            forced_penalty += problem.forced_penalty
        arcs = least_arc_costs(graph, potential, price, _scratch(graph, potential))
        size = abs(delivered) + abs(arcs) + capacity_value
        bound = (delivered + arcs - capacity_value - _ROUNDING * size) * cost_scale(problems[0])
        # A NaN anywhere would slip through min() and max() in the arcs' programmes.
        sound = np.isfinite(bound + potential.sum() + price.sum())
        return cls(problems, graph, potential, price, bound + forced_penalty if sound else -np.inf)

    def promising_pairs(self, index: int, cutoff: float) -> Bools:
        """[arc, epoch]: the pairs that a demand might use in a plan costing at most `cutoff`."""
        if self.bound == -np.inf:
            return self.problems[index].up
        extra = self.extra_cost(index)
        return np.isfinite(extra) & (self.bound + extra * (1 - 1e-9) <= cutoff)

    def extra_cost(self, index: int) -> Floats:
        """[arc, epoch]: every plan in which this demand uses the pair costs this over the bound."""
        graph, problem = self.graph, self.problems[index]
        own = np.flatnonzero((graph.demand == index) & (graph.network_arc != BYPASS))
        lengths = np.full(problem.up.shape, np.inf)
        if len(own):
            part = arcs_between(graph, own[0], own[-1] + 1)
            extra = np.empty((len(own), lengths.shape[1]))
            cost_of_using(part, self.potential, self.price, _scratch(graph, self.potential), extra)
            lengths[graph.network_arc[own]] = extra * cost_scale(problem)
        # The arcs' programmes are independent, so the extras along a path add up.
        return lengths_through(problem.network, problem.demand, lengths)


def _scratch(graph: Graph, potential: Floats) -> Floats:
    return np.empty((2, potential.shape[1], np.diff(graph.first_slot).max(initial=1)))
