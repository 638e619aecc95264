"""Drive the iteration: restarts, threads, and the best bound so far."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from rsp.data.network import Bools, Floats
from rsp.engine.bound import steps
from rsp.engine.bound.certificate import Certificate
from rsp.engine.bound.graph import BYPASS, build_graph, cost_scale
from rsp.engine.bound.scaling import StepSizing, scaled_rows
from rsp.engine.compiled.lanes import LANES, Singles, aligned_zeros, padded
from rsp.engine.problem import SingleProblem
from rsp.solvers.clock import Clock

_SHORTEST_ROUND, _ROUND_GROWTH = 32, 0.1
_STEPS_BEFORE_CONVERGENCE, _MOST_STEPS = 300, 40_000
_CONVERGED = 1e-4

_CELLS_BETWEEN_CLOCK_CHECKS = 50_000_000
_CELLS_WORTH_A_THREAD = 40_000


class Relaxation:
    """The LP of some demands on `allowed[demand][arc, epoch]`.

    With `capacity`, a matrix and limits as in Rules, the demands share those rows. `potential`
    is where to start, as in a Certificate.
    """

    def __init__(
        self,
        problems: Sequence[SingleProblem],
        allowed: Sequence[Bools],
        threads: int,
        capacity: tuple[sparse.csr_array, Floats] | None = None,
        potential: Floats | None = None,
    ) -> None:
        self._problems, self._network = problems, problems[0].network
        self._graph = graph = build_graph(problems, allowed, real_channels=capacity is not None)
        self._matrix, self._limit = scaled_rows(graph, self._network, capacity)
        self.cells = len(graph.slot_up) * padded(self._network.num_epochs)
        self._threads = max(
            1, min(threads, os.cpu_count() or 1, self.cells // _CELLS_WORTH_A_THREAD)
        )
        self.steps_taken = self._rounds_converged = 0
        self._shrink = 0.02
        self._sizing = StepSizing(graph, self._network, len(problems), self._matrix)
        self._allocate()
        self._start_from(potential)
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
        sizes = self._sizing.sizes()
        stride = max(1, _CELLS_BETWEEN_CLOCK_CHECKS // (self.cells + 1))
        for first in range(0, count, stride):
            if clock.expired:
                count = first + 1  # end the round with its plain step
            self._take_steps(sizes, (first, min(first + stride, count)), count)
            if first + stride >= count:
                break
        self.steps_taken += count
        moved, *duals_moved = map(steps.drop_anchor, self._point, self._anchor, sizes)
        self._sizing.rebalance(moved, sum(duals_moved))
        self._improve_bound()
        flow_cost = steps.sum_flows(self._graph, self._point.use, self._arc_use)
        if self.steps_taken > _STEPS_BEFORE_CONVERGENCE:
            forced = sum(problem.forced_penalty for problem in self._problems)
            flow_cost = flow_cost * cost_scale(self._problems[0]) + forced
            close = abs(flow_cost - self.bound) <= _CONVERGED * abs(self.bound)
            self._rounds_converged = self._rounds_converged + 1 if close else 0
        return count

    def use(self, index: int) -> Singles:
        """[arc, epoch]: the demand's flow at the current point."""
        graph, network = self._graph, self._network
        flow = np.zeros((network.num_arcs, network.num_epochs), dtype=np.float32)
        own = (graph.demand == index) & (graph.network_arc != BYPASS)
        flow[graph.network_arc[own]] = self._arc_use[own, : network.num_epochs]
        return flow

    def _take_steps(self, sizes: steps.StepSizes, span: tuple[int, int], count: int) -> None:
        graph = self._graph
        state = (graph, self._constraints, self._point, self._anchor, sizes, self._sums)
        take_steps = partial(steps.take_steps, *state, span, count)
        if self._threads == 1:
            take_steps(0, (0, len(graph.tail)))
            return
        even_shares = np.linspace(0, len(graph.slot_up), self._threads + 1)
        arcs = pairwise(np.searchsorted(graph.first_slot, even_shares).tolist())
        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(take_steps, range(self._threads), arcs))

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

    def _allocate(self) -> None:
        matrix, epochs = self._matrix, self._network.num_epochs
        width, nodes = padded(epochs), len(self._problems) * self._network.num_nodes
        self._point, self._anchor = (
            steps.Point(*(aligned_zeros(len(sizes), width) for sizes in self._sizing.sizes()))
            for _ in range(2)
        )
        self._arc_use = aligned_zeros(len(self._graph.tail), width)
        self._sums = steps.Sums(
            net_outflow=aligned_zeros(self._threads, nodes, width),
            traffic=aligned_zeros(self._threads, matrix.shape[1], width),
            previous_block=aligned_zeros(self._threads, self._network.num_channels, LANES),
            price=aligned_zeros(matrix.shape[1], width),
            arrivals=np.zeros(1, dtype=np.int64),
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

    def _start_from(self, potential: Floats | None) -> None:
        """Without potentials, spread one setup for each hop of a shortest path over the horizon."""
        graph, point, epochs = self._graph, self._point, self._network.num_epochs
        if potential is None:
            levels = np.concatenate([problem.levels for problem in self._problems])
            potential = np.broadcast_to(levels[:, None] / epochs, (len(levels), epochs))
        point.potential[:, :epochs] = potential
        # An arc's duals of change hold what it can still earn from each epoch on.
        reward = point.potential[graph.head, :epochs] - point.potential[graph.tail, :epochs]
        earned = np.cumsum(reward, axis=1)
        best_ahead = np.maximum.accumulate(earned[:, ::-1], axis=1)[:, ::-1]
        still_to_earn = np.clip(best_ahead - earned + reward, 0, 1)
        point.setup_dual[:, :epochs] = graph.setup_cost[:, None] * still_to_earn
        by_arc = graph.switch_cost[:, None] * still_to_earn
        point.switch_dual[:, :epochs] = by_arc.repeat(np.diff(graph.first_slot), axis=0)
        for values, anchor in zip(point, self._anchor, strict=True):
            anchor[:] = values
