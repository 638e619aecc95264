"""Scale the rows and choose the step sizes. They affect speed only, never a bound's validity."""

import numpy as np
from scipy import sparse

from rsp.data.network import LOAD_TOLERANCE, Floats, Network
from rsp.engine.bound.graph import Graph
from rsp.engine.bound.steps import StepSizes

# Tuned on generated grids and disk graphs, at 15 epochs; costs are in units of the link cost.
_TUNED_EPOCHS, _MOST_STRETCH = 15, 20
_POTENTIAL_WEIGHT = 3.0
_LEAST_CHANGE_WEIGHT = 0.1
_LEAST_BALANCE, _MOST_BALANCE = 0.02, 0.8
_BALANCE_RESPONSE = 0.7

_NO_ROWS = sparse.csr_array((0, 1))


def scaled_rows(
    graph: Graph, network: Network, capacity: tuple[sparse.csr_array, Floats] | None
) -> tuple[sparse.csr_array, Floats]:
    """Rows over the graph's load positions, each with a largest coefficient of 1."""
    if capacity is None:
        return _NO_ROWS, np.zeros((0, network.num_epochs))
    matrix, limit = capacity
    matrix = sparse.hstack([sparse.csr_array((len(limit), 1)), matrix], format="csr")
    in_graph = np.bincount(graph.slot_load, minlength=matrix.shape[1]) > 0
    matrix = matrix @ sparse.diags_array(in_graph * network.volume.max())
    matrix.eliminate_zeros()
    largest = matrix.max(axis=1).toarray() if len(limit) else np.empty(0)
    kept = largest > 0
    scaled = sparse.diags_array(1 / largest[kept]) @ matrix[kept]
    return scaled.tocsr(), limit[kept] * (1 + LOAD_TOLERANCE) / largest[kept, None]


class StepSizing:
    """Pock and Chambolle's diagonal steps, with a weight for each kind of row.

    The balance trades the flows' step against the duals', so that both move equally far.
    """

    def __init__(
        self, graph: Graph, network: Network, demands: int, matrix: sparse.csr_array
    ) -> None:
        # On a long horizon it is the duals of change, passed from epoch to epoch, that lag.
        stretch = min(max(network.num_epochs / _TUNED_EPOCHS, 1.0), _MOST_STRETCH)
        potential = _POTENTIAL_WEIGHT / stretch**0.6
        self._most_balance = _MOST_BALANCE * stretch
        self._balance = 0.6 * self._most_balance

        slots, nodes = np.diff(graph.first_slot), demands * network.num_nodes
        switch = np.maximum(graph.switch_cost, _LEAST_CHANGE_WEIGHT)
        setup = np.maximum(graph.setup_cost, _LEAST_CHANGE_WEIGHT)
        degree = np.bincount(graph.tail, slots, nodes) + np.bincount(graph.head, slots, nodes)
        column = 2 * (switch + setup + potential)
        row_sizes = np.empty(0)
        if matrix.shape[0]:
            volumes = np.bincount(graph.slot_load, graph.volume.repeat(slots), matrix.shape[1])
            shares = matrix.sum(axis=0)
            weight = potential / shares.max()
            row_sizes = weight / (matrix @ volumes)
            most = np.maximum.reduceat(shares[graph.slot_load], graph.first_slot[:-1])
            column = column + weight * graph.volume * most
        self._unbalanced = StepSizes(
            use=(1 / column).repeat(slots),
            switch_dual=(switch / 2).repeat(slots),
            setup_dual=setup / (2 * slots),
            potential=potential / np.maximum(degree, 1),
            row_price=row_sizes,
        )

    def sizes(self) -> StepSizes:
        primal, *duals = self._unbalanced
        return StepSizes(primal / self._balance, *(size * self._balance for size in duals))

    def rebalance(self, flows_moved: float, duals_moved: float) -> None:
        """The arguments are squared distances over the last round."""
        if min(flows_moved, duals_moved) > 1e-12:
            self._balance *= (duals_moved / flows_moved) ** (_BALANCE_RESPONSE / 2)
            self._balance = min(max(self._balance, _LEAST_BALANCE), self._most_balance)
