"""Drive the iteration: step sizes, restarts, threads, and the best bound so far."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from scipy import sparse

from rsp.clock import Clock
from rsp.kernels.lanes import LANES, Singles, aligned_zeros, padded
from rsp.network import LOAD_TOLERANCE, Bools, Floats
from rsp.relaxation import steps
from rsp.relaxation.certificate import Certificate
from rsp.relaxation.graph import BYPASS, build_graph, cost_scale
from rsp.single.problem import SingleProblem

# Tuned on generated grids and disk graphs; costs are in units of the link cost.
_POTENTIAL_WEIGHT = 3.0
_LEAST_CHANGE_WEIGHT = 0.1
_ROW_WEIGHT = 0.5
_FIRST_BALANCE, _BALANCE_RANGE, _BALANCE_INERTIA = 0.5, (0.02, 0.8), 0.3
_SHORTEST_ROUND, _ROUND_GROWTH = 32, 0.1
_STEPS_BEFORE_CONVERGENCE, _MOST_STEPS = 300, 40_000
_CONVERGED = 1e-4

_CELLS_BETWEEN_CLOCK_CHECKS = 50_000_000
_CELLS_WORTH_A_THREAD = 150_000


class Relaxation:
    """The LP of some demands on `allowed[demand][arc, epoch]`.

    With `capacity`, a matrix and limits as in Rules, the demands share those rows.
    """

    def __init__(
        self,
        problems: Sequence[SingleProblem],
        allowed: Sequence[Bools],
        threads: int,
        capacity: tuple[sparse.csr_array, Floats] | None = None,
    ) -> None:
        self._problems, self._network = problems, problems[0].network
        self._graph = graph = build_graph(problems, allowed, real_channels=capacity is not None)
        self._matrix, self._limit = self._scaled_rows(capacity)
        self.cells = len(graph.slot_up) * padded(self._network.num_epochs)
        self._threads = max(1, min(threads, self.cells // _CELLS_WORTH_A_THREAD))
        self.steps_taken = self._rounds_converged = 0
        self._balance, self._shrink = _FIRST_BALANCE, 0.02
        self._base_sizes = self._step_sizes()
        self._allocate()
        self._start_from_distances()
        self.certificate = self._certify(1.0)

    @property
    def bound(self) -> float:
        return self.certificate.bound

    @property
    def converged(self) -> bool:
        """Whether the flow's cost has met the bound, or never will."""
        return self._rounds_converged >= 3 or self.steps_taken > _MOST_STEPS

    def advance(self, clock: Clock) -> int:
        """One round of steps from a new anchor, then a new bound. Returns the steps taken."""
        count = max(_SHORTEST_ROUND, int(_ROUND_GROWTH * self.steps_taken))
        primal, *duals = self._base_sizes
        sizes = steps.StepSizes(primal / self._balance, *(size * self._balance for size in duals))
        stride = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // (self.cells + 1))
        for first in range(0, count, stride):
            if clock.expired:
                count = first + 1  # end the round with its plain step
            self._take_steps(sizes, (first, min(first + stride, count)), count)
            if first + stride >= count:
                break
        self.steps_taken += count
        moved, *duals_moved = map(steps.drop_anchor, self._point, self._anchor, sizes)
        if min(moved, sum(duals_moved)) > 1e-12:
            self._balance *= (sum(duals_moved) / moved) ** ((1 - _BALANCE_INERTIA) / 2)
            self._balance = min(max(self._balance, _BALANCE_RANGE[0]), _BALANCE_RANGE[1])
        self._improve_bound()
        if self.steps_taken > _STEPS_BEFORE_CONVERGENCE:
            close = abs(self.primal_cost() - self.bound) <= _CONVERGED * abs(self.bound)
            self._rounds_converged = self._rounds_converged + 1 if close else 0
        return count

    def use(self, index: int) -> Singles:
        """[arc, epoch]: the demand's flow at the current point."""
        graph, network = self._graph, self._network
        flow = np.zeros((network.num_arcs, network.num_epochs), dtype=np.float32)
        own = np.flatnonzero((graph.demand == index) & (graph.network_arc != BYPASS))
        if len(own):
            slots = self._point.use[: graph.first_slot[own[-1] + 1], : network.num_epochs]
            flow[graph.network_arc[own]] = np.add.reduceat(slots, graph.first_slot[own])
        return flow

    def primal_cost(self) -> float:
        """What the current flow costs, in the bound's units. The flow need not be feasible."""
        graph, use = self._graph, self._point.use
        if not len(use):
            return self.bound
        by_arc = np.add.reduceat(use, graph.first_slot[:-1])
        switches = np.add.reduceat(_rises(use), graph.first_slot[:-1])
        cost = graph.setup_cost @ _rises(by_arc) + graph.switch_cost @ switches
        cost += graph.toll @ by_arc.sum(axis=1)
        forced = sum(problem.forced_penalty for problem in self._problems)
        return float(cost) * cost_scale(self._problems[0]) + forced

    def _take_steps(self, sizes: steps.StepSizes, span: tuple[int, int], count: int) -> None:
        graph, state = self._graph, (self._point, self._anchor, sizes, self._sums)
        if self._threads == 1:
            steps.take_steps(graph, self._constraints, *state, span, count, 0, (0, len(graph.tail)))
            return
        even_shares = np.linspace(0, len(graph.slot_up), self._threads + 1)
        own, *others = pairwise(np.searchsorted(graph.first_slot, even_shares).tolist())
        with ThreadPoolExecutor(len(others)) as pool:
            for step in range(*span):
                passes = [
                    pool.submit(steps.arc_pass, graph, *state, step, count, thread, arcs)
                    for thread, arcs in enumerate(others, 1)
                ]
                steps.arc_pass(graph, *state, step, count, 0, own)
                for finished in passes:
                    finished.result()
                steps.constraint_pass(self._constraints, *state, step, count)

    def _improve_bound(self) -> None:
        """Many arcs are overpaid a little, so slightly smaller potentials often prove more."""
        gentle, firm = (self._certify(1 - self._shrink * factor) for factor in (0.25, 1))
        self._shrink = self._shrink * 0.5 if gentle.bound >= firm.bound else self._shrink * 1.5
        self._shrink = min(self._shrink, 0.1)
        self.certificate = max(self.certificate, gentle, firm, key=lambda found: found.bound)

    def _certify(self, scale: float) -> Certificate:
        epochs = self._network.num_epochs
        potential = np.multiply(self._point.potential[:, :epochs], scale, dtype=np.float64)
        price, capacity_value = np.zeros((1, epochs)), 0.0
        if len(self._point.row_price) or self._graph.slot_load.any():
            row_price = np.maximum(self._point.row_price[:, :epochs], 0, dtype=np.float64) * scale
            price, capacity_value = (
                self._matrix.T @ row_price,
                float(np.vdot(row_price, self._limit)),
            )
        return Certificate.evaluate(self._problems, self._graph, potential, price, capacity_value)

    def _scaled_rows(
        self, capacity: tuple[sparse.csr_array, Floats] | None
    ) -> tuple[sparse.csr_array, Floats]:
        """Rows over the graph's load positions, each with a largest coefficient of 1."""
        if capacity is None:
            return _NO_ROWS, np.zeros((0, self._network.num_epochs))
        matrix, limit = capacity
        matrix = sparse.hstack([sparse.csr_array((len(limit), 1)), matrix], format="csr")
        in_graph = np.bincount(self._graph.slot_load, minlength=matrix.shape[1]) > 0
        matrix = matrix @ sparse.diags_array(in_graph * self._network.volume.max())
        matrix.eliminate_zeros()
        largest = matrix.max(axis=1).toarray() if len(limit) else np.empty(0)
        kept = largest > 0
        scaled = sparse.diags_array(1 / largest[kept]) @ matrix[kept]
        return scaled.tocsr(), limit[kept] * (1 + LOAD_TOLERANCE) / largest[kept, None]

    def _step_sizes(self) -> steps.StepSizes:
        """Pock and Chambolle's diagonal steps, with a weight for each kind of row."""
        graph, matrix = self._graph, self._matrix
        slots = np.diff(graph.first_slot)
        switch = np.maximum(graph.switch_cost, _LEAST_CHANGE_WEIGHT)
        setup = np.maximum(graph.setup_cost, _LEAST_CHANGE_WEIGHT)
        nodes = len(self._problems) * self._network.num_nodes
        degree = np.bincount(graph.tail, slots, nodes) + np.bincount(graph.head, slots, nodes)
        column = 2 * (switch + setup + _POTENTIAL_WEIGHT)
        row_sizes = np.empty(0)
        if matrix.shape[0]:
            volumes = np.bincount(graph.slot_load, graph.volume.repeat(slots), matrix.shape[1])
            shares = matrix.sum(axis=0)
            weight = _ROW_WEIGHT * 2 * _POTENTIAL_WEIGHT / shares.max()
            row_sizes = weight / (matrix @ volumes)
            most = np.maximum.reduceat(shares[graph.slot_load], graph.first_slot[:-1])
            column = column + weight * graph.volume * most
        return steps.StepSizes(
            use=(1 / column).repeat(slots),
            switch_dual=(switch / 2).repeat(slots),
            setup_dual=setup / (2 * slots),
            potential=_POTENTIAL_WEIGHT / np.maximum(degree, 1),
            row_price=row_sizes,
        )

    def _allocate(self) -> None:
        matrix, epochs = self._matrix, self._network.num_epochs
        width, nodes = padded(epochs), len(self._base_sizes.potential)
        self._point, self._anchor = (
            steps.Point(*(aligned_zeros(len(sizes), width) for sizes in self._base_sizes))
            for _ in range(2)
        )
        self._sums = steps.Sums(
            net_outflow=aligned_zeros(self._threads, nodes, width),
            traffic=aligned_zeros(self._threads, matrix.shape[1], width),
            previous_block=aligned_zeros(self._threads, self._network.num_channels, LANES),
            price=aligned_zeros(matrix.shape[1], width),
        )
        self._constraints = steps.Constraints(
            supply=aligned_zeros(nodes, width),
            first_entry=matrix.indptr.astype(np.int64),
            entry_load=matrix.indices.astype(np.int64),
            entry_share=matrix.data,
            limit=aligned_zeros(matrix.shape[0], width),
        )
        self._constraints.limit[:, :epochs] = self._limit
        for index, problem in enumerate(self._problems):
            own = self._constraints.supply[index * self._network.num_nodes :, :epochs]
            own[problem.source] += problem.connected
            own[problem.target] -= problem.connected

    def _start_from_distances(self) -> None:
        """Potentials that spread one setup for each hop of a shortest path over the horizon."""
        graph, point, epochs = self._graph, self._point, self._network.num_epochs
        level = np.concatenate([problem.levels for problem in self._problems])
        point.potential[:, :epochs] = level[:, None] / epochs
        rise = np.clip(level[graph.head] - level[graph.tail], 0, 1)
        still_to_earn = rise[:, None] * (1 - np.arange(epochs) / epochs)
        point.setup_dual[:, :epochs] = graph.setup_cost[:, None] * still_to_earn
        by_arc = graph.switch_cost[:, None] * still_to_earn
        point.switch_dual[:, :epochs] = by_arc.repeat(np.diff(graph.first_slot), axis=0)
        for values, anchor in zip(point, self._anchor, strict=True):
            anchor[:] = values


_NO_ROWS = sparse.csr_array((0, 1))


def _rises(use: Singles) -> Floats:
    return np.maximum(np.diff(use, prepend=np.float32(0)), 0).sum(axis=1, dtype=np.float64)
